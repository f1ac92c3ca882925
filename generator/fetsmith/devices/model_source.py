"""A model that exists only in memory, as a Python file that builds it again. A device file can name that."""

import keyword
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from sympy import Expr, Symbol
from sympy.printing.str import StrPrinter

from fetsmith.constants import KB
from fetsmith.symbolic import Model, Parameter
from fetsmith.symbolic.calls import Call, Definition
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.program import TEMPERATURE, Branch
from fetsmith.symbolic.special import BUILT_IN
from fetsmith.symbolic.statement import Node, Statement

HEADING = "# Written by fetsmith, from a model that was built in a notebook or a script."
_FROM_SYMPY = (
    "Abs", "E", "Rational", "asinh", "atan", "atanh", "cos", "erf", "erfc", "exp", "log", "sin", "sinh",
    "sqrt", "tanh",
)  # fmt: skip
_FROM_FETSMITH = ("Model", "limexp", "maximum", "minimum", "ramp", "softplus", "where")
_TAKEN = {*_FROM_SYMPY, *_FROM_FETSMITH, *keyword.kwlist, "model", "inf"}


def model_source(model: Model) -> str:
    """Python that declares what the model's author declared, through Model's public methods alone."""
    declared, roles = statement(model), statement(model).roles
    code = _Printer(declared)
    lines = [
        HEADING,
        f"from sympy import {', '.join(_FROM_SYMPY)}",
        "",
        f"from fetsmith import {', '.join(_FROM_FETSMITH)}",
    ]
    options: dict[str, Any] = {
        "pins": model.pins,
        "kind": roles.kind,
        "symmetric": roles.symmetric,
        "thermal": roles.thermal,
    }
    if model.technology:
        lines.append("from fetsmith import Prior, Technology")
        lines += ["from fetsmith.symbolic.technology import Assumption"] * bool(model.technology.assumptions)
        # A function cannot be written out, so a later fit of the saved model is a general one.
        options["technology"] = replace(model.technology, data_sheet=None, switch="", steps=())
    lines += [
        "",
        'inf = float("inf")',
        f"model = Model({_arguments(model.name, model.description, **options)})",
    ]
    nodes = [(node.effect, _node(name, node)) for name, node in declared.nodes.items()]
    parameters = [(p.effect, _parameter(p, declared)) for p in declared.parameters.values()]
    notes = [(effect, f"model.note({text!r})") for text, effect in declared.notes]
    for name, assignment in list(declared.assignments.items())[: declared.own_quantities]:
        method, value = "output" if name in declared.outputs else "let", code(assignment.expr)
        more = _arguments(assignment.unit, assignment.description, within=assignment.within)
        code.lines.append(f"{_variable(name)} = model.{method}({name!r}, {value}, {more})")
    branches = [(effect, _branch(branch, code)) for branch, effect in declared.branches]
    branches += [
        (
            effect,
            "model.junction({!r}, {!r}, {}, {})".format(
                *declared.probes[j.probe], *map(code, j.expressions[:2])
            ),
        )
        for j, effect in declared.junctions
    ]
    rules = [f"model.require({code(test)}, {message!r})" for test, message in declared.requirements]
    rules += [f"model.symmetric_with(**{{{name!r}: {code(v)}}})" for name, v in declared.symmetric.items()]
    sizes = {"width": roles.width, "fingers": roles.fingers}
    rules += [f"model.size({role}={_variable(name)})" for role, name in sizes.items() if name]
    rules += [
        f"model.shell({element!r}, {code(entry.value)}, {', '.join(map(_variable, entry.parameters))})"
        for element, entry in roles.shell.items()
    ]
    parts = [lines, _in_effects(notes + nodes + parameters), code.lines, _in_effects(branches), rules]
    return "\n\n".join(filter(None, map("\n".join, parts))) + "\n"


def _variable(name: str) -> str:
    """Models' names are in lower case, so one that ends in a capital is free."""
    return f"{name}_X" if name in _TAKEN else name


def _arguments(*values: object, **options: object) -> str:
    """Options that are empty are left to their defaults, but for `symmetric`, whose default depends."""
    named = [f"{key}={value!r}" for key, value in options.items() if key == "symmetric" or not _empty(value)]
    return ", ".join([*map(repr, values), *named])


def _empty(value: object) -> bool:
    return value is None or value is False or value in ("", [])


def _in_effects(lines: list[tuple[str, str]]) -> Iterator[str]:
    for effect, group in groupby(lines, key=lambda line: line[0]):
        if effect:
            yield f"with model.effect({effect!r}):"
        for _, text in group:
            yield from (f"{'    ' * bool(effect)}{line}" for line in text.split("\n"))


def _node(name: str, node: Node) -> str:
    options = {key: value for key, value in vars(node).items() if key != "effect"}
    return f"model.node({_arguments(name, **options)})"


def _parameter(p: Parameter, declared: Statement) -> str:
    if p.name in declared.switches:
        call = f"switch({_arguments(p.name, p.effect, p.description)})"
    else:
        span = f"{'[('[p.range.low_open]}{p.range.low!r}, {p.range.high!r}{'])'[p.range.high_open]}"
        options = {
            "source": p.source,
            "typical": p.typical,
            "integer": p.integer,
            "fit": p.fit,
            "needs": sorted(p.needs),
        }
        call = f"parameter({_arguments(p.name, p.default, p.unit, span, p.description, **options)})"
    line = f"{_variable(p.name)} = model.{call}"
    return f"with model.group({p.group!r}):\n    {line}" if p.group else line


def _branch(branch: Branch, code: "_Printer") -> str:
    more = f", exponent={code(branch.exponent)}" if branch.exponent != 0 else ""
    if branch.noise != 0:
        more = f", noise_at={code(branch.noise / (4 * KB * branch.value))}"
    return (
        f"model.{branch.kind}({branch.plus!r}, {branch.minus!r}, {code(branch.value)}, {branch.name!r}{more})"
    )


class _Printer(StrPrinter):
    """Prints an expression as Python. The model's own functions are added to `lines` as they are met."""

    printmethod = ""  # an expression's own `_sympystr` is for people

    def __init__(self, declared: Statement) -> None:
        super().__init__()
        self._probes = declared.probes
        self._functions = dict(BUILT_IN)
        self.lines: list[str] = []

    def __call__(self, expr: Expr) -> str:
        return str(self.doprint(expr))

    def _print_Symbol(self, symbol: Symbol) -> str:
        if symbol in self._probes:
            return f"model.voltage({_arguments(*self._probes[symbol])})"
        return "model.temperature" if symbol == TEMPERATURE else _variable(symbol.name)

    def _print_Float(self, number: Expr) -> str:
        return repr(float(number))

    def _print_Rational(self, number: Expr) -> str:
        return f"Rational({number.p}, {number.q})"

    def _print_Function(self, expr: Expr) -> str:
        if isinstance(expr, Call):
            return f"{self._function(expr.definition)}({', '.join(map(self, expr.inputs))})"
        kind = type(expr).__name__
        if kind == "Slope":
            return f"model.slope({self(expr.args[0])}, {self._probes[expr.args[1]][0]!r})"
        forms = {
            "Ramp": "ramp({}, 1)",
            "Where": "where({}, {}, {})",
            "Piece": "where({} > 0, {}, {})",
            "Shortcut": "where({} > 0, {}, {})",
            "Larger": "maximum({}, {})",
            "Smaller": "minimum({}, {})",
        }
        return forms.get(kind, f"{kind}({{}})").format(*map(self, expr.args))

    def _function(self, definition: Definition) -> str:
        if definition not in self._functions:
            body = [
                f"    {self(step.symbol)} = model.let({step.symbol.name!r}, {self(step.expr)}, "
                f"{_arguments(step.unit, step.description, within=step.within)})"
                for step in definition.steps
            ] + [f"    return {self(definition.result)}"]
            name = self._functions[definition] = f"{definition.name}_F{len(self._functions)}"
            self.lines += [
                f"def {name}({', '.join(map(self, definition.arguments))}):",
                *body,
                f"{name} = model.function({name}, {_arguments(definition.name, definition.description)})",
            ]
        return self._functions[definition]
