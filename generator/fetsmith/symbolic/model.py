"""A Model: the one statement of a device, built up call by call."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, get_args

from sympy import Expr, S, Symbol

from fetsmith.constants import KB
from fetsmith.errors import FetsmithError, unknown
from fetsmith.symbolic.functions import Slope, Value, supported, where
from fetsmith.symbolic.parameter import UNSET, Fitted, Parameter, Range, Technology, evidence_named
from fetsmith.symbolic.program import GROUND, TEMPERATURE, Assignment, Branch
from fetsmith.symbolic.roles import SHELL_ELEMENTS, Kind, Roles, ShellElement, pin_roles

__all__ = ["GROUND", "Model", "Statement"]

DTEMP = Parameter(
    "dtemp",
    0.0,
    "K",
    Range.parse("[-250, 1000]"),
    "temperature above the circuit's",
    fit="never",
    group="Instance",
)
"""Every model has it, unless it has a `dtemp` of its own."""


@dataclass(frozen=True)
class Node:
    effect: str  # it exists only with this effect on
    otherwise: str  # the node that it is the same as without that effect
    pin_with: str  # the effect that makes it a terminal
    tied_to: str  # as a terminal, the pin that benches tie it to
    slow: bool  # a temperature or a trap's occupancy, which gm and gds hold


class Statement:
    """All that has been declared of a model. Lowering reads it; models do not touch it."""

    def __init__(self, terminals: tuple[str, ...], roles: Roles) -> None:
        self.terminals = terminals
        self.roles = roles
        self.frozen = False
        self.nodes: dict[str, Node] = {}
        self.parameters: dict[str, Parameter] = {}
        self.probes: dict[Symbol, tuple[str, str]] = {}
        self.assignments: dict[str, Assignment] = {}
        self.branches: list[tuple[Branch, str]] = []  # each with its effect
        self.symmetric: dict[str, Expr] = {}
        self.outputs: list[str] = []
        self.requirements: list[tuple[Expr, str]] = []


class Model:
    """A device: its pins, parameters, equations and branches. All values are SI.

    Every method that declares something returns a SymPy symbol to go on with.

    Args:
        name: The model's name, for reports and generated files.
        description: One line that says what it models.
        pins: Two or more lower-case names, in the order of a netlist.
        kind: "fet", "bipolar", "diode", "small-signal" or "other". It chooses the testbenches and the
            names of the outputs. Two pins make a diode, `d g s` a FET and `c b e` a bipolar transistor.
            With other names, list the pins in that order and give the kind.
        symmetric: Whether drain and source can be exchanged, which `verify --qa` then checks. By default
            a FET with three pins is symmetric, and nothing else is.
        technology: The usual values of its family of devices, which a fit starts from and stays near.
    """

    temperature: Symbol = TEMPERATURE
    """The device's temperature without self-heating, in K: the circuit's, plus the parameter `dtemp`."""

    def __init__(
        self,
        name: str,
        description: str = "",
        *,
        pins: Sequence[str] = ("d", "g", "s"),
        kind: Kind | None = None,
        symmetric: bool | None = None,
        technology: Technology | None = None,
    ) -> None:
        pins = pins.replace(",", " ").split() if isinstance(pins, str) else pins
        if not isinstance(pins, Sequence) or len(pins) < 2:
            raise FetsmithError(f"pins: give two names or more, such as ('a', 'k'), and not {pins!r}")
        self.name = name
        self.description = description
        self.technology = technology
        self._names = {TEMPERATURE.name}
        for pin in pins:
            self._claim(pin)
        self._statement = Statement(tuple(pins), pin_roles(pins, kind, symmetric))
        self._symbols = {TEMPERATURE}
        self._effect = self._group = ""
        self._needs: frozenset[str] = frozenset()

    @property
    def pins(self) -> tuple[str, ...]:
        """The pins, in the order of a netlist. An effect can add more."""
        return self._statement.terminals

    @property
    def roles(self) -> Roles:
        """What the model says that it is. For fetsmith itself."""
        declared = self._statement
        width, fingers = (name if name in declared.parameters else "" for name in ("w", "nf"))
        return replace(
            declared.roles, width=declared.roles.width or width, fingers=declared.roles.fingers or fingers
        )

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by name, those of effects last."""
        declared = self._statement.parameters
        waiting = self.name in ("ss22", "ss15") and self._statement.roles.kind != "small-signal"
        every = declared if DTEMP.name in self._names or waiting else declared | {DTEMP.name: DTEMP}
        return dict(sorted(every.items(), key=lambda item: bool(item[1].effect)))

    def parameter(
        self,
        name: str,
        default: float,
        unit: str = "",
        range: str = "(-inf, inf)",
        description: str = "",
        *,
        source: str = "",
        typical: float | None = None,
        integer: bool = False,
        fit: Fitted | None = None,
        needs: str | Iterable[str] = (),
    ) -> Symbol:
        """Declare a parameter. `typical` is a plausible value for one whose default switches an effect off.

        `fit="never"` marks a known value, which a fit holds. Lengths and whole numbers are that by default.
        `needs` names what the data must hold for a fit to move it, such as "temperatures".
        """
        if fit not in (None, *get_args(Fitted)):
            raise FetsmithError(f"parameter {name!r}: {unknown('fit', str(fit), get_args(Fitted))}")
        parameter = Parameter(
            name,
            float(default),
            unit,
            Range.parse(range),
            description,
            source,
            self._effect,
            typical,
            integer,
            fit or ("never" if integer or unit == "m" or name in ("w", DTEMP.name) else "auto"),
            needs=self._needs | evidence_named(needs, f"parameter {name!r}"),
            group=self._group,
        )
        if fault := parameter.fault(parameter.default):
            raise FetsmithError(f"parameter {name!r}: the default {fault}")
        symbol = self._declare(name)
        self._statement.parameters[name] = parameter
        return symbol

    def override(
        self,
        name: str,
        computed: Value,
        unit: str,
        range: str,
        description: str,
        *,
        needs: str | Iterable[str] = (),
    ) -> Symbol:
        """Declare a parameter that, when it is given, takes the place of a computed value."""
        given = self.parameter(name, UNSET, unit, range, description, needs=needs)
        return self.let(f"{name}_used", where(given - UNSET / 2, given, computed), unit, f"{name}, if given")

    @contextmanager
    def effect(self, name: str, *, needs: str | Iterable[str] = ()) -> Iterator[None]:
        """Make the parameters, nodes and branches declared in the block an optional effect.

        It is on when one of its parameters leaves its default. When it is off, its nodes and branches go,
        and its parameters become constants, which takes with them every term that they make zero.
        `needs` applies to each of its parameters.
        """
        outer = self._effect, self._needs
        self._effect, self._needs = name, self._needs | evidence_named(needs, f"effect {name!r}")
        try:
            yield
        finally:
            self._effect, self._needs = outer

    @contextmanager
    def group(self, title: str) -> Iterator[None]:
        """Put the parameters declared in the block under a title in the Verilog-A module."""
        outer, self._group = self._group, title
        try:
            yield
        finally:
            self._group = outer

    def node(
        self, name: str, *, otherwise: str = GROUND, pin_with: str = "", tied_to: str = "", slow: bool = False
    ) -> str:
        """Declare an internal node.

        Args:
            name: Its name, which is returned.
            otherwise: The node that it is the same as while its effect is off.
            pin_with: An effect that makes it a further pin.
            tied_to: The pin that testbenches then tie it to. Without one, they leave it open.
            slow: It holds a temperature or a trap's occupancy, which the outputs gm and gds keep fixed.
        """
        self._check_nodes(f"node {name!r}", otherwise)
        if tied_to and tied_to not in self.pins:
            raise FetsmithError(f"node {name!r}: {unknown('pin', str(tied_to), self.pins)}")
        self._claim(name)
        self._statement.nodes[name] = Node(self._effect, otherwise, pin_with, tied_to, slow)
        return name

    def voltage(self, plus: str, minus: str = GROUND) -> Symbol:
        """The voltage between two nodes."""
        self._check_nodes("voltage", plus, minus)
        symbol = Symbol(f"V({plus},{minus})")
        self._symbols.add(symbol)
        self._statement.probes[symbol] = (plus, minus)
        return symbol

    def let(
        self,
        name: str,
        value: Value,
        unit: str = "",
        description: str = "",
        *,
        within: tuple[float, float] | None = None,
    ) -> Symbol:
        """Name a quantity. `within` states bounds that always hold, which steadies a subcircuit."""
        expr = self._checked(value, f"quantity {name!r}")
        symbol = self._declare(name)
        self._statement.assignments[name] = Assignment(symbol, expr, unit, description, within)
        return symbol

    def output(
        self,
        name: str,
        value: Value,
        unit: str = "",
        description: str = "",
        *,
        within: tuple[float, float] | None = None,
    ) -> Symbol:
        """Like `let`, for a quantity that `sweep` prints and the module reports at the operating point."""
        symbol = self.let(name, value, unit, description, within=within)
        self._statement.outputs.append(name)
        return symbol

    def slope(self, quantity: Symbol, node: str) -> Expr:
        """For an output: a named quantity's derivative by a node's potential, with the other nodes held."""
        self._check_nodes("slope", node)
        if str(quantity) not in self._statement.assignments:
            raise FetsmithError(f"slope: {quantity} is no named quantity; name it with let()")
        return Slope(quantity, self.voltage(node))

    def current(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """A current from `plus` through the device to `minus`."""
        self._branch("current", name, plus, minus, value)

    def charge(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """A charge on `plus`, with its opposite on `minus`."""
        self._branch("charge", name, plus, minus, value)

    def resistor(self, plus: str, minus: str, value: Value, name: str = "", *, noise_at: Value = 0) -> None:
        """A resistance that may be zero, with the thermal noise of the temperature `noise_at` (K)."""
        self._branch("resistor", name, plus, minus, value, noise=4 * KB * noise_at * value)

    def inductor(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """An inductance that may be zero. It depends on parameters alone."""
        self._branch("inductor", name, plus, minus, value)

    def noise(self, plus: str, minus: str, density: Value, name: str = "", *, exponent: Value = 0) -> None:
        """A noise current of `density` / f^`exponent`, in A²/Hz."""
        self._branch("noise", name, plus, minus, density, exponent=exponent)

    def require(self, positive: Value, message: str) -> None:
        """Refuse, with `message`, a device for which this function of its parameters is not positive."""
        self._statement.requirements.append((self._checked(positive, "requirement"), message))

    def size(self, *, width: Symbol | None = None, fingers: Symbol | None = None) -> None:
        """Name the parameter that the currents are proportional to, and the number of fingers.

        A fit holds both, and `verify --qa` checks the scaling. By default they are `w` and `nf`.
        """
        declared = self._statement
        for role, symbol in (("width", width), ("fingers", fingers)):
            if symbol is not None:
                name = self._parameter_name("size", symbol)
                declared.parameters[name] = replace(declared.parameters[name], fit="never")
                declared.roles = replace(declared.roles, **{role: name})  # type: ignore[arg-type]

    def shell(self, element: str, value: Value, *parameters: Symbol) -> None:
        """Say where a pad, a lead or a series resistor is in this model, for `fit --shell` and `linearize`.

        Args:
            element: As `extract` names it: rg, rd, rs, lg, ld, ls, or a pad such as cpga.
            value: The element's value, such as `rdw / w`.
            parameters: Those that make it up, unless `value` is one. To set the element, the first is
                scaled and the others are made zero.
        """
        if element not in SHELL_ELEMENTS:
            raise FetsmithError(f"shell: {unknown('element', str(element), SHELL_ELEMENTS)}")
        names = tuple(self._parameter_name("shell", symbol) for symbol in parameters or (value,))
        roles, entry = self._statement.roles, ShellElement(self._checked(value, "shell"), names)
        self._statement.roles = replace(roles, shell={**roles.shell, element: entry})

    def symmetric_with(self, **values: Value) -> None:
        """Name the parameter values that make drain and source alike in DC, for the symmetry checks."""
        self._statement.roles = replace(self._statement.roles, symmetric=True)
        for name, value in values.items():
            if name not in self._statement.parameters:
                raise FetsmithError(
                    f"symmetric_with: {unknown('parameter', name, self._statement.parameters)}"
                )
            self._statement.symmetric[name] = self._checked(value, "symmetric_with")

    def _branch(self, kind: Any, name: str, plus: str, minus: str, value: Value, **more: Value) -> None:
        place = f"{kind} from {plus!r} to {minus!r}"
        self._check_nodes(place, plus, minus)
        taken = {branch.name for branch, _ in self._statement.branches}
        stem = name = name or f"{kind[0] if kind != 'charge' else 'q'}_{plus}_{minus}"
        self._check_spelling(name)
        while name in taken:
            name = f"{stem}_{len(taken)}"
        extras = {key: self._checked(extra, place) for key, extra in more.items()}
        branch = Branch(kind, name, plus, minus, self._checked(value, place), **extras)
        self._statement.branches.append((branch, self._effect))

    def _parameter_name(self, place: str, symbol: object) -> str:
        if str(symbol) not in self._statement.parameters:
            raise FetsmithError(f"{place}: {unknown('parameter', str(symbol), self._statement.parameters)}")
        return str(symbol)

    def _checked(self, value: Value, place: str) -> Expr:
        expr = supported(value, place) if value != 0 else S.Zero
        if strangers := sorted(map(str, expr.free_symbols - self._symbols)):
            raise FetsmithError(f"{place}: the symbol {strangers[0]!r} was not declared by this model")
        return expr

    def _check_nodes(self, place: str, *nodes: str) -> None:
        known = [*self._statement.terminals, *self._statement.nodes, GROUND]
        for node in nodes:
            if node not in known:
                raise FetsmithError(f"{place}: {unknown('node', str(node), known)}")

    def _check_spelling(self, name: str) -> None:
        # SPICE ignores case, so only one is allowed.
        if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise FetsmithError(f"the name {name!r} is not made of lower-case letters, digits and _")

    def _claim(self, name: str) -> None:
        self._check_spelling(name)
        if name in self._names:
            raise FetsmithError(f"the name {name!r} is used twice among nodes, parameters and quantities")
        self._names.add(name)

    def _declare(self, name: str) -> Symbol:
        self._claim(name)
        self._symbols.add(Symbol(name))
        return Symbol(name)


def statement(model: Model) -> Statement:
    """What a model has declared. A function, so that it stays out of Model's public surface."""
    return model._statement
