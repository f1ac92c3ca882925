"""A Verilog-A file as the origin of Models, one for each choice that a card can make."""

import hashlib
import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lark import Tree

from fetsmith.errors import FetsmithError
from fetsmith.files import read_text
from fetsmith.frontends.execution import Execution
from fetsmith.frontends.expressions import Setting
from fetsmith.frontends.module import find_module
from fetsmith.frontends.naming import Names
from fetsmith.frontends.parser import parse
from fetsmith.frontends.preprocessor import LARGEST_TEXT, preprocess
from fetsmith.frontends.specialising import Specialised, check_stops, happening, room_to_execute, specialise
from fetsmith.frontends.tokens import Word, error_at, first_word
from fetsmith.frontends.translation import Translation
from fetsmith.symbolic import GROUND, Model, Parameter
from fetsmith.symbolic.cells import CELLS
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.parameter import UNSET
from fetsmith.symbolic.program import TEMPERATURE, Stage
from fetsmith.symbolic.statement import DTEMP

_THERMAL_NAMES = ("t", "dt", "th", "tj", "tnode", "temp")  # of a last pin that is declared electrical
_KEPT_MODELS = 16
_read: dict[tuple[Path, str], "VerilogAFile"] = {}
_log = logging.getLogger(__name__)


def read_module(path: Path, name: str = "") -> Model:
    """The module's pins and parameters. A device then asks its `origin` for the equations of its card."""
    key = path.absolute(), name
    if key not in _read or not _read[key].is_current():
        _read[key] = VerilogAFile(path, name)
    return _read[key].outline


def files_read(path: Path) -> list[Path]:
    return [file for (main, _), origin in _read.items() if main == path.absolute() for file in origin.texts]


@dataclass(frozen=True)
class _Variant:
    found: Specialised
    model: Model


class VerilogAFile:
    def __init__(self, path: Path, name: str) -> None:
        _log.info("reading the Verilog-A file %s", path)
        source = preprocess(path)
        self.path, self.texts = (
            path.absolute(),
            {file.absolute(): text for file, text in source.texts.items()},
        )
        self.notice = list(_notice_lines(source.notices))
        self.digest = hashlib.sha256("\0".join(source.texts.values()).encode()).hexdigest()
        with room_to_execute():
            self.module = module = find_module(parse(source.words), path, name)
            declared = Execution(module, Setting({}))
        self._names = Names(TEMPERATURE.name)
        self._pins = {pin: self._names.new(pin, "node") for pin in module.pins}
        thermal = [pin for pin in module.pins if module.nodes[pin][0] == "Temp"]
        thermal += [pin for pin in module.pins[2:][-1:] if pin.lower() in _THERMAL_NAMES]
        self._thermal = thermal[0] if thermal and len(module.pins) > 2 else ""
        self.defaults, self._variants = declared.defaults, list[_Variant]()
        self._parameters = {name: self._parameter(name, declared) for name in declared.defaults}
        self.own_names = {parameter.name: name for name, parameter in self._parameters.items()}
        for parameter in (DTEMP, CELLS):  # every model has these, so no quantity can have their names
            self._names.new(parameter.name)
        self.outline = self._declared_model()

    def is_current(self) -> bool:
        with suppress(FetsmithError):
            return all(read_text(file, LARGEST_TEXT) == text for file, text in self.texts.items())
        return False

    def parameter_name(self, written: str) -> str:
        """Ours, for the module's own name or alias in any case."""
        names = {name: name for name in self._parameters} | self.module.aliases
        if written not in names and written in self.own_names:
            return written
        own = names.get(written) or next((to for n, to in names.items() if n.lower() == written.lower()), "")
        return self._parameters[own].name if own in self._parameters else written

    def card(self, given: Mapping[str, float]) -> dict[str, float]:
        """A device's values, by the module's own names."""
        return {
            self.own_names[k]: value for k, value in given.items() if k in self.own_names and value != UNSET
        }

    def model_for(self, given: Mapping[str, float]) -> Model:
        """With all that these values decide folded in. Values that decide alike share one model."""
        card = self.card(given)
        with room_to_execute():
            variant = next((v for v in self._variants if self._serves(v.found.run, card)), None)
            if variant is None:
                variant = self._translated(specialise(self.module, card, self._thermal))
                self._variants = [variant, *self._variants[: _KEPT_MODELS - 1]]
        check_stops(variant.found.run.stops, self.defaults | card)
        return variant.model

    def defaults_with(self, given: Mapping[str, float]) -> dict[str, float]:
        """The defaults by our names. One can depend on the values of other parameters."""
        with room_to_execute():
            defaults = Execution(self.module, Setting(self.card(given))).defaults
        return {ours: defaults[own] for ours, own in self.own_names.items()}

    def shorts_thermal_pin(self, model: Model) -> bool:
        return any(v.model is model and v.found.circuit.same(self._thermal) == GROUND for v in self._variants)

    def _serves(self, run: Execution, card: dict[str, float]) -> bool:
        made_for, constants = run.setting.card, run.setting.folded
        constants = constants | {name for name, parameter in self._parameters.items() if parameter.integer}
        return (
            all((name in card) == (name in made_for) for name in self.module.optional)
            and all(card.get(n, self.defaults[n]) == made_for.get(n, self.defaults[n]) for n in constants)
            and not any(happening(run.other_circuits, self.defaults | card))
        )

    def _parameter(self, name: str, declared: Execution) -> Parameter:
        written, limits = self.module.declared[name], declared.ranges[name]
        is_integer, unit = declared.scope[name].type == "integer", written.attributes.get("units", "")
        default = UNSET if name in self.module.optional else declared.defaults[name]
        parameter = Parameter(
            self._names.new(name),
            default,
            unit,
            limits,
            written.attributes.get("desc", ""),
            integer=is_integer,
            fit="never",  # nothing says which of its hundreds the data can show
        )
        if fault := parameter.fault(default):
            raise error_at(written.name, f"the default of {name}: {fault}")
        return parameter

    def _declared_model(self) -> Model:
        model = Model(
            str(self.module.name),
            f"the module {self.module.name} of {self.path.name}",
            pins=list(self._pins.values()),
            symmetric=False,
            thermal=self._pins.get(self._thermal, ""),
        )
        declared = statement(model)
        declared.origin = self
        for parameter in self._parameters.values():
            declared.declare(parameter.name)
            declared.parameters[parameter.name] = parameter
        return model

    def _translated(self, found: Specialised) -> _Variant:
        if not found.circuit.elements:
            raise error_at(self.module.name, "with these parameters, the module has no current or charge")
        model, parameters = self._declared_model(), {name: p.name for name, p in self._parameters.items()}
        translation = Translation(model, found, self._names.copy(), self._pins, parameters)
        translation.state()
        declared = statement(model)
        declared.switches += [ours for name, ours in parameters.items() if name not in translation.used]
        declared.standard = {}  # its outputs are its author's alone
        declared.remarks += self._remarks(found)
        return _Variant(found, model)

    def _remarks(self, found: Specialised) -> Iterator[str]:
        """Every way in which the generated code can differ from the original."""
        run = found.run
        if folded := [name for name in self._parameters if name in run.setting.folded]:
            yield f"These choose its equations, so only the device file can set them: {', '.join(folded)}."
        if places := _places(c.source for c in run.other_circuits):
            yield f"Values in a netlist must not turn the tests that choose its circuit, at {places}."
        if places := _places(
            c.source for c in run.stops if any(t.node.stage > Stage.PARAMETER for t in c.path)
        ):
            yield f"Unlike the original, it stops for no bias or temperature. See {places}."
        if run.assumptions:
            yield f"It is assumed that {'; '.join(run.assumptions)}."
        if self._thermal and found.circuit.same(self._thermal) == GROUND:
            yield f"The pin {self._thermal} has 1e-6 K/W to ground, where the original has a short."
        if found.unset:
            names = ", ".join(found.unset)
            yield f"These are 0 where the original keeps their last value; no trial bias showed it: {names}."
        if found.lost_outputs:
            yield f"These outputs cannot be translated, and are left out: {', '.join(found.lost_outputs)}."


def _places(sources: Iterator[Tree | Word]) -> str:
    lines: dict[str, dict[str, None]] = {}
    for word in map(first_word, sources):
        lines.setdefault(word.file.name, {})[str(word.line)] = None
    return "; ".join(
        f"line{'s' * (len(found) > 1)} {', '.join(found)} of {name}" for name, found in lines.items()
    )


def _notice_lines(comments: list[str]) -> Iterator[str]:
    """In ASCII, without the comments' marks and rules. A notice that several files repeat is given once."""
    for comment in dict.fromkeys(comments):
        text = unicodedata.normalize("NFKD", comment.replace("©", "(c)"))
        for line in "".join(c for c in text if not unicodedata.combining(c)).split("\n"):
            if re.search(r"\w", line):
                yield " ".join(line.strip(" \t/*").split())
