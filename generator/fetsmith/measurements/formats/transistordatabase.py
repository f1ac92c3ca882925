"""The JSON of Paderborn University's transistordatabase, which holds a data sheet's curves in SI units."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fetsmith.errors import FetsmithError
from fetsmith.measurements.formats.table import Row, Table

_HELD = {"v_g": "Vgs", "t_j": "Temp (C)", "v_supply": "Vdd", "i_channel": "Id (A)"}
# Each list of entries, the key of their graph, its axes, and its title with the conditions that it needs.
_GRAPHS = [
    ("switch.channel", "graph_v_i", "Vds,Id (A)", "output at {v_g:g} V, {t_j:g} °C"),
    ("diode.channel", "graph_v_i", "Vsd,Isd (A)", "third quadrant at {v_g:g} V, {t_j:g} °C"),
    *((f"c_{name}", "graph_v_c", f"Vds,C{name}", f"C{name}") for name in ("iss", "oss", "rss")),
    ("", "graph_v_ecoss", "Vds,Eoss", "Eoss"),
    ("switch.charge_curve", "graph_q_v", "Qg,Vgs", "gate charge at {v_supply:g} V"),
    ("switch.r_channel_th", "graph_t_r", "Temp (C),Ron (ohm)", "Ron against temperature"),
]


_OF_ENERGIES = {"v_supply": "Vdd", "i_x": "Id (A)", "r_g": "Rg", "t_j": "Temp (C)", "v_g": "Vgs"}
_OF_ENERGIES |= {"v_g_off": "Vgs_off", "commutation_inductance": "Lloop (H)"}
_SWEPT = {"graph_i_e": "i_x", "graph_r_e": "r_g", "graph_t_e": "t_j", "single": ""}


def transistor_tables(path: Path, content: dict[str, Any]) -> list[Table]:
    """A table for each graph and each value. Only the output curves must be whole."""
    tables, notes = [], []
    printed, measured = (
        [
            (key, "energy", f"E{edge}", "")
            for edge in ("on", "off")
            if _entries(content, key := f"switch.e_{edge}{end}")
        ]
        for end in ("", "_meas")
    )
    if printed and measured:
        notes.append(
            "its measured switching energies are left out, as they are of another board than the sheet's"
        )
    for key, graph, axes, title in [*_GRAPHS, *(printed or measured), ("", "", "", "")]:
        optional = key != "switch.channel"
        for entry in _entries(content, key):
            try:
                found = _graph(entry, graph, axes, title) if graph else _values(entry)
                for name, cells in found:
                    rows = [Row(0, [str(cell) for cell in row]) for row in cells]
                    tables.append(Table(f"{path}, {name}", rows, stored=True, optional=optional))
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
                cause = f"an entry {'lacks' if isinstance(error, KeyError) else 'is faulty:'} {error}"
                if not optional:
                    raise FetsmithError(f"{path}, {key}: {cause}") from None
                notes.append(f"warning: left out of {key or graph or 'the values'}: {cause}")
    if re.search("MOSFET|IGBT", kind := str(content.get("type"))):
        need = "no model here is one" if "IGBT" in kind else "the model for that is sic_mosfet"
        notes.append(f"the part's type is {kind[:20]}, and {need}")
    for table in tables[:1]:
        table.notes += notes
    return tables


def _entries(content: Any, key: str) -> list[Any]:
    for name in filter(None, key.split(".")):
        content = content.get(name) if isinstance(content, dict) else None
    return content if isinstance(content, list) else [content] * bool(content)


def _graph(entry: Any, graph: str, axes: str, title: str) -> Iterator[tuple[str, list[list[Any]]]]:
    if graph == "graph_v_ecoss" and not entry.get(graph):
        return
    if graph == "energy":
        yield _energy(entry, axes)
        return
    held = {key: float(entry[key]) for key in _HELD if entry.get(key) is not None}
    held = {"v_g": 0.0} | held if axes.startswith(("Vsd", "Vds,C")) else held
    x, y = ([float(number) for number in axis] for axis in entry[graph])
    points = sorted(zip(x, y, strict=True), key=lambda point: point[0])
    if axes.startswith("Vsd"):  # the third quadrant is written as a diode's curve
        points = [(abs(volts), abs(amperes)) for volts, amperes in points]
    if entry.get("dataset_type") == "t_factor":
        axes = axes.replace("ohm", "normalised")
    names = {key: _HELD[key] for key in held if _HELD[key] not in axes}
    header, conditions = [*axes.split(","), *names.values()], [held[key] for key in names]
    yield title.format_map(held), [header, *([*point, *conditions] for point in points)]
    if "normalised" in axes and (ohms := entry.get("r_channel_nominal")):
        at = "".join(f", {name} = {held[key]}" for key, name in names.items())
        yield "r_channel_nominal", [[f"Ron = {ohms} ohm, Temp = 25 C{at}"]]


def _energy(entry: Any, name: str) -> tuple[str, list[list[Any]]]:
    swept = _SWEPT[entry["dataset_type"]]
    held = {
        x: float(entry[key]) for key, x in _OF_ENERGIES.items() if key != swept and entry.get(key) is not None
    }
    points = zip(*entry[entry["dataset_type"]], strict=True) if swept else [[entry["e_x"]]]
    header = [*filter(None, [_OF_ENERGIES.get(swept)]), f"{name} (J)", *held]
    units = {"Vdd": "V", "Id (A)": "A", "Rg": "Ω", "Temp (C)": "°C"}
    title = f"{name} at " + ", ".join(f"{held[key]:g} {unit}" for key, unit in units.items() if key in held)
    return title, [header, *([*map(float, point), *held.values()] for point in points)]


def _values(content: Any) -> Iterator[tuple[str, list[list[Any]]]]:
    thermal = content["switch"].get("thermal_foster") or {}
    if thermal.get("r_th_total"):
        yield "r_th_total", [["Rth", thermal["r_th_total"]]]
    # The capacitances come from the time constants, since `c_th_vector` often holds R/τ.
    if thermal.get("tau_vector") and thermal.get("r_th_vector"):
        stages = sorted(
            zip(*(map(float, thermal[key]) for key in ("tau_vector", "r_th_vector")), strict=True)
        )
        if used := [list(stage) for stage in stages if min(stage) > 0]:
            yield "thermal_foster", [["tau", "R"], *used]
    for key, name in (("r_g_int", "Rg"), ("v_abs_max", "Vmax")):
        yield from [(key, [[name, content.get(key)]])] * bool(content.get(key))
    for key, name in (("c_oss_tr", "Co(tr)"), ("c_oss_er", "Co(er)")):
        if (entry := content.get(key) or {}).get("c_o") and entry.get("v_ds"):
            yield key, [[f"{name} = {entry['c_o']} F, Vgs = {entry.get('v_gs') or 0}, Vds = {entry['v_ds']}"]]
