"""The reference over a grid of biases, and of frequencies."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fetsmith import network
from fetsmith.analyses.bias import GATE_WINDOWS, gate_at_current
from fetsmith.backends.numpy import pin_quantities
from fetsmith.backends.numpy.reference import Array, OperatingPoint, Reference
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.cautions import LIMEXP_ADVICE, cut_in
from fetsmith.devices.device import check_temperature
from fetsmith.devices.imported import origin_of
from fetsmith.errors import FetsmithError, SimulationError, unknown
from fetsmith.notebook import html_table
from fetsmith.symbolic import Program
from fetsmith.symbolic.statement import real
from fetsmith.units import to_si

logger = logging.getLogger(__name__)

MOST_POINTS = 5_000_000
HIGHEST_VOLTAGE = 1e4
RUNAWAY_RISE = 1000  # K: no device stands this, and no temperature law holds there
UNMARKED_TRAPS = "a Verilog-A file does not say which nodes are traps, so pulses hold only its temperature"
_BLOCK, _CHUNK = 2**17, 2**13  # biases solved, and outputs found, at a time; that bounds the memory
_PORTS = {"11": (0, 0), "21": (1, 0), "12": (0, 1), "22": (1, 1)}
_FIGURES: dict[str, Callable[[Array], Array]] = {
    "k": network.stability_k,
    "mu": network.stability_mu,
    "gmax": lambda s: 10 * np.log10(network.maximum_gain(s)),
}
_LIMITS = {"ft": network.transit_frequency, "fmax": network.oscillation_frequency}
_AT_FREQUENCY = [*(kind + ports for kind in "sy" for ports in _PORTS), *_FIGURES, *network.NOISE_PARAMETERS]
_ONE_PORT = ["s11", "y11"]
_UNITS = {"ft": "Hz", "fmax": "Hz", "gmax": "dB", "nfmin": "dB", "rn": "ohm"} | {f"y{p}": "S" for p in _PORTS}
_SEARCHED = np.logspace(6, 13, 141)  # Hz, for fT and fmax


class Columns(dict[str, Array]):
    """A dictionary of arrays of one length, which a notebook shows as a table. `units` has their units."""

    title = ""
    units: Mapping[str, str] = {}

    def _repr_html_(self) -> str:
        count = min(map(len, self.values()), default=0)
        shown = [*range(5), None, *range(count - 5, count)] if count > 15 else range(count)
        rows = [["…" if i is None else f"{column[i]:.5g}" for column in self.values()] for i in shown]
        header = [f"{name} ({self.units[name]})" if self.units.get(name) else name for name in self]
        return html_table(f"{self.title}: {count:,} rows", header, rows)


class Biasing:
    """The voltages that a user gave, by their columns' names, and the pins' potentials that they make."""

    def __init__(
        self,
        program: Program,
        vgs: ArrayLike | None,
        vds: ArrayLike | None,
        pins: Mapping[str, ArrayLike] | None,
        idq: ArrayLike | None = None,
    ) -> None:
        roles = self._roles = program.roles
        if pins is not None and not isinstance(pins, Mapping):
            raise FetsmithError(f"pins is a dictionary of voltages, such as {{{roles.drain!r}: [0, 1, 2]}}")
        pins = pins or {}
        if idq is not None and (vgs is not None or vds is None or pins):
            raise FetsmithError(
                "idq sets the gate's voltage: give it with vds, and without vgs or other pins"
            )
        if (vgs is not None or idq is not None) and not roles.gate:
            raise FetsmithError(f"{program.model} has no gate; give the voltage of its pin {roles.drain}")
        self.voltages: dict[str, Array] = {}
        self._over_source, self._over_ground = {}, {}
        for pin, flag, values in ((roles.gate, "vgs", vgs), (roles.drain, "vds", vds)):
            if values is not None and pin in pins:
                raise FetsmithError(
                    f"the voltage of the pin {pin} is given twice: as {flag}, and by its name"
                )
            if pin and (values is not None or not pins):
                name = self._over_source[pin] = roles.voltage_name(pin)
                self.voltages[name] = _axis(flag, 0.0 if values is None else values, "V")
        for pin, values in pins.items():
            if pin not in program.terminals:
                raise FetsmithError(f"{unknown('pin', str(pin), program.terminals)} (model {program.model})")
            name = self._over_ground[pin] = f"v{pin}"
            self.voltages[name] = _axis(f"the pin {pin}", values, "V")
        self.axes = dict(self.voltages)
        """What is swept: the voltages, with any `idq` in place of the gate's."""
        if idq is not None:
            del self.axes[roles.voltage_name(roles.gate)]
            self.axes = {"idq": _axis("idq", idq, "A")} | self.axes
        self._grounded = [
            *roles.ports,
            roles.source,
            *(pin for pin in roles.tied if pin not in program.kelvin),
        ]

    def potentials(self, voltages: Mapping[str, Array]) -> dict[str, ArrayLike]:
        """Unless named, a Kelvin pin follows its partner, a thermal pin is open, and any other is at 0 V."""
        found: dict[str, ArrayLike] = dict.fromkeys(self._grounded, 0.0)
        found |= {pin: voltages[name] for pin, name in self._over_ground.items()}
        source = found[self._roles.source]
        return found | {pin: np.add(voltages[name], source) for pin, name in self._over_source.items()}


def sweep(
    device: DeviceLike,
    vgs: ArrayLike | None = None,
    vds: ArrayLike | None = None,
    out: Sequence[str] | None = None,
    *,
    temp: float = 27.0,
    freq: ArrayLike | None = None,
    pins: Mapping[str, ArrayLike] | None = None,
    idq: ArrayLike | None = None,
    at: Mapping[str, float | str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Array]:
    """Evaluate a device at every combination of the given voltages and frequencies.

    Args:
        device: A `Device`, or the path of a device file.
        vgs: The gate's voltages, or the base's, over the source. By default 0 V.
        vds: The drain's, the collector's or the anode's.
        out: By default the drain current. It can name any pin's current (`id`, `ib`), a conductance (`gm`),
            a capacitance (`cgd`), the model's own outputs, `ft` and `fmax`. With `freq` it can also name the
            complex `s11` to `s22` (at 50 Ω) and `y11` to `y22`; `k`, `mu` and `gmax` (dB); and the noise
            parameters `nfmin` (dB), `gopt` and `rn` (Ω).
        temp: In °C.
        freq: In Hz. Frequencies and voltages can also be text with a unit, such as "2 GHz".
        pins: Voltages by the name of the pin, such as `{"b": [0.6, 0.7], "c": 3}`. Other pins are at 0 V.
        idq: Drain currents in A, in place of `vgs`. At each `vds`, the gate gets the lowest voltage that
            gives the current, and a column has that voltage.
        at: The quiescent point of pulsed curves, as in `{"vgsq": -5, "vdsq": 28}`, or with `"idq"` in place
            of `"vgsq"`. The temperature and the traps stay as they are there.
        progress: Gets the number of biases done, and their total.

    Returns:
        A column for each voltage and for `freq`, of which the last varies fastest; then those of `out`.
    """
    device = as_device(device)
    program = device.program
    biasing = Biasing(program, vgs, vds, pins, idq)
    axes = biasing.axes | ({} if freq is None else {"freq": _axis("freq", freq, "Hz")})
    check_size(*map(len, axes.values()))
    names = _checked_outputs(program, out, freq is not None)
    if set(network.NOISE_PARAMETERS).intersection(names) - set(program.output_names) and not program.is_noisy:
        raise FetsmithError(f"{program.model} has no source of noise{noise_hint(device)}")
    if clashes := (axes | biasing.voltages).keys() & names:
        raise FetsmithError(f"the output {min(clashes)} has the name of a voltage that is swept")
    grids = np.meshgrid(*axes.values(), indexing="ij")
    columns = Columns(zip(axes, (grid.ravel() for grid in grids), strict=True))
    reference = device.reference(check_temperature(real("temp", temp)))
    logger.info("sweeping %s over %d points", device.name, grids[0].size)

    frequency, held = axes.get("freq", np.zeros(1)), _at_rest(device, reference, at) if at else {}
    if idq is not None:
        if at:
            raise FetsmithError("pulses need their vgs; a quiescent current is given as --at idq=100mA")
        gate, drain = map(program.roles.voltage_name, program.roles.ports)
        gates = _gate_voltages(reference, *(columns[name][:: len(frequency)] for name in ("idq", drain)))
        columns[gate] = np.repeat(gates, len(frequency))
    biases = {name: columns[name][:: len(frequency)] for name in biasing.voltages}
    searching = not _LIMITS.keys().isdisjoint(names)
    size = max(1, _CHUNK // max(len(frequency), len(_SEARCHED) * searching))
    limited: dict[str, str] = {}
    hot = np.zeros(grids[0].size // len(frequency), bool)
    rows = _along_the_longest([len(axis) for axis in biasing.axes.values()])
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        solved = reference.solve(biasing.potentials({name: v[block] for name, v in biases.items()}) | held)
        limited = cut_in(solved) | limited
        for node in reference.equations.thermal_nodes:
            hot[block] |= solved[node] > RUNAWAY_RISE
        for first in range(0, len(block), size):
            part = slice(first, first + size)
            for name, values in outputs(solved.part(part), names, frequency):
                if name not in columns:
                    columns[name] = np.empty(grids[0].size, values.dtype)
                columns[name].reshape(len(rows), -1)[block[part]] = values
            if progress:
                progress(start + min(first + size, len(block)), len(rows))
    for text in limited.values():
        logger.warning("%s: %s. %s", device.name, text, LIMEXP_ADVICE)
    if hot.any():
        bias = ", ".join(f"{name} = {v[hot][0]:g} V" for name, v in biases.items())
        logger.warning(
            f"{device.name}: it heats by more than {RUNAWAY_RISE} K at {hot.sum():,} of the biases, first at "
            f"{bias}. A real device runs away or burns out there, so those rows predict nothing."
        )
    columns.title = f"{device.name} at {float(temp):g} °C"
    columns.units = output_units(program) | dict.fromkeys(biasing.voltages, "V") | {"freq": "Hz", "idq": "A"}
    return columns


def _at_rest(device: Device, reference: Reference, at: Mapping[str, float | str]) -> dict[str, ArrayLike]:
    """The slow nodes' potentials at a quiescent point."""
    program, units = reference.program, {"vgsq": "V", "vdsq": "V", "idq": "A"}
    if not program.roles.gate:
        raise FetsmithError(f"{program.model} has no gate, and so no quiescent point")
    if not isinstance(at, Mapping) or {*at} not in ({"vgsq", "vdsq"}, {"idq", "vdsq"}):
        raise FetsmithError("a quiescent point is vdsq with vgsq or idq, as in --at vgsq=-5 --at vdsq=28")
    point = {name: _axis(name, value, units[name]) for name, value in at.items()}
    if max(map(len, point.values())) > 1:
        raise FetsmithError("a sweep has one quiescent point")
    vgs = point["vgsq"] if "vgsq" in point else _gate_voltages(reference, point["idq"], point["vdsq"])
    if origin_of(device.model):
        logger.warning("%s: %s", device.name, UNMARKED_TRAPS)
    rest = reference.solve(program.roles.bias(vgs, point["vdsq"]))
    return {node: rest[node].item() for node in program.slow}


def _gate_voltages(reference: Reference, idq: Array, vds: Array) -> Array:
    parts = (slice(first, first + _CHUNK) for first in range(0, len(idq), _CHUNK))
    vgs = np.concatenate([gate_at_current(reference, idq[part], vds[part]) for part in parts])
    if len(missed := np.flatnonzero(np.isnan(vgs))):
        raise FetsmithError(
            f"no gate voltage from {GATE_WINDOWS[0]:g} to {GATE_WINDOWS[-1]:g} V gives "
            f"idq = {idq[missed[0]]:g} A at vds = {vds[missed[0]]:g} V (bare numbers are in amperes)"
        )
    return vgs


def _along_the_longest(counts: list[int]) -> Array:
    """A grid's rows with its longest axis varying fastest. Close neighbours give each other their start."""
    return np.moveaxis(np.arange(np.prod(counts)).reshape(counts), int(np.argmax(counts)), -1).ravel()


def check_size(*counts: int) -> None:
    """Refuse a grid with these lengths of axis if it has too many points."""
    if (points := int(np.prod(counts, dtype=object))) > MOST_POINTS:
        raise FetsmithError(f"the sweep has {points:.3g} points; the limit is {MOST_POINTS:,}")


def noise_hint(device: Device) -> str:
    """The end of a message, which names the parameter that switches the device's noise on, if it has one."""
    effects = [effect for effect in device.program.omitted if "noise" in effect]
    off = (p for p in device.model.parameters.values() if p.effect in effects)
    return next((f"; set the parameter {p.name} ({p.description})" for p in off), "")


def output_units(program: Program) -> dict[str, str]:
    """Every output that a sweep of this program can give, with its unit."""
    of_ports = [*_LIMITS, *_AT_FREQUENCY] if program.roles.gate else _ONE_PORT
    own = pin_quantities.units(program)
    return own | {name: _UNITS.get(name, "") for name in of_ports if name not in own}


def outputs(point: OperatingPoint, names: Sequence[str], frequency: Array) -> Iterator[tuple[str, Array]]:
    """Each with the biases along its first axis, and the frequencies, or nothing, along its second."""
    program = point.reference.program
    at_dc = pin_quantities.units(program)
    found = pin_quantities.quantities(point, [name for name in names if name in at_dc])
    y = s = wide = noise = None
    for name in names:
        if name in found:
            if not np.isfinite(found[name]).all():
                raise SimulationError(f"the output {name} of {program.model} is not finite in this sweep")
            yield name, found[name][:, None]
        elif name in _LIMITS:
            wide = _scattering(_at_ports(point, point.admittance, _SEARCHED)) if wide is None else wide
            yield name, _LIMITS[name](_SEARCHED, wide)[:, None]
        else:
            if y is None or s is None:
                y = _at_ports(point, point.admittance, frequency)
                s = _scattering(y)
            with np.errstate(all="ignore"):
                if name in network.NOISE_PARAMETERS:
                    noise = noise or network.noise_parameters(y, _noise(point, frequency))
                    yield name, noise[name]
                elif name in _FIGURES:
                    yield name, _FIGURES[name](s)
                else:
                    yield name, {"s": s, "y": y}[name[0]][(..., *_PORTS[name[1:]])]


def _at_ports(point: OperatingPoint, matrix: Callable[[Array], Array], frequency: Array) -> Array:
    parts = np.array_split(frequency, -(-len(frequency) // _CHUNK))
    return np.concatenate([point.ports(matrix(part)) for part in parts], axis=-3)


def _scattering(y: Array) -> Array:
    return network.y_to_s(y) if y.shape[-1] == 2 else (1 - network.Z0 * y) / (1 + network.Z0 * y)


def _noise(point: OperatingPoint, frequency: Array) -> Array:
    if not frequency.all():
        raise FetsmithError("noise parameters need frequencies above 0 Hz")
    return _at_ports(point, point.noise, frequency)


def _axis(name: str, values: ArrayLike, unit: str) -> Array:
    low, high = {"V": (-HIGHEST_VOLTAGE, HIGHEST_VOLTAGE), "A": (-1e6, 1e6), "Hz": (0, 1e15)}[unit]
    try:
        if isinstance(values, str | list | tuple):
            listed = [values] if isinstance(values, str) else values
            values = [to_si(value, unit) if isinstance(value, str) else value for value in listed]
        if np.iscomplexobj(values):
            raise TypeError
        axis = np.asarray(values, float).ravel()
    except FetsmithError as error:
        raise FetsmithError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        raise FetsmithError(f"{name} needs a real number, or a list of them") from None
    if not len(axis) or not ((low <= axis) & (axis <= high)).all():
        raise FetsmithError(f"{name} needs finite values from {low:g} to {high:g}")
    return axis


def _checked_outputs(program: Program, out: Iterable[str] | None, has_frequency: bool) -> list[str]:
    known, at_dc = output_units(program), pin_quantities.units(program)
    if out is None:
        return [f"i{program.roles.letter(program.roles.drain)}"]
    if isinstance(out, str):
        out = [name.strip() for name in out.split(",")]
    names = list(out) if isinstance(out, Iterable) else [out]
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise FetsmithError(f"{unknown('output', str(name), known)} (model {program.model})")
        if name not in at_dc and name in _AT_FREQUENCY and not has_frequency:
            raise FetsmithError(f"the output {name} needs frequencies: give --freq")
    return names
