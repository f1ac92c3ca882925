"""A second start for S-parameters that the first misses: a packaged part, and not a bare die."""

import math
from collections.abc import Collection

import numpy as np

from fetsmith.devices import Device
from fetsmith.fitting.large_signal.data import Data
from fetsmith.fitting.large_signal.scores import s_errors
from fetsmith.fitting.large_signal.solver import Trial
from fetsmith.network import Z0

POOR_S_ERROR = 0.1


def s_error(trial: Trial) -> float:
    """For the median bias, and 0 without S-parameters."""
    data = trial.problem.data
    return float(np.median(s_errors(data, trial.response.values))) if len(data.two_ports) else 0.0


def package_values(device: Device, data: Data, held: Collection[str]) -> dict[str, float]:
    """Leads and pads that turn the phase by a radian or so at the top of the band, as a package's do."""
    omega, shell = 2 * math.pi * data.frequency.max(), device.model.roles.shell
    elements = dict.fromkeys(("lg", "ld"), Z0 / omega) | dict.fromkeys(("cpga", "cpda"), 1 / (Z0 * omega))
    values = {shell[name].parameters[0]: value for name, value in elements.items() if name in shell}
    return {
        name: value
        for name, value in values.items()
        if name not in held and not device.values[name] and value in device.model.parameters[name].range
    }
