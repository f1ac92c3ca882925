"""What a device's user should know, though it is no error."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from sympy import Expr, S, Symbol

from fetsmith.backends.names import NGSPICE_TYPES, spelled
from fetsmith.backends.numpy.reference import OperatingPoint
from fetsmith.backends.spice.library import not_carried
from fetsmith.devices.device import Device
from fetsmith.symbolic.cells import POWERS
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.program import expressions

# Values that are in range, but far more often a number in the unit that engineers speak in.
_LIKELY_SLIPS = {
    "ohm*m": (0.1, math.inf, "ohm*mm"),
    "K*m/W": (1, 100, "K*mm/W"),
    "m^-3": (0, 1e20, "cm^-3"),
    "m^-2": (0, 1e14, "cm^-2"),
    "m": (2, math.inf, "mm or um"),
}


LIMEXP_ADVICE = "If the device is meant to work there, raise the limit, as in limexp(x, 200)"


def cut_in(point: OperatingPoint) -> dict[str, str]:
    """For each quantity whose `limexp` is a straight line at one of these solutions: what and where."""
    reference, found = point.reference, {}
    for cap in reference.program.caps:
        values = reference.evaluate([cap.excess, cap.limit], point.x, slopes=False)
        excess, limit = (np.broadcast_to(value, point.x.shape[:-1]).ravel() for value in values)
        if (excess > 0).any():
            i = np.where(excess > 0, excess, np.inf).argmin()
            bias = ", ".join(f"V({pin}) = {point[pin].flat[i]:g} V" for pin in reference.program.roles.ports)
            found[cap.owner] = (
                f"the limexp in {cap.owner} is past its limit of {limit[i]:g}, and so linear, at {bias}"
            )
    return found


def about_values(device: Device) -> Iterator[str]:
    for parameter in device.program.parameters:
        low, high, meant = _LIKELY_SLIPS.get(parameter.unit, (0, 0, ""))
        if low < abs(value := device.values[parameter.name]) < high and value != parameter.default:
            yield f"{parameter.name} is {value:g} {parameter.unit}; if you meant {meant}, write that unit"
    if idle := idle_values(device):
        verb = "have" if idle[1:] else "has"
        yield f"{', '.join(idle)} {verb} no effect with the other values that {device.name} has"
    yield from _about_width(device)


def _about_width(device: Device) -> Iterator[str]:
    """Values in ohms, henries and farads stay as they were fitted, unless the user has set them as well."""
    roles = device.program.roles
    if not (device.record and roles.width in device.record.ranges):
        return
    ratio = device.values[roles.width] / np.clip(
        device.values[roles.width], *device.record.ranges[roles.width]
    )
    plain = (p.name for p in device.program.parameters if p.unit in POWERS and device.given.get(p.name))
    if abs(ratio - 1) > 0.01 and (left := [name for name in plain if name not in device._deliberate]):
        yield (
            f"{roles.width} is {ratio:.3g} times that of the fit, but these do not follow it: "
            f"{', '.join(left)}; {roles.cells} = {ratio:.3g} in its place scales the whole card"
        )


def _about_limits(device: Device) -> Iterator[str]:
    """S-parameters show none of these, and a fit invents none."""
    if not (device.record and "s" in device.record.quantities):
        return
    lacks = []
    for evidence in ("noise", "forward gate current", "breakdown"):
        own = [p for p in device.model.parameters.values() if evidence in p.needs]
        if own and all(p.effect in device.program.omitted for p in own):
            lacks.append(f"no {evidence} (see {own[0].name})")
    if lacks:
        yield f"{device.name} has {', '.join(lacks)}, as its data show none"


def idle_values(device: Device, varying: Iterable[str] = ()) -> list[str]:
    """The parameters that the device moves from their defaults, and that nothing in its program reads.

    A term does not count if a parameter that is left at zero, and is not `varying`, removes it. Whole
    numbers are left out, as they can act by choosing pins and equations.
    """
    program, parameters = device.program, device.model.parameters
    moved = [name for name, value in device.given.items() if value != parameters[name].default]
    if not moved:
        return []
    varied = {*moved, *varying, *device.variation, *(n for c in device.corners.values() for n in c.values)}
    zero = {Symbol(p.name): S.Zero for p in program.parameters if p.default == 0 and p.name not in varied}
    reads: dict[Expr, set[Symbol]] = {}

    def parameters_in(expr: Expr) -> set[Symbol]:
        return set().union(*(reads.get(symbol, {symbol}) for symbol in expr.free_symbols))

    for assignment in program.assignments:
        if (expr := assignment.expr.xreplace(zero)) == 0:
            zero[assignment.symbol] = S.Zero
        reads[assignment.symbol] = parameters_in(expr)
    results = [*expressions(program.branches), *(output.symbol for output in program.outputs)]
    used = set().union(*(parameters_in(expr.xreplace(zero)) for expr in results))
    used |= set(map(Symbol, program.roles.ratings))
    return [name for name in moved if Symbol(name) not in used and not parameters[name].integer]


def about_code(device: Device) -> Iterator[str]:
    """Those about its values too."""
    yield from about_values(device)
    yield from _about_limits(device)
    yield from (f"{device.name}: {remark}" for remark in statement(device.model).remarks)
    for lack in not_carried(device.program):
        yield f"{device.name}.lib has no {lack}, which portable SPICE cannot express"
    for name in (parameter.name for parameter in device.program.parameters):
        if (free := spelled(name, in_subcircuit=True)) != name:
            forms = "subcircuit" if spelled(name) == name else "module and the subcircuit"
            yield f"a simulator reserves the name {name}, so that parameter is {free} in the {forms}"
    if device.name.lower() in NGSPICE_TYPES.split():
        yield f"ngspice has a device type named {device.name}; rename this one to use its Verilog-A there"
