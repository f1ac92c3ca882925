"""A device: a model with a name and parameter values."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sympy import Symbol

from fetsmith.backends.names import check_names, name_fault
from fetsmith.backends.numpy.reference import Reference
from fetsmith.devices.finding import find_model, is_shipped
from fetsmith.devices.imported import heading, model_for
from fetsmith.devices.record import FitRecord, checked_record
from fetsmith.devices.values import Corner, entry, parse_corners, parse_values, parse_variation
from fetsmith.devices.values import check_temperature as check_temperature
from fetsmith.devices.values import parse_value as parse_value
from fetsmith.devices.values import unmet_requirement as unmet_requirement
from fetsmith.errors import FetsmithError
from fetsmith.notebook import html_lines, html_table
from fetsmith.symbolic import Model, Program, lower
from fetsmith.symbolic.lowering import effects_on
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.parameter import UNSET
from fetsmith.symbolic.program import Stage


@dataclass(frozen=True)
class Device:
    """What a device file holds. Making one checks it as a file is checked, and freezes its model.

    Its fields, `values`, `with_values` and `with_every_effect` are public. The rest is for fetsmith itself.

    Args:
        model: A `fetsmith.Model`, such as one of `api.models()`.
        name: A plain identifier, which names the module, the subcircuit and their files.
        given: The values that it sets: numbers in SI units, or strings such as "400 um".
        corners: For each corner's name, the values that differ and an optional "temp" in °C.
        variation: Standard deviations, as values or as strings such as "5%".
        record: The data that a fitted card was fitted to.
    """

    model: Model
    name: str
    given: Mapping[str, float] = field(default_factory=dict)
    corners: Mapping[str, Corner] = field(default_factory=dict)
    variation: Mapping[str, float] = field(default_factory=dict)
    path: Path | None = None
    model_spec: str = ""  # how the file names a model of the user's own
    record: FitRecord | None = None
    # Those of `given` that no starter file can have listed: they came as text, or were set afterwards.
    _deliberate: frozenset[str] = field(default=frozenset(), init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise FetsmithError(
                f"{reprlib.repr(self.model)} is no Model; the shipped ones are in the dict api.models()"
            )
        with entry("", "name"):
            if fault := name_fault(self.name):
                raise FetsmithError(f"the name {fault}")
        # The copies also keep a later change to the caller's dicts from reaching the device.
        vars(self).update(
            given=parse_values(self.model, self.given),
            corners=parse_corners(self.model, self.corners),
            _deliberate=frozenset(name for name, value in self.given.items() if isinstance(value, str)),
        )
        vars(self).update(model=model_for(self.model, self.given))
        vars(self).update(
            variation=parse_variation(self.model, self.values, self.variation),
            record=self.record and checked_record(self.record, self.model.parameters),
        )
        check_names(self.program)
        self.check()
        self._check_corners()
        self._check_variation()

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
        """What the head of a generated file says about its source, and the data behind a fitted card."""
        return heading(self.model) + (self.record.lines() if self.record else [])

    def with_values(self, values: Mapping[str, float | str]) -> "Device":
        """A copy with these parameters changed. Values are written as in a device file."""
        parsed = parse_values(self.model, values)
        moved = [name for name, value in parsed.items() if value != self.values[name]]
        given, record = {**self.given, **parsed}, self.record and self.record.without(moved)
        if record and (width := self.model.roles.width) in moved:
            record = record.at_width(width, self.values[width])
        model, deliberate = model_for(self.model, given), self._deliberate.union(parsed)
        changed = self._unchecked(model=model, given=given, record=record, _deliberate=deliberate)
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

    def _check_corners(self) -> None:
        nominal = self._unchecked(corners={})
        for name, corner in self.corners.items():
            with entry(f"corners.{name}"):
                for switch in set(statement(self.model).switches) & corner.values.keys():
                    if corner.values[switch] != self.values[switch]:
                        raise FetsmithError(
                            f"{switch} is fixed when code is generated; set it under [parameters]"
                        )
                changed = nominal.with_values(corner.values)
                if changed.program.terminals != nominal.program.terminals:
                    raise FetsmithError("a corner cannot change the pins")
                if changed.model is not self.model:
                    raise FetsmithError(
                        "these values give the module other equations; set them under [parameters] too"
                    )

    def _check_variation(self) -> None:
        on = effects_on(self.model, self.given) | {""}
        for name in self.variation:
            parameter = self.model.parameters[name]
            with entry("variation", name):
                is_fixed = parameter.integer or name in statement(self.model).switches
                if is_fixed or self.values[name] == UNSET or parameter.effect not in on:
                    raise FetsmithError(
                        f"{name} cannot vary: it is a whole number, is not set, or its effect is off"
                    )

    def _unchecked(self, **changes: Any) -> "Device":
        """Like `dataclasses.replace`, without checking again what has not changed."""
        device = object.__new__(Device)
        vars(device).update({key.name: getattr(self, key.name) for key in fields(self)}, **changes)
        return device

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:.6g}" for name, value in self.given.items())
        return f"<Device {self.name} of {self.model.name}{': ' * bool(settings)}{settings}>"

    def _repr_html_(self) -> str:
        marks = dict.fromkeys(self.given, "set")
        if self.record:
            marks |= dict.fromkeys(self.record.fitted, "fitted") | dict.fromkeys(
                self.record.assumed, "assumed"
            )
        rows = [
            (
                p.name,
                None if self.values[p.name] == UNSET else self.values[p.name],
                p.unit,
                marks.get(p.name, "default"),
                p.description,
            )
            for p in self.program.parameters
        ]
        facts = {
            "Pins": self.program.terminals,
            "Effects that are on": sorted(effects_on(self.model, self.given)),
            "Corners": list(self.corners),
        }
        lines = [f"{self.name}, a device of the model {self.model.name}. {self.model.description}"]
        lines += [f"{title}: {', '.join(items)}." for title, items in facts.items() if items]
        columns = ("parameter", "value", "unit", "origin", "description")
        given, others = ([row for row in rows if (row[0] in marks) is wanted] for wanted in (True, False))
        return (
            html_lines(lines + (self.record.sentences() if self.record else []))
            + html_table("Values that it sets", columns, given) * bool(given)
            + html_table("Values left at their defaults", columns, others, folded=bool(given)) * bool(others)
        )

    def __reduce__(self) -> tuple:
        """A worker builds a model again from its name or file: that is faster, and meets its caches."""
        state = {key.name: getattr(self, key.name) for key in fields(self)}
        state["path"] = self.path and self.path.absolute()
        if self.model_spec or is_shipped(self.model):
            state["model"] = self.model_spec or self.model.name
        return _rebuilt, (state,)


def _rebuilt(state: dict[str, Any]) -> Device:
    if isinstance(state["model"], str):
        found = find_model(state["model"], state["path"].parent if state["path"] else Path())
        state["model"] = model_for(found, state["given"])
    device = object.__new__(Device)
    vars(device).update(state)
    return device
