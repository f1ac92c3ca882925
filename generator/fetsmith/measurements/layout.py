"""Which columns of a table belong together, in long and in wide layouts."""

import re
from dataclasses import dataclass, field

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import NUMERIC
from fetsmith.measurements.headers import Column, read_header, split_labels, unit_alone
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.quantities import BIASES, CAPACITANCES, MEASURED, Unit, quantity, unit_of
from fetsmith.measurements.table import Row

_KINDS = {"current": ["id", "ig"], "capacitance": list(CAPACITANCES)}
_ANY_UNIT = re.compile(r"[(\[].*[)\]]|[^\s\d]{1,8}")


@dataclass
class Series:
    """Columns that give one bias point a row."""

    labels: dict[str, float]
    biases: dict[str, Column]
    values: dict[str, Column] = field(default_factory=dict)


def header_columns(row: Row, hints: Hints) -> list[Column] | None:
    """The columns that a row names, or None if it is not a header."""
    cells = _spell_out_matrix(row.cells)
    placed = hints.placed[1] if hints.placed and hints.placed[0] == row.cells else {}
    columns = [read_header(at, cell, placed.get(at, hints.columns)) for at, cell in enumerate(cells)]
    if placed or is_complete(columns):
        return columns
    words = sum(map(bool, cells)) > 1 and not any(NUMERIC.fullmatch(cell) for cell in cells)
    return columns if words and not row.comment and any(column.name for column in columns) else None


def is_complete(columns: list[Column]) -> bool:
    """Whether something is swept and something is measured."""
    swept = any(column.name in BIASES for column in columns)
    return swept and any(column.name in MEASURED or column.bare for column in columns)


def _spell_out_matrix(cells: list[str]) -> list[str]:
    r"""`Vds\Vgs, -2, -1` as `Vds, Vgs=-2, Vgs=-1`."""
    for corner in re.finditer(r"[\\/]", cells[0]):
        down, across = cells[0][: corner.start()].strip(), cells[0][corner.end() :].strip()
        names = [read_header(0, text, {}).name for text in (down, across)]
        if all(name in BIASES for name in names):
            return [down, *(cell and f"{across}={cell}" for cell in cells[1:])]
    return cells


def take_units(columns: list[Column], row: Row) -> bool:
    """Take the row under a header as units, if that is what it is."""
    units = [
        (c, row.cells[c.position]) for c in columns if c.position < len(row.cells) and (c.name or c.bare)
    ]
    units = [(column, cell) for column, cell in units if cell not in ("", "-")]
    if not all(_ANY_UNIT.fullmatch(cell.replace(" ", "")) for _, cell in units):
        return False
    if not any(unit_of(column.name or "id", cell.strip("()[]")) for column, cell in units):
        return False
    for column, cell in units:
        unit, name = cell.strip("()[]"), column.name or "id"
        if column.unit_chosen:
            continue
        differs = column.unit and unit_of(name, column.unit) != unit_of(name, unit)
        column.unit = f"{column.unit} or {unit}" if differs else unit
    return True


def take_labels(columns: list[Column], row: Row) -> bool:
    """Take a row next to a header as labels, if it gives different columns a bias each."""
    cells, values = row.cells, [column.name for column in columns if column.name in MEASURED]
    if len(set(values)) == len(values):
        return False
    if quantity(re.sub(r"[(\[].*", "", cells[0])) in BIASES:  # Vgs, -2, -1
        cells = ["", *(cell and f"{cells[0].rstrip('=: ')}={cell}" for cell in cells[1:])]
    labels = [split_labels(cell)[0] for cell in cells]
    stated = [label for label in labels if label]
    if len(stated) < 2 or any(label.keys() != stated[0].keys() for label in stated):
        return False
    current: dict[str, float] = {}
    for column in columns:  # a merged cell spans the columns to its right
        current = (labels[column.position] if column.position < len(labels) else {}) or current
        if column.name in MEASURED:
            column.labels = current | column.labels
    return True


def spelled_out_labels(columns: list[Column], row: Row) -> Row | None:
    """Origin's row of comments, `, -2 V, 0 V`, as `, vgs=-2 V, vgs=0 V`: the voltage that is not swept."""
    cells = {c.position: row.cells[c.position] for c in columns if c.name and c.position < len(row.cells)}
    swept = [column for column in columns if column.name in BIASES]
    if not swept or any(cells.get(column.position) for column in swept):
        return None
    held = {"vgs", "vds"} - {f"{column.name}s"[:3] for column in swept}
    spelled = [""] * len(row.cells)
    for position, cell in cells.items():
        if not cell:
            continue
        unit = (match := NUMERIC.fullmatch(cell)) and match[4]
        names = [name for name in (*held, "temp") if unit and unit_of(name, unit) and unit != "F"]
        if len(names) != 1:
            return None
        spelled[position] = f"{names[0]}={cell}"
    return Row(row.line, spelled) if any(spelled) else None


def name_bare_columns(place: str, columns: list[Column], titles: list[Row], hints: Hints) -> list[str]:
    """Say what the columns under headers like `Vgs=-2 V` hold. Returns notes."""
    bare = [column for column in columns if column.bare and not column.name]
    if not bare:
        return []
    told = [(name, unit) for name, text in hints.columns.items() if (unit := unit_alone(text)) is not None]
    neighbours = [(c.name, c.unit) for c in columns if c.name and c.name in MEASURED and c.labels]
    titled = _values_in_titles(titles)
    titled = [(name, unit) for name, unit in titled if name != "ig" or ("id", unit) not in titled]
    found = list(dict.fromkeys(told or neighbours or titled)) or [("id", "")]
    if len(found) > 1:
        raise FetsmithError(
            f"{place}: the column {bare[0].text!r} could hold {' or '.join(f'{n} [{u}]' for n, u in found)}; "
            f'say which, as in --column "{found[0][0]}=[{found[0][1]}]"'
        )
    name, unit = found[0]
    for column in bare:
        column.name, column.unit = name, (unit if told else column.unit or unit)
    if told:
        return []
    unit = bare[0].unit or {"i": "A", "c": "F"}.get(name[0], "SI units")
    return [f'columns like {bare[0].text!r} are read as {name} in {unit}; --column "id=[mA]" says otherwise']


def take_title_units(columns: list[Column], titles: list[Row]) -> list[str]:
    """Give columns with no unit the one that a title such as `Currents in mA` states. Returns notes."""
    notes, stated = [], _values_in_titles(titles)
    for column in columns:
        units = {unit for name, unit in stated if name == column.name}
        if not column.unit and any(unit_of(column.name or "", unit) != Unit() for unit in units):
            column.unit = " or ".join(sorted(units))
            notes.append(f"{column.name} is read in {column.unit}, as the title says")
    return notes


def _values_in_titles(titles: list[Row]) -> list[tuple[str, str]]:
    """Quantities with units, such as `Drain current (mA)`, that the rows above a header mention."""
    found = []
    for row in titles:
        for match in re.finditer(r"(\w+ )?(\w+)(?: ?[(\[]| in )([\w/]+)", " ".join(row.cells)):
            name = quantity(f"{match[1]}{match[2]}") or quantity(match[2])
            names = [name] if name else _KINDS.get(match[2].lower().removesuffix("s"), [])
            found += [(name, match[3]) for name in names if name in MEASURED and unit_of(name, match[3])]
    return found


def series_of(place: str, columns: list[Column], hints: Hints) -> list[Series]:
    used = _used(place, columns, hints)
    series: dict[object, Series] = {}
    for column in used:
        if column.name is None or column.name not in MEASURED:
            continue
        biases = {name: bias for name in BIASES if (bias := _bias_for(place, column, name, used))}
        key = (tuple(bias.position for bias in biases.values()), tuple(sorted(column.labels.items())))
        values = series.setdefault(key, Series(column.labels, biases)).values
        if column.name in values:
            raise _two_candidates(place, values[column.name], column)
        values[column.name] = column
    return list(series.values())


def _used(place: str, columns: list[Column], hints: Hints) -> list[Column]:
    """The named columns, less those that the user has put aside or chosen another for."""
    chosen = {column.name for column in columns if column.chosen}
    if chosen & {"vg", "vd"}:
        chosen |= {f"{name}s" for name in chosen & {"vg", "vd"}}
    used = []
    for column in columns:
        if column.name is None or (column.name in chosen and not column.chosen):
            continue
        terminal = column.name if hints.wanted(column.name) is not None else f"{column.name}s"
        wanted = None if column.chosen or column.bare else hints.wanted(terminal)
        if wanted and terminal not in chosen:
            raise FetsmithError(
                f"{place}: --column {terminal}={wanted} names no column here; there are {listed(columns)}"
            )
        if wanted is None:
            used.append(column)
    return used


def _bias_for(place: str, value: Column, name: str, columns: list[Column]) -> Column | None:
    candidates = [column for column in columns if column.name == name]
    if len(candidates) > 1 or any(column.run for column in candidates):
        candidates = [c for c in candidates if c.run == value.run] or [c for c in candidates if not c.run]
        candidates = [c for c in candidates if c.labels == value.labels] or candidates
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    peers = [column for column in columns if column.name == value.name]
    if len(peers) == len(candidates) and len({column.text for column in candidates}) == 1:
        return candidates[peers.index(value)]  # sweeps side by side
    raise _two_candidates(place, candidates[0], candidates[1])


def _two_candidates(place: str, first: Column, second: Column) -> FetsmithError:
    fix = f'choose with --column "{first.name}={first.text}"'
    return FetsmithError(
        f"{place}: both {first.text!r} (column {first.position + 1}) and {second.text!r} (column "
        f"{second.position + 1}) could be {first.name}; {'rename one' if first.text == second.text else fix}"
    )


def listed(columns: list[Column]) -> str:
    texts = list(dict.fromkeys(repr(column.text[:40]) for column in columns if column.text))
    return ", ".join(texts[:12]) + (", …" if len(texts) > 12 else "")
