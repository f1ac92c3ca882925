"""A large-signal device at one bias, as the 22-element circuit."""

import logging
import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from threadpoolctl import threadpool_limits

from fetsmith import network
from fetsmith.backends.numpy.reference import OperatingPoint
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.device import check_temperature
from fetsmith.devices.shell import shell_elements
from fetsmith.errors import FetsmithError
from fetsmith.fitting.extraction import direct
from fetsmith.fitting.extraction.circuit import circuit
from fetsmith.fitting.extraction.inputs import Band, band_in_hertz
from fetsmith.fitting.extraction.priors import negligible_shares, typical_elements
from fetsmith.fitting.extraction.solver import Problem, minimise
from fetsmith.fitting.terms.noise import NoiseFit, fit_noise
from fetsmith.measurements import SParameters
from fetsmith.measurements.data import NoiseParameters
from fetsmith.models.small_signal import SHELL
from fetsmith.network import Array
from fetsmith.notebook import shown_as

BAND = (0.1e9, 10e9)  # Hz: above traps and self-heating
_POINTS = 61

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Linearization:
    """The `ss22` device, and how close its S-parameters come to the original's."""

    device: Device
    original: SParameters  # of the large-signal device
    modelled: Array
    s_error: float
    noise: NoiseFit | None = None  # if the original's channel makes noise

    _repr_html_ = shown_as("linearization:linearization_report")


def linearize(device: DeviceLike, vgs: float, vds: float, temp: float = 27.0, *, band: Band = BAND) -> Device:
    """The `ss22` device that is closest to a large-signal transistor at one bias.

    Args:
        device: The transistor, or its device file.
        vgs: The voltage of its gate, or its base, over its source.
        vds: That of its drain, or its collector.
        temp: The ambient temperature, in °C.
        band: The lowest and highest frequency over which the circuit is fitted, in Hz.
    """
    return linearization(device, vgs, vds, temp, band=band).device


def linearization(
    device: DeviceLike, vgs: float, vds: float, temp: float = 27.0, *, band: Band = BAND
) -> Linearization:
    """As `linearize`, with how close it came. The shell is the device's own; the rest is fitted."""
    if not all(isinstance(voltage, Real) and math.isfinite(voltage) for voltage in (vgs, vds)):
        raise FetsmithError(f"the bias Vgs = {vgs}, Vds = {vds} is not a pair of finite numbers")
    low, high = (usual if end is None else end for end, usual in zip(band_in_hertz(band), BAND, strict=True))
    if not 0 < low < high <= 1e13:
        raise FetsmithError(f"the band from {low:g} to {high:g} Hz must rise from above 0 Hz")
    if not isinstance(temp, Real):
        raise FetsmithError(f"the temperature {temp!r} is not a number")
    device = as_device(device)
    roles = device.program.roles
    if not roles.gate:
        raise FetsmithError(
            f"{device.path or device.name}: has two pins, and only a transistor can be linearised"
        )
    log.info("linearising %s at %g V and %g V", device.name, vgs, vds)
    point = device.reference(check_temperature(temp)).solve(roles.bias(vgs, vds))
    frequency = np.geomspace(low, high, _POINTS)
    y = point.ports(point.admittance(frequency))
    original = SParameters(device.name, frequency, network.y_to_s(y), vgs, vds, temp=temp)
    with threadpool_limits(1), np.errstate(all="ignore"):
        values = _fit(original, _shell(device, point), abs(point.ports(point.admittance(0.0))[0, 0, 0]))
    ss22 = circuit("ss22")
    elements = {name: float(f"{value:.9g}") for name, value in zip(ss22.names, values[0], strict=True)}
    modelled = ss22.s(values, frequency)[0]
    linear = Device(ss22.model, f"{device.name[:61]}_ss", elements)
    noise = fit_noise(linear, [replace(original, noise=_noise(point, frequency))])
    error = float(network.s_error(modelled, original.s))
    return Linearization(noise.device if noise else linear, original, modelled, error, noise)


def _noise(point: OperatingPoint, frequency: Array) -> NoiseParameters | None:
    """None unless the device has white noise besides that of its resistors."""
    if not any(branch.exponent == 0 for branch in point.reference.program.of_kind("noise")):
        return None
    # The top decade has the least of the 1/f noise, which the circuit lacks.
    frequency = frequency[frequency >= frequency[-1] / 10]
    found = network.noise_parameters(
        point.ports(point.admittance(frequency)), point.ports(point.noise(frequency))
    )
    is_finite = all(np.isfinite(values).all() for values in found.values())
    return NoiseParameters(frequency, **found) if is_finite else None


def _shell(device: Device, point: OperatingPoint) -> dict[str, float]:
    """What the model declares of it; or else pads by their names, and what is in series with each pin."""
    pads = {name for name, p in device.model.parameters.items() if p.unit == "F"}
    program, roles = device.program, device.program.roles
    cells = roles.cell_count(device.values)
    shell = {name: cells * device.values[name] if name in pads else 0.0 for name in SHELL}
    for place, pin in (("d", roles.drain), ("g", roles.gate), ("s", roles.source)):
        node, unused = pin, program.of_kind("resistor", "inductor")
        while len(onward := [b for b in unused if node in (b.plus, b.minus)]) == 1:
            (branch,) = onward
            node = branch.minus if node == branch.plus else branch.plus
            if node not in program.nodes:
                break
            unused.remove(branch)
            (value,) = point.reference.evaluate([branch.value], point.x, slopes=False)
            shell[("r" if branch.kind == "resistor" else "l") + place] += float(value)
            if any(node in (b.plus, b.minus) for b in program.of_kind("current")):
                break  # the intrinsic device starts here
    return shell | shell_elements(device, point)


def _fit(original: SParameters, shell: dict[str, float], gate_conductance: float) -> Array:
    ss22, y = circuit("ss22"), network.s_to_y(original.s)
    s = 2j * np.pi * original.frequency
    start = direct.intrinsic_elements(y, s, shell)
    if y[0, 1, 0].real < y[0, 0, 1].real:  # Vds < 0 turns gm round
        start |= {"gm": -start["gm"], "tau": np.zeros(())}
    ranges = [parameter.range for parameter in ss22.parameters.values()]
    lower, upper = np.array([[[r.low for r in ranges]], [[r.high for r in ranges]]])
    # A gate that does not leak must not start to, for the sake of a closer fit.
    upper[:, [ss22.names.index("ggsf"), ss22.names.index("ggdf")]] = 10 * gate_conductance
    values = np.clip(ss22.values(shell | start), lower, upper)
    lower[:, : ss22.shared] = upper[:, : ss22.shared] = values[:, : ss22.shared]
    size = np.linalg.norm(original.s, axis=0)
    weight = np.broadcast_to(1 / np.maximum(size, 1e-9), original.s.shape)
    typical = ss22.values(typical_elements(original))
    data = original.frequency[None], original.s[None], weight[None]
    values = minimise(Problem(ss22, *data, lower, upper, typical[None], 0 * lower), values, 200, 1e-6)
    negligible = (np.abs(values) < negligible_shares(ss22) * typical) & (lower < upper)
    negligible[:, ss22.names.index("tau")] |= negligible[:, ss22.names.index("gm")]
    return np.where(negligible, 0.0, values)
