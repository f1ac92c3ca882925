"""Which parameters a fit may move, where they start, and which take typical values instead."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sympy import Expr, Symbol

from fetsmith.backends.numpy.code import evaluator
from fetsmith.constants import T_NOMINAL
from fetsmith.devices import Device
from fetsmith.errors import FetsmithError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.selection import Options
from fetsmith.fitting.core.variables import Variable
from fetsmith.symbolic import Parameter
from fetsmith.symbolic.lowering import effects_on
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.parameter import LEAKAGES, UNSET
from fetsmith.symbolic.program import TEMPERATURE, Assignment, needed
from fetsmith.symbolic.technology import Prior, Steps, Technology


@dataclass(frozen=True)
class Request:
    """What the user states, and what the data can show. `sheet` has the priors that a data sheet gave."""

    device: Device
    stated: frozenset[str]
    free: frozenset[str]
    fixed: frozenset[str]
    evidence: frozenset[str]
    sheet: Mapping[str, Prior]
    width: float | None = None  # an estimate, where the default cannot carry the currents
    rating: float | None = None  # in V, if the data show it

    @property
    def technology(self) -> Technology:
        return self.device.model.technology or Technology("")

    @property
    def priors(self) -> dict[str, Prior]:
        priors = dict(self.technology.priors)
        for evidence, others in self.technology.priors_with.items():
            priors |= others if evidence in self.evidence else {}
        return {name: priors[name] for name in self.device.model.parameters if name in priors}

    def is_open(self, name: str) -> bool:
        """Whether the user has said nothing of it."""
        return not any(name in names for names in (self.stated, self.free, self.fixed))

    def is_chosen(self, name: str) -> bool:
        """Whether the user set it, and not an earlier fit. An effect's default chooses nothing."""
        record, parameter = self.device.record, self.device.model.parameters[name]
        is_off = parameter.effect and self.device.values[name] == parameter.default
        return name in self.stated and not (is_off or (record and name in (*record.fitted, *record.assumed)))


@dataclass(frozen=True)
class Plan:
    """`standing` variables are fitted if the data show them, and `optional` effects if the data need them."""

    start: Device  # with the values that hold where nothing is fitted
    standing: tuple[Variable, ...]  # any that is an option too is on at first
    optional: Options
    asked: frozenset[str]  # by the user: these stay free, whatever the data say
    starts: Sequence[Mapping[str, float]] = ()  # further ones, in place of a scan
    steps: Sequence[Steps] = ()
    compiled: frozenset[str] = frozenset()

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys([*self.standing, *(v for group in self.optional.values() for v in group)]))

    def holding(self, names: Collection[str]) -> "Plan":
        """Without these parameters, and the optional effects that they belong to."""
        optional = {n: group for n, group in self.optional.items() if not any(v.name in names for v in group)}
        standing = tuple(v for v in self.standing if v.name not in names)
        return replace(self, standing=standing, optional=optional)


def plan_for(request: Request, starting: Mapping[str, float] | None = None) -> Plan:
    """A parameter is held unless the data have the evidence that it needs, or it is free."""
    device, free, parameters = request.device, request.free, request.device.model.parameters
    for name in free:
        if name in request.fixed:
            raise FetsmithError(f"parameter {name}: it cannot be both free and fixed")
        if parameters[name].integer:
            raise FetsmithError(f"parameter {name}: a whole number cannot be fitted; set it")
    sheet, steps = request.sheet, request.technology.steps if request.sheet else ()
    slots = {name for kind in steps for slot in kind.slots for name in slot}
    chosen = {_option(p) for n, p in parameters.items() if n in free | request.fixed or request.is_chosen(n)}
    # What an earlier fit switched on has to earn its place again.
    earned = [parameters[n] for n in slots | {name for name, prior in sheet.items() if prior.optional}]
    reset = {p.name: p.default for p in earned if _option(p) not in chosen and p.name in device.given}
    start = device.with_values(reset | _assumed(request) | dict(starting or {}))
    on = effects_on(device.model, start.values) | {parameters[name].effect for name in free}
    standing, optional = list[Variable](), dict[str, list[Variable]]()
    for name, parameter in parameters.items():
        if name in request.fixed or not (variable := _variable(request, start, parameter)):
            continue
        is_left_open = parameter.effect and parameter.effect not in on
        if name in sheet:
            is_left_open = sheet[name].optional and _option(parameter) not in chosen
            if not is_left_open and sheet[name].optional and parameter.effect not in on | {""}:
                continue  # the user holds its effect off
        (optional.setdefault(_option(parameter), []) if is_left_open else standing).append(variable)
    options = {
        option: tuple(replace(v, option=option, price=_price(request, group)) for v in group)
        for option, group in optional.items()
        if _can_start(option, group, parameters)
    }
    start = start.with_values({v.name: v.centre for v in standing if v.name in sheet})
    usual = {name for name, prior in sheet.items() if prior.assumed != "never"}
    first = [v for group in options.values() for v in group if v.name in usual]
    count = max((len(prior.starts) for prior in sheet.values()), default=0)
    starts = [{n: prior.starts[i] for n, prior in sheet.items() if prior.starts} for i in range(count)]
    left = [
        replace(kind, slots=[s for s in kind.slots if _option(parameters[s[0]]) not in chosen])
        for kind in steps
    ]
    plan = Plan(start, (*standing, *first), options, free, starts, left)
    return replace(plan, compiled=frozenset(slots | {v.name for v in plan.variables if v.is_declared}))


def unshown_values(request: Request, values: Mapping[str, float]) -> dict[str, float]:
    """What else shapes the effects that a fit has switched on, though its data cannot show it."""
    model, priors, found = request.device.model, request.priors, {}
    added = effects_on(model, values) - effects_on(model, request.device.values)
    for name, p in model.parameters.items():
        if p.effect not in added or not request.is_open(name) or values[name] != p.default:
            continue
        if (prior := priors.get(name)) and p.fit == "never" and _is_assumed(prior, request.evidence):
            found[name] = prior.typical or p.default
        elif p.fit == "auto" and p.default and not p.needs <= request.evidence and not request.sheet:
            found[name] = p.default
    return found


def names_behind(assignments: Iterable[Assignment], exprs: Sequence[Expr]) -> set[str]:
    """Of all the symbols on which these expressions rest."""
    exprs = [*exprs, *(assignment.expr for assignment in needed(list(assignments), exprs))]
    return {symbol.name for expr in exprs for symbol in expr.free_symbols}


def _variable(request: Request, start: Device, parameter: Parameter) -> Variable | None:
    name, evidence, is_free = parameter.name, request.evidence, parameter.name in request.free
    value, prior = start.values[name], request.priors.get(name)
    if (declared := request.sheet.get(name)) and declared.spread != 0:
        if not (is_free or parameter.needs & LEAKAGES <= evidence):
            return None
        is_start = value != parameter.default and declared.low < value < declared.high
        return Variable.declared(parameter, replace(declared, typical=value) if is_start else declared)
    automatic = {"auto", "dispersion"} if "dispersion" in evidence else {"auto"}
    is_shown = parameter.fit in automatic and not parameter.integer and parameter.needs <= evidence
    if request.sheet:  # its priors name all that currents and charges show
        is_shown &= not parameter.needs.isdisjoint({"rf", "dispersion"})
    is_shown |= bool(prior and prior.shown_by in evidence and not request.is_chosen(name))
    is_threshold = parameter.default == UNSET and parameter.unit == "V"
    if not (is_free or (is_shown and ("gate voltages" in evidence or not is_threshold))):
        return None
    if value == UNSET:
        value, sources = _computed(start, name)
        if not is_free and not sources.isdisjoint(request.free):
            return None  # it would cut off the parameter that the user wants fitted
    elif value == parameter.default and (parameter.effect or not prior or prior.assumed != "rf"):
        usual = prior.typical if prior and prior.typical is not None else parameter.typical
        value = value if usual is None else usual
    centre = float(np.clip(value, parameter.range.low, parameter.range.high))
    variable = Variable.within(parameter, centre, prior)
    if prior and prior.assumed == "always" and "curves" not in evidence:
        return replace(variable, spread=policy.FEW_BIASES_SPREAD * variable.spread)
    return variable


def _assumed(request: Request) -> dict[str, float]:
    """Typical values, where the model's defaults would mislead. The fit goes on from them.

    They are for the parameters of the model's core, and for those of an effect that the data cannot show.
    """
    parameters, evidence = request.device.model.parameters, request.evidence
    if request.sheet:
        held = {n: p.typical for n, p in request.sheet.items() if p.spread == 0 and p.typical is not None}
        return {n: x for n, x in held.items() if n not in request.stated | request.fixed}
    assumed = {
        name: prior.typical
        for name, prior in request.priors.items()
        if prior.typical is not None and _is_assumed(prior, evidence) and request.is_open(name)
        if not (parameters[name].effect and parameters[name].needs <= evidence)
    }
    assumed |= {request.device.model.roles.width: request.width} if request.width else {}
    # An effect's shape alone would switch it on, with nothing to do.
    strengths = [p for p in parameters.values() if p.effect and p.typical is not None]
    acting = {p.effect for p in strengths if p.name in assumed or (p.needs <= evidence and p.fit != "never")}
    idle = {p.effect for p in strengths} - acting
    return {name: value for name, value in assumed.items() if parameters[name].effect not in idle}


def _is_assumed(prior: Prior, evidence: Collection[str]) -> bool:
    return prior.assumed == "always" or (prior.assumed == "rf" and "rf" in evidence)


def _option(parameter: Parameter) -> str:
    return parameter.effect or parameter.name


def _price(request: Request, group: Sequence[Variable]) -> float:
    every = request.priors | dict(request.sheet)
    priors = [every[v.name] for v in group if v.name in every]
    if "rf" in request.evidence and any(prior.expected for prior in priors):
        return 0.0
    return 0.5 if any(prior.far for prior in priors) else 1.0


def _can_start(effect: str, group: list[Variable], parameters: Mapping[str, Parameter]) -> bool:
    """Not if all the parameters that give the effect its strength are held."""
    strengths = {p.name for p in parameters.values() if p.effect == effect and p.typical is not None}
    return not strengths or any(variable.name in strengths for variable in group)


def _computed(device: Device, name: str) -> tuple[float, set[str]]:
    """The value that an override would replace, and the names that it rests on."""
    assignments, used = statement(device.model).assignments.values(), [Symbol(f"{name}_used")]
    sources = names_behind(assignments, used)
    if any(source.startswith("V(") for source in sources):
        raise FetsmithError(f"parameter {name}: it replaces a value that depends on bias; set it or fix it")
    (value,) = evaluator(assignments, used)(device.values | {TEMPERATURE.name: T_NOMINAL})
    return float(value), sources
