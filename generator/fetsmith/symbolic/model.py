"""A Model: the one statement of a device, built up call by call."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import get_args

from sympy import Eq, Expr, Symbol

from fetsmith.constants import KB
from fetsmith.errors import FetsmithError, unknown
from fetsmith.symbolic.calls import Definition, Step
from fetsmith.symbolic.cells import CELLS
from fetsmith.symbolic.functions import Slope, Value, expression, where
from fetsmith.symbolic.parameter import UNSET, Fitted, Parameter, Range, evidence_named
from fetsmith.symbolic.program import GROUND, NO_END, TEMPERATURE, Assignment, Junction
from fetsmith.symbolic.roles import SHELL_ELEMENTS, Kind, Roles, ShellElement, pin_roles
from fetsmith.symbolic.statement import DTEMP, Node, Statement, check_spelling, check_texts, closed, real
from fetsmith.symbolic.technology import Technology

__all__ = ["GROUND", "Model", "statement"]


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
        thermal: The pin, if there is one, on which 1 V is 1 K of self-heating. Testbenches leave it open.
            They tie any other further pin, such as a substrate, to the source.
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
        thermal: str = "",
        technology: Technology | None = None,
    ) -> None:
        pins = pins.replace(",", " ").split() if isinstance(pins, str) else pins
        if not isinstance(pins, Sequence) or len(pins) < 2:
            raise FetsmithError(f"pins: give two names or more, such as ('a', 'k'), and not {pins!r}")
        check_texts("Model", name=name, description=description)
        self.name = name
        self.description = description
        self.technology = technology
        self._statement = Statement(tuple(pins))
        self._statement.roles = pin_roles(pins, kind, symmetric, thermal)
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
        own = () if declared.origin else declared.parameters  # elsewhere, w may be the width of one finger
        width, fingers = (name if name in own else "" for name in ("w", "nf"))
        return replace(
            declared.roles,
            width=declared.roles.width or width,
            fingers=declared.roles.fingers or fingers,
            cells="" if CELLS.name in declared.names else CELLS.name,
        )

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by name, those of effects last."""
        declared = self._statement
        every = declared.parameters | {p.name: p for p in (DTEMP, CELLS) if p.name not in declared.names}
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
        """Declare a parameter, which a device file sets and a netlist can override.

        Args:
            name: In lower case.
            default: Its value in SI units when none is given.
            unit: Such as "V" or "F/m". A device file can then write "2 mV".
            range: The values allowed, written like "(0, 1]" or "[0, inf)".
            description: A few words, which go into the generated code.
            source: Where the default comes from.
            typical: A plausible value, for a parameter whose default switches an effect off.
            integer: Whether it must be a whole number.
            fit: "never" marks a known value, which a fit holds. So are lengths and whole numbers.
            needs: What the data must hold for a fit to move it, such as "temperatures".
        """
        place = f"parameter {name!r}"
        check_texts(place, unit=unit, range=range, description=description, source=source)
        if fit not in (None, *get_args(Fitted)):
            raise FetsmithError(f"{place}: {unknown('fit', str(fit), get_args(Fitted))}")
        parameter = Parameter(
            name,
            real(place, default),
            unit,
            Range.parse(range),
            description,
            source,
            self._effect,
            None if typical is None else real(place, typical),
            integer,
            fit or ("never" if integer or unit == "m" or name in ("w", DTEMP.name) else "auto"),
            needs=self._needs | evidence_named(needs, place),
            group=self._group,
        )
        if fault := parameter.fault(parameter.default):
            raise FetsmithError(f"{place}: the default {fault}")
        symbol = self._statement.declare(name)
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
        return self.let(
            f"{name}_used",
            where(given - UNSET / 2, given, computed),
            unit,
            f"{name}, if given; {UNSET:g} stands for not given",
        )

    def switch(self, name: str, effect: str, description: str) -> Symbol:
        """Declare a parameter of 0 or 1 that is a constant either way, so what it turns off costs nothing.

        The device file sets it. The generated code has no such parameter, so a netlist cannot change it.
        """
        with self.effect(effect):
            symbol = self.parameter(name, 0, "", "[0, 1]", description, integer=True)
        self._statement.switches.append(name)
        return symbol

    def note(self, text: str) -> None:
        """Add a paragraph to the head of the generated code. In an effect, only while that is on."""
        self._statement.check_open("note")
        check_texts("note", text=text)
        self._statement.notes.append((" ".join(text.split()), self._effect))

    @contextmanager
    def effect(self, name: str, *, needs: str | Iterable[str] = ()) -> Iterator[None]:
        """Make the parameters, nodes and branches declared in the block an optional effect.

        It is on when one of its parameters leaves its default. When it is off, its nodes and branches go,
        and its parameters become constants, which takes with them every term that they make zero.
        `needs` applies to each of its parameters.
        """
        check_texts("effect", name=name)
        outer = self._effect, self._needs
        self._effect, self._needs = name, self._needs | evidence_named(needs, f"effect {name!r}")
        try:
            yield
        finally:
            self._effect, self._needs = outer

    @contextmanager
    def group(self, title: str) -> Iterator[None]:
        """Put the parameters declared in the block under a title in the Verilog-A module."""
        check_texts("group", title=title)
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
        self._statement.check_nodes(f"node {name!r}", otherwise)
        if tied_to and tied_to not in self.pins:
            raise FetsmithError(f"node {name!r}: {unknown('pin', str(tied_to), self.pins)}")
        self._statement.claim(name)
        self._statement.nodes[name] = Node(self._effect, otherwise, pin_with, tied_to, slow)
        return name

    def voltage(self, plus: str, minus: str = GROUND) -> Symbol:
        """The voltage between two nodes."""
        self._statement.check_nodes("voltage", plus, minus)
        symbol = Symbol(f"V({plus},{minus})")
        self._statement.symbols.add(symbol)
        self._statement.probes[symbol] = (plus, minus)
        return symbol

    def junction(self, plus: str, minus: str, thermal_voltage: Value, critical: Value) -> Symbol:
        """Like `voltage`, for a junction: Verilog-A limits Newton's steps in it, as SPICE's diode does.

        This changes no solution. A current that is proportional to `exp` or `limexp` of one voltage is
        limited without it.

        Args:
            plus: The anode.
            minus: The cathode.
            thermal_voltage: The rise in which the current grows by a factor e, such as n·kT/q.
                It is negative if the current grows as the voltage falls, as in a breakdown.
            critical: The voltage beyond which steps are limited, which is about where the junction turns on.
        """
        declared, place = self._statement, f"junction from {plus!r} to {minus!r}"
        declared.check_open(place)
        probe = self.voltage(plus, minus)
        thermal, turn_on = (declared.checked(value, place) for value in (thermal_voltage, critical))
        declared.junctions.append((Junction(probe, thermal, turn_on, NO_END * thermal), self._effect))
        return probe

    def let(
        self,
        name: str,
        value: Value,
        unit: str = "",
        description: str = "",
        *,
        within: tuple[float, float] | None = None,
    ) -> Symbol:
        """Name a quantity, which stays a variable in the generated code.

        `within` states bounds that always hold, which steadies a subcircuit.
        """
        # Those names are kept for the parameters.
        name = self._statement.unused(f"{name}_own", "0") if name in (DTEMP.name, CELLS.name) else name
        return self._quantity(name, value, unit, description, within)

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
        self._statement.check_open(f"output {name!r}")
        symbol = self._quantity(name, value, unit, description, within)
        self._statement.outputs.append(name)
        return symbol

    def function(
        self, body: Callable[..., Value], name: str = "", description: str = ""
    ) -> Callable[..., Expr]:
        """Make a Python function into one that the Verilog-A module states once and calls by name.

        Use it as a decorator, `@model.function`. The body runs once, on symbols. It can read the model's
        parameters and quantities, and name steps of its own with `let`. It returns one value.

        Args:
            body: Its arguments are those that have no default.
            name: By default the Python function's.
            description: For the comment above it. By default the first paragraph of its docstring.
        """
        declared, arguments = self._statement, _arguments(body, "function")
        name = name or getattr(body, "__name__", "").strip("_")
        check_spelling(name)
        description = description or " ".join((inspect.getdoc(body) or "").partition("\n\n")[0].split())
        if not arguments:
            raise FetsmithError(f"function {name!r}: it has no arguments; name its value with let()")
        outside = set(declared.symbols)
        symbols = tuple(declared.local(argument.lower()) for argument in arguments)
        steps: list[Step] = []
        outer, declared.steps = declared.steps, steps
        try:
            returned = expression(body(*symbols), f"function {name!r}")
            result = declared.checked(returned, f"function {name!r}")
        finally:
            declared.steps = outer
            declared.symbols = outside | declared.probes.keys()  # its own symbols mean nothing out there
        definition, read = closed(Definition(name, description, symbols, tuple(steps), result))
        written = tuple(replace(step, expr=declared.written.pop(step.symbol)) for step in steps)
        declared.written_functions[definition] = Definition(name, "", (*symbols, *read), written, returned)

        def call(*values: Value) -> Expr:
            if len(values) != len(arguments):
                raise FetsmithError(f"function {name!r}: give it the values {', '.join(arguments)}")
            return definition(*(expression(value, f"function {name!r}") for value in values), *read)

        return call

    def solve(
        self,
        name: str,
        equation: Callable[[Expr], Value],
        unit: str = "",
        description: str = "",
        *,
        start: Value = 0,
        scale: Value = 1,
    ) -> Symbol:
        """Name the quantity x for which `equation(x)` is zero. The simulator solves for it on a node.

        Args:
            name: The quantity's. Its node is `NAME_node`.
            equation: From x to a value that rises or falls steadily with it, and is about 1 in size.
                It may also return `Eq(left, right)`.
            unit: The unit of x.
            description: A few words, which go into the generated code.
            start: The value from which the simulator starts.
            scale: The size of x, if that is far from 1. One volt on the node stands for this much.
        """
        place = f"solve {name!r}"
        if len(_arguments(equation, place)) != 1:
            raise FetsmithError(
                f"{place}: the equation is a function of one unknown, such as lambda x: x - 1"
            )
        check_spelling(name)
        node = self.node(f"{name}_node")
        value = expression(start, place) + expression(scale, place) * self.voltage(node)
        solution = self.let(name, value, unit, description)
        residual = equation(solution)
        self.current(
            node, GROUND, residual.lhs - residual.rhs if isinstance(residual, Eq) else residual, node
        )
        return solution

    def slope(self, quantity: Symbol, node: str) -> Expr:
        """For an output: a named quantity's derivative by a node's potential, with the other nodes held."""
        self._statement.check_nodes("slope", node)
        if str(quantity) not in self._statement.assignments:
            raise FetsmithError(f"slope: {quantity} is no named quantity; name it with let()")
        return Slope(quantity, self.voltage(node))

    def current(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """A current from `plus` through the device to `minus`."""
        self._statement.add_branch(self._effect, "current", name, plus, minus, value)

    def charge(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """A charge on `plus`, with its opposite on `minus`."""
        self._statement.add_branch(self._effect, "charge", name, plus, minus, value)

    def resistor(self, plus: str, minus: str, value: Value, name: str = "", *, noise_at: Value = 0) -> None:
        """A resistance that may be zero, with the thermal noise of the temperature `noise_at` (K)."""
        place = f"resistor from {plus!r} to {minus!r}"
        density = 4 * KB * expression(noise_at, place) * expression(value, place)
        self._statement.add_branch(self._effect, "resistor", name, plus, minus, value, noise=density)

    def inductor(self, plus: str, minus: str, value: Value, name: str = "") -> None:
        """An inductance that may be zero. It depends on parameters alone."""
        self._statement.add_branch(self._effect, "inductor", name, plus, minus, value)

    def noise(self, plus: str, minus: str, density: Value, name: str = "", *, exponent: Value = 0) -> None:
        """A noise current of `density` / f^`exponent`, in A²/Hz."""
        self._statement.add_branch(self._effect, "noise", name, plus, minus, density, exponent=exponent)

    def require(self, positive: Value, message: str) -> None:
        """Refuse, with `message`, a device for which this function of its parameters is not positive."""
        self._statement.check_open("require")
        check_texts("require", message=message)
        self._statement.requirements.append((self._statement.checked(positive, "require"), message))

    def size(self, *, width: Symbol | None = None, fingers: Symbol | None = None) -> None:
        """Name the parameter that the currents are proportional to, and the number of fingers.

        A fit holds both, and `verify --qa` checks the scaling. By default they are `w` and `nf`.
        """
        declared = self._statement
        declared.check_open("size")
        for role, symbol in (("width", width), ("fingers", fingers)):
            if symbol is not None:
                name = self._statement.parameter_name("size", symbol)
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
        self._statement.check_open("shell")
        if element not in SHELL_ELEMENTS:
            raise FetsmithError(f"shell: {unknown('element', str(element), SHELL_ELEMENTS)}")
        names = tuple(self._statement.parameter_name("shell", symbol) for symbol in parameters or (value,))
        roles, entry = self._statement.roles, ShellElement(self._statement.checked(value, "shell"), names)
        self._statement.roles = replace(roles, shell={**roles.shell, element: entry})

    def symmetric_with(self, **values: Value) -> None:
        """Name the parameter values that make drain and source alike in DC, for the symmetry checks."""
        declared, place = self._statement, "symmetric_with"
        declared.check_open(place)
        declared.roles = replace(declared.roles, symmetric=True)
        for name, value in values.items():
            declared.symmetric[declared.parameter_name(place, name)] = declared.checked(value, place)

    def _quantity(
        self, name: str, value: Value, unit: str, description: str, within: tuple[float, float] | None
    ) -> Symbol:
        declared, place = self._statement, f"quantity {name!r}"
        check_texts(place, name=name, unit=unit, description=description)
        if within is not None:
            if not isinstance(within, Sequence) or len(within) != 2:
                raise FetsmithError(f"{place}: within is a pair of numbers, such as (0, 1)")
            within = real(place, within[0]), real(place, within[1])
        expr = declared.checked(value, place)
        if declared.steps is not None:
            symbol = declared.local(name)
            declared.steps.append(Step(symbol, expr, unit, description, within))
        else:
            symbol = declared.declare(name)
            declared.assignments[name] = Assignment(symbol, expr, unit, description, within)
        declared.written[symbol] = expression(value, place)
        return symbol

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: pins {' '.join(self.pins)}, {len(self.parameters)} parameters>"

    def _repr_markdown_(self) -> str:
        from fetsmith.symbolic.display import model_markdown

        return model_markdown(self.name, self.description, self.parameters, self._statement)


def _arguments(function: object, place: str) -> list[str]:
    """The names of those that have no default."""
    if not callable(function):
        raise FetsmithError(f"{place}: give a Python function, such as lambda x: x - 1, and not {function!r}")
    listed = inspect.signature(function).parameters.values()
    return [p.name for p in listed if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]


def statement(model: Model) -> Statement:
    """What a model has declared. A function, so that it stays out of Model's public surface."""
    return model._statement
