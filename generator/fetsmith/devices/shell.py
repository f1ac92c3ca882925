"""Between a small-signal circuit's pads, leads and resistors, and a model's parameters for them."""

from collections.abc import Mapping

from fetsmith.backends.numpy.code import evaluator
from fetsmith.backends.numpy.reference import OperatingPoint
from fetsmith.constants import T_NOMINAL
from fetsmith.devices.device import Device
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.program import TEMPERATURE


def shell_settings(device: Device, elements: Mapping[str, float]) -> dict[str, float]:
    """The parameter values that give the device these elements, at zero bias and 300 K.

    An element that the model has no place for is passed over, and one that `elements` lacks is zero.
    """
    settings: dict[str, float] = {}
    for name, element in device.model.roles.shell.items():
        first, *others = element.parameters
        settings |= dict.fromkeys(others, 0.0)
        per_unit = _elements(device, settings | {first: 1.0}, T_NOMINAL, {})[name]
        settings[first] = elements.get(name, 0.0) / per_unit
    return settings


def shell_elements(device: Device, point: OperatingPoint) -> dict[str, float]:
    """The value of each element that the model declares, for all cells together, at one operating point."""
    potentials = {name: float(point[name]) for name in point.reference.unknowns}
    for name, node in statement(device.model).nodes.items():
        potentials.setdefault(name, potentials.get(node.otherwise, 0.0))
    temperature = float(point.reference.inputs[TEMPERATURE.name])
    if "dtemp" not in statement(device.model).parameters:
        temperature += device.values.get("dtemp", 0.0)
    return _elements(device, {}, temperature, potentials)


def _elements(
    device: Device, changes: Mapping[str, float], temperature: float, potentials: Mapping[str, float]
) -> dict[str, float]:
    declared, shell = statement(device.model), device.model.roles.shell
    probes = {
        probe.name: potentials.get(plus, 0.0) - potentials.get(minus, 0.0)
        for probe, (plus, minus) in declared.probes.items()
    }
    evaluate = evaluator(declared.assignments.values(), [element.value for element in shell.values()])
    found = evaluate({**device.values, **changes, **probes, TEMPERATURE.name: temperature})
    cells = device.model.roles.cell_count(device.values)
    return {
        name: float(value) * cells ** (1 if name.startswith("c") else -1)
        for name, value in zip(shell, found, strict=True)
    }
