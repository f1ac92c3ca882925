"""The testbenches of a device. Their nodes have the names of its pins, and its source is on ground."""

from collections.abc import Mapping, Sequence

from fetsmith.devices import Device
from fetsmith.devices.bias_plan import Span, bias_plan
from fetsmith.simulators.bench import Ac, Bench, Dc, Instance, Source, Steps, Transient
from fetsmith.symbolic import GROUND


def threshold(device: Device) -> float:
    """The voltage that turns the device on: a FET's threshold, or that at which a junction carries 1 mA."""
    return bias_plan(device).threshold


def biases(device: Device) -> list[tuple[float, float]]:
    """Eight pairs of Vgs and Vds, or their like, over all regions. The first is a usual operating point."""
    return list(bias_plan(device).points)


def further_pins(device: Device) -> list[str]:
    """Pins such as a substrate, which can have their own voltage. Most benches tie them to the source."""
    return [pin for pin in device.program.roles.tied if pin not in device.program.kelvin]


def instance(device: Device, tag: str = "", wired: Mapping[str, str] | None = None) -> Instance:
    """The source is on ground, a substrate or Kelvin pin on the source, and a thermal pin open.

    `tag` follows the names of the other nodes. `wired` gives the node of any pin that is to differ.
    """
    roles = device.program.roles
    nodes = {pin: pin + tag for pin in device.program.terminals} | {roles.source: GROUND} | dict(wired or {})
    nodes |= {pin: nodes[partner] for pin, partner in roles.tied.items()} | dict(wired or {})
    return Instance(tuple(nodes.values()))


def dc_sweep(
    device: Device, title: str, spans: tuple[Span, Span], temp: float = 27.0, outputs: tuple[str, ...] = ()
) -> Bench:
    """The drain's sweep within the gate's. With no gate, the outer sweep holds the source at 0 V."""
    roles = device.program.roles
    outer = roles.gate or roles.source
    sweep = Dc(Steps(roles.drain, *spans[1]), Steps(outer, *spans[0]), outputs)
    sources = {roles.drain: Source(0), outer: Source(0)}
    return Bench(f"{device.name}: {title}", sources, (instance(device, "", {outer: outer}),), sweep, temp)


def output_curves(device: Device, temp: float = 27.0, outputs: tuple[str, ...] = ()) -> Bench:
    """A family of DC curves around turn-on. `outputs` are the module's variables to read as well."""
    return dc_sweep(device, "output curves", bias_plan(device).curves, temp, outputs)


def extremes(device: Device) -> Bench:
    """A coarse DC sweep, out to the highest blocking voltage."""
    return dc_sweep(device, "extreme bias", bias_plan(device).extremes)


def pin_curves(device: Device, pin: str) -> Bench:
    """Output curves at three voltages on a further pin, in the direction that cuts a junction off."""
    plan, drain = bias_plan(device), device.program.roles.drain
    sources = held(device, *plan.points[0]) | {pin: Source(0)}
    sweep = Dc(Steps(drain, *plan.curves[1]), Steps(pin, -4.0 if plan.polarity > 0 else 0.0, 2.0, 3))
    return Bench(f"{device.name}: pin {pin}", sources, (instance(device, "", {pin: pin}),), sweep)


def held(
    device: Device, vgs: float, vds: float, tag: str = "", ac: Sequence[float] = ()
) -> dict[str, Source]:
    """The sources of one bias. `ac` is the drive of the first port, and of the second."""
    roles = device.program.roles
    drives = zip(roles.ports, [*ac, 0.0, 0.0], strict=False)
    return {pin + tag: Source(roles.bias(vgs, vds)[pin], drive) for pin, drive in drives}


def admittances(device: Device, at: Sequence[tuple[float, float]], temp: float = 27.0) -> Bench:
    """For each bias, a device that is driven at each pin but the source: together, the Y matrix."""
    sources: dict[str, Source] = {}
    instances, further = [], further_pins(device)
    for i, bias in enumerate(at, 1):
        for driven in [*device.program.roles.ports, *further]:
            tag = f"{i}{driven}"
            sources |= {
                node: Source(source.dc, float(node == driven + tag))
                for node, source in (
                    held(device, *bias, tag) | {pin + tag: Source(0) for pin in further}
                ).items()
            }
            instances.append(instance(device, tag, {pin: pin + tag for pin in further}))
    return Bench(f"{device.name}: Y parameters", sources, tuple(instances), Ac(1.0, 11), temp)


def switching(device: Device, period: float) -> Bench:
    """From off to on, and back."""
    plan, roles = bias_plan(device), device.program.roles
    off, on = roles.bias(*plan.off), roles.bias(*plan.on)
    sources = {pin: Source(off[pin], swing=(on[pin] - off[pin]) / 2) for pin in reversed(roles.ports)}
    return Bench(f"{device.name}: switching", sources, (instance(device),), Transient(period))


def noise(device: Device, pin: str, vgs: float, vds: float) -> Bench:
    """The noise of the current into a pin."""
    sources = held(device, vgs, vds, "", (1.0,))
    return Bench(f"{device.name}: noise", sources, (instance(device),), Ac(1.0, 11, noise_of=pin))
