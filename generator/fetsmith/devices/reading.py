"""A device file as a Device, or an error that names its line."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from fetsmith.backends.names import check_names, name_fault
from fetsmith.devices.device import Corner, Device, check_temperature, legal_name, parse_value
from fetsmith.devices.finding import find_model, model_file
from fetsmith.devices.record import FitRecord, read_entry
from fetsmith.devices.units import to_si
from fetsmith.errors import FetsmithError, unknown
from fetsmith.files import read_text
from fetsmith.symbolic.parameter import UNSET

# The number rises only when the same text would mean something else. An older fetsmith refuses a key or a
# parameter that it does not know, by name, so an addition needs no new format.
FORMAT = 1
LONGEST_FILE = 1_000_000
_KEYS = ("format", "model", "name", "parameters", "corners", "variation", "fit")
DeviceLike: TypeAlias = Device | str | PathLike[str]


def load(path: str | PathLike[str], values: Mapping[str, float | str] | None = None) -> Device:
    """Read a device file. `values` replace the file's, as `--set` does."""
    return _File(Path(path)).device(values or {})


def as_device(device: DeviceLike) -> Device:
    return device if isinstance(device, Device) else load(device)


def load_all(
    paths: Iterable[Path], values: Mapping[str, float | str]
) -> tuple[list[Device], list[FetsmithError]]:
    """The devices that can be read, and the errors of the others."""
    devices: dict[str, Device] = {}
    errors = []
    for path in {path.resolve(): path for path in paths}.values():
        try:
            device = load(path, values)
            if (first := devices.setdefault(device.name.lower(), device)) is not device:
                raise FetsmithError(f"{path}: the name {device.name!r} is also that of {first.path}")
        except FetsmithError as error:
            errors.append(error)
    return list(devices.values()), errors


def _toml_hint(text: str, error: str) -> str:
    place = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    hints = {
        "[“”]": "use straight quotes",
        "[\xa0\u202f]": "it has a no-break space",
        r"=\s*[-+.\d][-+.\deE]*\s*[^-+.\deE\s#]": 'a value with a unit goes in quotes, as in w = "400 um"',
        "^[^=#]*$": "is this a device file?",
    }
    hint = next((f"; {advice}" for sign, advice in hints.items() if re.search(sign, line)), "")
    return f": {line[:80]!r}{hint}" if line else ""


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = read_text(path, LONGEST_FILE)
        try:
            self._content = tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            raise FetsmithError(
                f"{path}: not valid TOML: {error}{_toml_hint(self._text, str(error))}"
            ) from None

    def device(self, changes: Mapping[str, float | str]) -> Device:
        self._check_keys()
        with self._at("model"):
            spec = self._content.get("model")
            if not isinstance(spec, str):
                raise FetsmithError('the model must be named, as in model = "gan_hemt"')
            model = find_model(spec, self._path.parent)
        with self._at("name"):
            name = self._content.get("name", legal_name(self._path.stem, model))
            if fault := name_fault(name):
                raise FetsmithError(f"the name {fault}")
        own = spec if model_file(spec, self._path.parent) else ""
        device = Device(model, name, path=self._path, model_spec=own)
        given = self._values(device, self._table("parameters"), "parameters")
        with self._at(place="--set"):
            given |= {key: parse_value(model, key, value) for key, value in changes.items()}
        device = replace(device, given=given, record=self._record(device, changes))
        corners = {corner: self._corner(device, corner) for corner in self._table("corners")}
        variation = {
            key: self._deviation(device, key, value) for key, value in self._table("variation").items()
        }
        device = replace(device, corners=corners, variation=variation)
        with self._at():
            check_names(device.program)
            device.check()
        return device

    def _check_keys(self) -> None:
        with self._at("format"):
            if (version := self._content.get("format", FORMAT)) not in (FORMAT, str(FORMAT)):
                raise FetsmithError(f"format {version!r} is not known; this fetsmith reads format {FORMAT}")
        for key, value in self._content.items():
            if key not in _KEYS:
                hint = "" if isinstance(value, dict) else " (parameters go under [parameters])"
                with self._at(key):
                    raise FetsmithError(unknown("key", key, _KEYS) + hint)

    def _values(self, device: Device, table: Mapping[str, Any], section: str) -> dict[str, float]:
        values = {}
        for key, value in table.items():
            with self._at(key, section):
                values[key] = parse_value(device.model, key, value)
        return values

    def _record(self, device: Device, changes: Mapping[str, float | str]) -> FitRecord | None:
        entries = {}
        for key, written in self._table("fit").items():
            with self._at(key, "fit"):
                entries[key] = read_entry(key, written, device.model.parameters)
        return FitRecord(**entries).without(changes) if entries else None

    def _corner(self, device: Device, name: str) -> Corner:
        table, section = dict(self._table("corners", name)), f"corners.{name}"
        with self._at(place=f"[{section}]"):
            others = [other.lower() for other in self._content["corners"] if other != name]
            if (
                not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,63}", name)
                or name.lower().removesuffix("_va") in others
            ):
                raise FetsmithError(
                    "a corner's name is a plain identifier, unlike the others beyond case and _va"
                )
        with self._at("temp", section):
            temp = check_temperature(to_si(table.pop("temp"), "")) if "temp" in table else None
        corner = Corner(self._values(device, table, section), temp)
        with self._at(place=f"[{section}]"):
            if device.with_values(corner.values).program.terminals != device.program.terminals:
                raise FetsmithError("a corner cannot change the pins")
        return corner

    def _deviation(self, device: Device, key: str, written: object) -> float:
        parameters = device.model.parameters
        with self._at(key, "variation"):
            if key not in parameters:
                raise FetsmithError(unknown("parameter", key, parameters))
            if (
                parameters[key].integer
                or device.values[key] == UNSET
                or parameters[key].effect in device.program.omitted
            ):
                raise FetsmithError(
                    f"{key} cannot vary: it is a whole number, is not set, or its effect is off"
                )
            relative = isinstance(written, str) and written.rstrip().endswith("%")
            deviation = (
                to_si(written, "") * abs(device.values[key])
                if relative
                else to_si(written, parameters[key].unit)
            )
            if not 0 <= deviation < math.inf:
                raise FetsmithError(f"the standard deviation of {key} must be finite and not negative")
        return deviation

    def _table(self, *keys: str) -> Mapping[str, Any]:
        table = self._content
        for key in keys:
            table = table.get(key, {})
        if not isinstance(table, dict):
            with self._at(keys[-1]):
                raise FetsmithError(
                    f"{keys[-1]} must be a table, which starts with the line [{'.'.join(keys)}]"
                )
        return table

    @contextmanager
    def _at(self, key: str = "", section: str = "", *, place: str = "") -> Iterator[None]:
        """Put the file's name, and the line that sets `key`, before any error."""
        try:
            yield
        except FetsmithError as error:
            start = max(self._text.find(f"[{section}]"), 0)
            found = re.compile(rf"^[ \t\[]*['\"]?{re.escape(key)}['\"]?[ \t]*[=\]]", re.MULTILINE).search(
                self._text, start
            )
            if key and found:
                place = f"line {self._text.count(chr(10), 0, found.start()) + 1}"
            raise FetsmithError(f"{self._path}{place and ', '}{place}: {error}") from None
