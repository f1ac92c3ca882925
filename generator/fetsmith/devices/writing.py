"""Device files that the program writes. They hold bare SI numbers."""

import logging
import os
from collections.abc import Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

from fetsmith.backends.names import name_fault
from fetsmith.backends.printer import number
from fetsmith.backends.rendering import render
from fetsmith.devices.device import Device
from fetsmith.devices.finding import file_and_name, is_shipped
from fetsmith.devices.imported import origin_of, parameter_name
from fetsmith.devices.reading import FORMAT, LONGEST_FILE
from fetsmith.devices.record import KEYS, FitRecord, one_line
from fetsmith.devices.values import parse_corners
from fetsmith.errors import FetsmithError
from fetsmith.files import read_text
from fetsmith.models import POWER_SWITCHES
from fetsmith.symbolic import Model, Parameter
from fetsmith.symbolic.parameter import UNSET

logger = logging.getLogger(__name__)


def starter_text(model: Model, spec: str, name: str) -> str:
    """A commented file with the model's defaults, and its effects ready to be switched on."""
    import tomlkit

    if fault := name_fault(name):
        raise FetsmithError(f"the name {fault}")
    brief = spec in POWER_SWITCHES
    parameters = [p for p in model.parameters.values() if not (brief and p.effect)]
    lines = {p.name: _starter_line(p) for p in parameters}
    spec = tomlkit.string(spec).as_string()
    return render(
        "device.toml.j2",
        model=model,
        spec=spec,
        name=name,
        format=FORMAT,
        parameters=parameters,
        lines=lines,
        brief=brief,
    )


def module_starter_text(
    model: Model, spec: str, name: str, values: Mapping[str, float], remarks: Sequence[str]
) -> str:
    """For a Verilog-A module. What is left at its default is a comment, as a module can ask what is given."""
    import tomlkit

    if fault := name_fault(name):
        raise FetsmithError(f"the name {fault}")
    origin = origin_of(model)
    assert origin
    lines = [f"# {one_line(line)}" for line in (*origin.notice, f"Pins: {' '.join(model.pins)}", *remarks)]
    lines += [f"format = {FORMAT}", f"model = {tomlkit.string(spec).as_string()}", f'name = "{name}"', ""]
    lines.append("[parameters]  # in the module's own units; remove the # to change a default")
    for ours, own in origin.own_names.items():
        parameter = model.parameters[ours]
        value = _written(parameter, values.get(ours, origin.defaults[own]))
        setting = f"{'# ' * (ours not in values)}{tomlkit.key(own).as_string()} = {value}"
        unit = f" [{parameter.unit}]" * bool(parameter.unit)
        lines.append(f"{setting:<28} # {one_line(parameter.description + unit)}".rstrip("# "))
    return "\n".join(lines) + "\n"


def card_text(path: Path, name: str | None) -> str:
    """A shipped card's file, under another name if one is given."""
    import tomlkit

    document = tomlkit.parse(read_text(path, LONGEST_FILE))
    if name is not None:
        if fault := name_fault(name):
            raise FetsmithError(f"the name {fault}")
        document["name"] = name
    return document.as_string()


def _starter_line(parameter: Parameter) -> str:
    value = parameter.default if parameter.typical is None else parameter.typical
    setting = f"{parameter.name} = {'...' if value == UNSET else _written(parameter, value)}"
    if parameter.effect or value == UNSET:
        setting = f"# {setting}"
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    return f"{setting:<24} # {one_line(parameter.description + unit)}".rstrip("# ")


def device_text(
    device: Device, target: Path, header: str = "", notes: Mapping[str, str] | None = None, spec: str = ""
) -> str:
    """The file for `device`, to be saved as `target`.

    If the device came from a file, that file's comments and layout stay. `header` is a comment for the top,
    and `notes` has one for each parameter's line that has none yet. `spec` names the model otherwise.
    """
    import tomlkit

    document = tomlkit.parse(
        read_text(device.path, LONGEST_FILE)
        if device.path and device.path.is_file()
        else f"format = {FORMAT}\n"
    )
    for key, text in (("model", spec or _spec_from(device, target)), ("name", device.name)):
        if document.get(key) != text:
            document[key] = text
    table = document.setdefault("parameters", tomlkit.table())
    keys = {parameter_name(device.model, key): key for key in table}
    for name in keys.keys() - device.given.keys():
        del table[keys[name]]
    for name, value in device.given.items():
        key = keys.get(name, name)
        if value == UNSET:
            table.pop(key, None)
            continue
        parameter = device.model.parameters[name]
        # As a bare number, a width that equals the default would pass for a starter's, which a fit replaces.
        is_meant = (
            name == device.model.roles.width and name in device._deliberate and value == parameter.default
        )
        text = _written(parameter, value)
        table[key] = f"{text} {parameter.unit}".rstrip() if is_meant else tomlkit.value(text)
        if device.record and name in device.record.fitted:
            trivia = table.item(key).trivia
            trivia.comment = trivia.comment.replace("# assumed: ", "# ", 1)
        if (
            notes
            and name in notes
            and not table.item(key).trivia.comment
            and not isinstance(table, tomlkit.items.InlineTable)
        ):
            table.item(key).comment(one_line(notes[name]))
    _write_spread(document, device)
    if device.record:
        _write_record(document.setdefault("fit", tomlkit.table()), device.record)
    else:
        document.pop("fit", None)
    return "".join(f"# {one_line(line)}\n" for line in header.split("\n") if line) + document.as_string()


def device_files(device: Device, target: Path) -> dict[Path, str]:
    """The device's file and, if its model has neither a name that ships nor a file, one for that too."""
    if device.model_spec or is_shipped(device.model):
        return {target: device_text(device, target)}
    from fetsmith.devices.model_source import HEADING, model_source

    beside = target.with_name(f"{target.stem}_model.py")
    if beside.exists() and not read_text(beside, LONGEST_FILE).startswith(HEADING):
        raise FetsmithError(
            f"{beside}: the model would replace this file; save the device under another name"
        )
    if device.model.technology and device.model.technology.data_sheet:
        logger.warning(
            "%s: a function cannot be saved, so its technology has no data_sheet; add it there", beside
        )
    return {beside: model_source(device.model), target: device_text(device, target, spec=beside.name)}


def _write_spread(document: MutableMapping[str, Any], device: Device) -> None:
    """The corners and the variation. Those that the file already has keep their words, such as "5%"."""
    corners = {
        name: {**({} if corner.temp is None else {"temp": corner.temp}), **corner.values}
        for name, corner in device.corners.items()
    }
    try:
        same_corners = parse_corners(device.model, _plain(document.get("corners"))) == device.corners
    except FetsmithError:  # the file has changed since it was read
        same_corners = False
    written = _plain(document.get("variation"))
    same_variation = written.keys() == device.variation.keys() and all(
        isinstance(value, str) or value == device.variation[name] for name, value in written.items()
    )
    for key, same, content in (
        ("corners", same_corners, corners),
        ("variation", same_variation, dict(device.variation)),
    ):
        if not same:
            document.pop(key, None)
            if content:
                document[key] = content


def _plain(table: Any) -> dict[str, Any]:
    return {} if table is None else table.unwrap()


def _write_record(table: MutableMapping[str, Any], record: FitRecord) -> None:
    import tomlkit

    for key in KEYS:
        value = getattr(record, key)
        if key == "ranges":
            value = {name: [float(f"{end:.6g}") + 0.0 for end in ends] for name, ends in value.items()}
        elif key == "board":
            value = dict(value)
        elif key != "source":
            value = tomlkit.item(list(value)).multiline(key == "warnings")
        if not value:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value


def _spec_from(device: Device, target: Path) -> str:
    """A user's model file is named relative to the device file."""
    written, _ = file_and_name(device.model_spec)
    if not written:
        return device.model.name
    file = (device.path.parent if device.path else Path()) / written
    return Path(os.path.relpath(file, target.parent)).as_posix() + device.model_spec.removeprefix(written)


def _written(parameter: Parameter, value: float) -> str:
    return str(int(value)) if parameter.integer else number(value)
