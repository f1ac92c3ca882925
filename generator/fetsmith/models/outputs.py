"""The step that completes a model: its usual outputs, such as id, gm and cgs, derived from its branches."""

import logging
from collections.abc import Mapping, Sequence

from sympy import Add, Expr, S, Symbol

from fetsmith.errors import FetsmithError
from fetsmith.models.intrinsic import Intrinsic
from fetsmith.models.intrinsic import Terminal as Terminal
from fetsmith.symbolic import Model
from fetsmith.symbolic.model import statement

logger = logging.getLogger(__name__)

_KEYWORDS = ("if", "idt", "inf", "int")  # what "i" and a pin's name can spell by chance
_CONDUCTANCE_WORDS = {"dg": "transconductance", "dd": "output conductance", "gg": "input conductance"}


def complete(model: Model) -> Model:
    """Check a model, add its usual outputs, and freeze it. Every device does this to its model.

    A later declaration raises an error, because the devices that exist would not have it.
    """
    if not isinstance(model, Model):
        raise FetsmithError(f"{model!r} is not a fetsmith.Model")
    declared = statement(model)
    if not declared.frozen:
        if not declared.branches:
            raise FetsmithError("the model has no current, charge or other branch")
        declared.own_quantities = len(declared.assignments)
        add_standard_outputs(model)
        declared.frozen = True
        logger.info(
            "model %s: %d parameters, %d branches", model.name, len(model.parameters), len(declared.branches)
        )
    return model


def add_standard_outputs(model: Model, terminals: Sequence[Terminal] = ()) -> None:
    """Add the pin currents, conductances, charges and capacitances that a formula gives exactly.

    `terminals` are the drain, gate and source of a model that vouches for them. Otherwise they are looked
    for, and what the circuit makes doubtful is left out. An output of the model's own keeps its name. Where
    a parameter or a quantity has the name, the output gets `_op` after it.
    """
    declared, roles = statement(model), model.roles
    if declared.standard is not None:
        return
    declared.standard = {}
    if roles.kind == "small-signal":  # its parameters are these values
        return
    pins = [pin for pin in (roles.drain, roles.gate, roles.source) if pin]
    found = None if terminals else Intrinsic(declared)
    outputs = _Outputs(model, found.terminals if found else dict(zip(pins, terminals, strict=True)))
    currents = {
        pin: outputs.total("current", pin) for pin in pins[:-1] if not found or found.has_current(pin)
    }
    for pin, current in currents.items():
        outputs.add(f"i{roles.letter(pin)}", current, "A", f"{roles.word(pin)} current")
    if roles.conductances and (not found or found.has_conductances):
        outputs.add_conductances(currents)
    charges = {pin: outputs.total("charge", pin) for pin in pins if not found or found.has_charge(pin)}
    if not found:  # the same, and shorter
        charges[roles.drain] = -charges[roles.gate] - charges[roles.source]
    for pin in (pin for pin in (roles.gate, roles.drain, roles.source) if pin in charges):
        outputs.add(f"q{roles.letter(pin)}", charges[pin], "C", f"charge on the intrinsic {roles.word(pin)}")
    for name, (of, by) in roles.capacitances.items():
        if not found or found.has_capacitances:
            meaning = f"-dQ{roles.letter(of)}/dV{roles.letter(by)} at the intrinsic nodes"
            outputs.add(name, -outputs.slope(charges[of], by), "F", meaning)


class _Outputs:
    def __init__(self, model: Model, terminals: Mapping[str, Terminal]) -> None:
        self._model, self._declared, self._roles, self._terminals = (
            model,
            statement(model),
            model.roles,
            terminals,
        )

    def add(self, name: str, value: Expr, unit: str, description: str) -> Expr:
        if name in self._declared.outputs or self._declared.standard is None:
            return value
        self._declared.standard[name] = self._declared.unused(name + "_op" * (name in _KEYWORDS))
        return self._model.output(self._declared.standard[name], value, unit, description)

    def total(self, kind: str, pin: str) -> Symbol:
        """The currents that leave a terminal, or the charges on it."""
        node, outer = self._terminals[pin][:2]
        branches = [
            b for b, _ in self._declared.branches if b.kind == kind and (b.plus, b.minus) != (outer, node)
        ]
        total = Add(*(((b.plus == node) - (b.minus == node)) * b.value for b in branches))
        return self._let(f"total_{'i' if kind == 'current' else 'q'}{self._roles.letter(pin)}", total)

    def slope(self, quantity: Symbol, pin: str) -> Expr:
        moves = self._terminals[pin].moves
        return Add(*(sign * self._model.slope(quantity, node) for node, sign in moves.items()))

    def add_conductances(self, currents: Mapping[str, Symbol]) -> None:
        """Y = (1 + G·R)⁻¹·G, from the intrinsic conductances G and the series resistances R."""
        roles = self._roles
        pin = {"d": roles.drain, "g": roles.gate, "s": roles.source}
        r = {role: self._terminals[name].resistance if name else S.Zero for role, name in pin.items()}
        reported = {"dg": ("gmi", "gm"), "dd": ("gdsi", "gds")} if roles.kind == "fet" else {}
        g = {}
        for of, by in ("dg", "dd", "gg", "gd"):
            slope = self.slope(currents[pin[of]], pin[by]) if pin[of] and pin[by] else S.Zero
            if of + by in reported:
                name, meaning = reported[of + by]
                g[of + by] = self.add(name, slope, "S", f"{meaning} at the intrinsic nodes")
            else:
                g[of + by] = self._let(f"di{of}_dv{by}", slope, "S")
        loop = {
            of + by: self._let(
                f"feedback_{of}{by}",
                int(of == by) + (g[of + "g"] + g[of + "d"]) * r["s"] + g[of + by] * r[by],
            )
            for of in "gd"
            for by in "gd"
        }
        determinant = self._let("series_feedback", loop["gg"] * loop["dd"] - loop["gd"] * loop["dg"])
        held = ", with temperature and traps held" * bool(self._declared.slow)
        for name, pins in roles.conductances.items():
            of, by = ("d" if each == roles.drain else "g" for each in pins)
            other = "g" if of == "d" else "d"
            value = (loop[other + other] * g[of + by] - loop[of + other] * g[other + by]) / determinant
            words = _CONDUCTANCE_WORDS[of + by] if roles.gate else "conductance"
            self.add(name, value, "S", f"{words} at the pins{held}")

    def _let(self, name: str, value: Expr, unit: str = "") -> Symbol:
        return self._model.let(self._declared.unused(name, "0"), value, unit)
