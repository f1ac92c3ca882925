"""Parameters as tables."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from fetsmith.devices import Device, FitRecord
from fetsmith.devices.reading import LONGEST_FILE
from fetsmith.files import read_text
from fetsmith.report.page import Table
from fetsmith.symbolic import Model, lower
from fetsmith.symbolic.parameter import UNSET


def parameter_table(device: Device) -> Table:
    """The value of each parameter that the device's generated code has."""
    rows = [
        (
            device.name,
            p.name,
            None if device.values[p.name] == UNSET else device.values[p.name],
            p.unit,
            p.description,
        )
        for p in device.program.parameters
    ]
    origin = f", from {device.path.name}" if device.path else ""
    title = f"Parameters of {device.name} ({device.model.name}{origin})"
    return Table(
        "parameters", title, ("device", "parameter", "value", "unit", "description"), rows, detail=True
    )


def card_table(cards: Mapping[str, Path]) -> Table:
    """The fitted cards. Their files are only skimmed, since loading one builds its model."""
    contents = {name: tomllib.loads(read_text(path, LONGEST_FILE)) for name, path in cards.items()}
    rows = [(name, card["model"], card.get("fit", {}).get("source", "")) for name, card in contents.items()]
    return Table("cards", "Fitted cards", ("card", "model", "fitted to"), rows)


def origin_table(device: Device) -> Table:
    """The values that a card sets, and whether each was fitted, assumed or given."""
    record, parameters = device.record or FitRecord(), device.model.parameters
    origins = dict.fromkeys(record.fitted, "fitted") | dict.fromkeys(record.assumed, "assumed")
    rows = [
        (name, value, parameters[name].unit, origins.get(name, "given"), parameters[name].description)
        for name, value in device.given.items()
    ]
    return Table("parameters", "Parameters", ("parameter", "value", "unit", "origin", "description"), rows)


def model_tables(model: Model) -> list[Table]:
    """Its parameters, and its outputs."""
    parameters = [
        (
            p.name,
            None if p.default == UNSET else p.default,
            p.unit,
            str(p.range),
            p.effect,
            p.description,
            p.source,
        )
        for p in model.parameters.values()
    ]
    outputs = [(a.symbol.name, a.unit, a.description) for a in lower(model).outputs]
    columns = ("parameter", "default", "unit", "range", "effect", "description", "source")
    tables = [
        Table("parameters", "Parameters", columns, parameters),
        Table("outputs", "Outputs", ("output", "unit", "description"), outputs),
    ]
    return [table for table in tables if table.rows]
