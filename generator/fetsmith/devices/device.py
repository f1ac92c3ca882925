"""A device: a model with a name and parameter values."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sympy import Symbol

from fetsmith.backends.names import name_fault
from fetsmith.backends.numpy_code import evaluator
from fetsmith.backends.reference import Reference
from fetsmith.constants import T_NOMINAL, ZERO_CELSIUS
from fetsmith.devices.finding import find_model
from fetsmith.devices.record import FitRecord
from fetsmith.devices.units import to_si
from fetsmith.errors import FetsmithError, unknown
from fetsmith.models import MODULES, shipped_model
from fetsmith.symbolic import Model, Program, lower
from fetsmith.symbolic.lowering import effects_on
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.program import TEMPERATURE, Stage


@dataclass(frozen=True)
class Corner:
    """Values that replace the device's, and a temperature in °C."""

    values: Mapping[str, float]
    temp: float | None = None


@dataclass(frozen=True)
class Device:
    """What a device file holds. `given` has the values that it sets, in SI units.

    Its fields, `values`, `with_values` and `with_every_effect` are public. The rest is for fetsmith itself.
    """

    model: Model
    name: str
    given: Mapping[str, float] = field(default_factory=dict)
    corners: Mapping[str, Corner] = field(default_factory=dict)
    variation: Mapping[str, float] = field(default_factory=dict)  # standard deviations
    path: Path | None = None
    model_spec: str = ""  # how the file names a model of the user's own
    record: FitRecord | None = None  # of the fit that made it

    @cached_property
    def values(self) -> dict[str, float]:
        """Every parameter's value."""
        return {name: self.given.get(name, p.default) for name, p in self.model.parameters.items()}

    @cached_property
    def program(self) -> Program:
        """With the effects that the device or any of its corners switches on."""
        settings = [self.given, *(corner.values for corner in self.corners.values())]
        return lower(self.model, frozenset().union(*(effects_on(self.model, values) for values in settings)))

    def reference(self, temp: ArrayLike = 27.0) -> Reference:
        """The NumPy reference at a temperature in °C."""
        return Reference(self.program, self.values, temp)

    def record_lines(self) -> list[str]:
        """What the head of a generated file says about the data behind a fitted card."""
        return self.record.lines() if self.record else []

    def with_values(self, values: Mapping[str, float | str]) -> "Device":
        """A copy with these parameters changed. Values are written as in a device file."""
        parsed = {name: parse_value(self.model, name, value) for name, value in values.items()}
        moved = [name for name, value in parsed.items() if value != self.values[name]]
        changed = replace(
            self, given={**self.given, **parsed}, record=self.record and self.record.without(moved)
        )
        changed.check()
        return changed

    def with_every_effect(self) -> "Device":
        """A copy in which each effect that was off has typical values."""
        on = effects_on(self.model, self.given)
        parameters = self.model.parameters.values()
        return self.with_values(
            {p.name: p.typical for p in parameters if p.typical is not None and p.effect not in on}
        )

    def check(self) -> None:
        """Refuse values that are each in range but make no device together."""
        if fault := unmet_requirement(self.model, self.values):
            raise FetsmithError(fault)
        setup: list[Symbol] = [a.symbol for a in self.program.assignments if a.stage < Stage.BIAS]
        for symbol, value in zip(setup, self.reference().constants(setup), strict=True):
            if not np.isfinite(value):
                raise FetsmithError(f"these values leave the model's range: its quantity {symbol} is {value}")

    def __reduce__(self) -> tuple:
        """A worker builds a model again from its name or file: that is faster, and meets its caches."""
        state = {key.name: getattr(self, key.name) for key in fields(self)}
        state["path"] = self.path and self.path.absolute()
        if self.model_spec or (self.model.name in MODULES and self.model is shipped_model(self.model.name)):
            state["model"] = self.model_spec or self.model.name
        return _rebuilt, (state,)


def _rebuilt(state: dict[str, Any]) -> Device:
    if isinstance(state["model"], str):
        state["model"] = find_model(state["model"], state["path"].parent if state["path"] else Path())
    return Device(**state)


def legal_name(wish: str, model: Model) -> str:
    """A name that every simulator takes, for a device that is only named by its file."""
    if not name_fault(wish):
        return wish
    stem = re.sub(r"[^A-Za-z0-9]+", "_", wish).strip("_")[:40]
    return next(
        (name for name in (stem, f"{stem}_device", f"device_{stem}") if not name_fault(name)), model.name
    )


def unmet_requirement(model: Model, values: Mapping[str, float]) -> str | None:
    """The message of the first of the model's requirements that these values miss."""
    declared = statement(model)
    inputs = {**values, TEMPERATURE.name: T_NOMINAL}
    tests = evaluator(declared.assignments.values(), [test for test, _ in declared.requirements])(inputs)
    met = zip(tests, declared.requirements, strict=True)
    return next((message for value, (_, message) in met if not value > 0), None)


def parse_value(model: Model, name: str, written: object) -> float:
    """A parameter's value in SI units, or an error that names the parameter and the cause."""
    parameters = model.parameters
    if name not in parameters:
        raise FetsmithError(f"{unknown('parameter', name, parameters)} (model {model.name})")
    try:
        value = to_si(written, parameters[name].unit)
    except FetsmithError as error:
        raise FetsmithError(f"parameter {name}: {error}") from None
    if fault := parameters[name].fault(value):
        hint = "; bare numbers are SI" if parameters[name].unit and math.isfinite(value) and value > 0 else ""
        raise FetsmithError(f"parameter {name}: {fault}{hint}")
    return value


def check_temperature(temp: float) -> float:
    if not 20 - ZERO_CELSIUS <= temp <= 1000:
        raise FetsmithError(
            f"the temperature {temp:g} °C is out of the range {20 - ZERO_CELSIUS:g} to 1000 °C"
        )
    return temp
