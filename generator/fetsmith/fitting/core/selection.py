"""Which effects the data support. One rule decides, `is_better`; the rest only choose what to try."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.errors import SimulationError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.policy import PENALTY
from fetsmith.fitting.core.solver import Tolerances, Trial, minimise
from fetsmith.fitting.core.variables import Variable

Options = Mapping[str, Sequence[Variable]]
"""The variables of each effect that is left to the data."""


def is_better(challenger: Trial, holder: Trial, penalty: float = PENALTY) -> bool:
    """Whether its cost is lower, with a penalty for each effect that it adds.

    Several that it drops save one penalty between them, or the idle ones would pay for dropping a good one.
    """
    simpler, richer = sorted((holder, challenger), key=lambda trial: len(trial.variables))
    extra = max(sum(options_in(challenger).values()) - sum(options_in(holder).values()), -1)
    return challenger.cost(richer.loss) + extra * _raised(penalty, richer, simpler) < holder.cost(richer.loss)


def _raised(penalty: float, richer: Trial, simpler: Trial) -> float:
    """More is asked where few points let the parameters fit their noise, or a sheet's misses are alike.

    Less is asked where every term is missed by more than any noise, which chance cannot then be blamed for.
    """
    penalty /= 3 if min(simpler.usual_misses, default=0) > policy.BEYOND_NOISE else 1
    points = sum(count for _, count in richer.loss)
    few = points / max(points - len(richer.variables), points / 4) if points else 1.0
    missed = simpler.misfit(of=Tolerances)
    is_poor = missed > policy.POOR_SHEET * len(simpler.weights)
    return max(penalty * few, policy.LEAST_SHARE * missed / (3 if is_poor else 1))


def options_in(trial: Trial) -> dict[str, float]:
    """The effects that the data switched on, with their prices."""
    return {v.option: v.price for v in trial.variables if v.option}


def without(trial: Trial, options: Collection[str]) -> Trial:
    off = trial.problem.device.values
    return trial.holding({v.name: off[v.name] for v in trial.variables if v.option in options})


def pruned(trial: Trial, tries: int = 100) -> Trial:
    """Without the effects that the others can stand in for: many at once if that works, or else fewer."""
    needed, most = set[str](), len(trial.variables)
    for _ in range(tries):
        if not (candidates := _dispensable(trial, options_in(trial).keys() - needed)[:most]):
            break
        with suppress(SimulationError):
            if is_better(simpler := minimise(without(trial, candidates), 10, 2.0), trial):
                trial = simpler
                continue
        most = max(len(candidates) // 2, 1)
        if len(candidates) == 1:
            needed.update(candidates)
    return trial


def grown(trial: Trial, options: Options) -> Trial:
    """With the effect that helps most from its typical values, for as long as one pays."""
    left = [name for name in options if name not in options_in(trial)]
    while left:
        paying = {}
        for name in left:
            with suppress(SimulationError):
                richer = trial.adding(options[name])
                acts = richer.jacobian[len(trial.variables) :].any()
                if acts and is_better(richer := minimise(richer, 30, 0.3), trial):
                    paying[name] = richer
        # One that is cheap as it acts beyond the data must not stand in for one that acts within them.
        left = sorted(paying, key=lambda name: (-options[name][0].price, paying[name].cost(trial.loss)))
        trial = paying[left.pop(0)] if left else trial
    return trial


def extended(trial: Trial, options: Options) -> Trial:
    """With the best of the few further effects that a scan finds promising, if it pays."""
    starts = []
    for name in sorted(options.keys() - options_in(trial)):
        if found := list(_starts(trial, options[name])):
            starts.append(max(found, key=lambda pair: pair[0]))
    best = trial
    for gain, group in sorted(starts, key=lambda pair: -pair[0])[:3]:
        if gain > PENALTY:
            with suppress(SimulationError):
                if not is_better(richer := minimise(trial.adding(group), 5, 1.0), trial):
                    continue
                if is_better(richer := minimise(richer, 20, 1.0), best):
                    richer = pruned(richer, tries=1)  # it may take another's place
                if is_better(richer, best, policy.SCAN_PENALTY) and options_in(richer) != options_in(trial):
                    best = richer
    return best


def substituted(trial: Trial, options: Options) -> Trial:
    """An effect that has to be implausibly strong may be standing in for another. Try without the worst."""
    deviations = [(u, v.option) for v, u in zip(trial.variables, trial.position, strict=True) if v.option]
    deviation, worst = max(deviations, default=(0.0, ""))
    if deviation > policy.IMPLAUSIBLE:
        with suppress(SimulationError):
            others = {name: group for name, group in options.items() if name != worst}
            if is_better(rival := extended(minimise(without(trial, [worst]), 5, 2.0), others), trial):
                return rival
    return trial


def without_idle(trial: Trial, asked: Collection[str]) -> Trial:
    """Hold what the data say nothing about at its start, and what they drive towards zero at zero."""
    reach = np.linalg.norm(trial.jacobian, axis=1)
    held, device = {}, trial.problem.device
    for v, u, size, spread in zip(trial.variables, trial.position, reach, trial.spreads, strict=True):
        vanishing = v.logarithmic and u * v.spread < -4 and abs(u) * spread * v.spread > 1
        if vanishing and 0 in v.parameter.range:
            held[v.name] = 0.0
        elif size < 0.5 * (v.spread if v.logarithmic else 1.0) and v.name not in asked:
            held[v.name] = device.values[v.name]
    if not held:
        return trial
    with suppress(SimulationError):
        simpler = minimise(trial.holding(held), 5)
        if simpler.misfit(trial.loss) < trial.misfit() + PENALTY:
            return simpler
    return trial


def _dispensable(trial: Trial, options: Collection[str]) -> list[str]:
    """Those that could go together at less than their penalty, to first order; the cheapest first."""
    if not options:
        return []
    shifts = np.array([v.parameter.default - trial.values[v.name] for v in trial.variables]) / trial.rates

    def rise(gone: Collection[str]) -> float:
        members = [(i, v) for i, v in enumerate(trial.variables) if v.option in gone]
        scaled = {v.option for _, v in members if v.is_strength}
        at = [i for i, v in members if v.is_strength or v.option not in scaled]
        # Their own priors go with them.
        from_data = np.linalg.inv(trial.covariance[np.ix_(at, at)]) - np.eye(len(at))
        return float(shifts[at] @ from_data @ shifts[at] - sum(trial.position[i] ** 2 for i, _ in members))

    penalty = {name: price * _raised(PENALTY, trial, trial) for name, price in options_in(trial).items()}
    gone, left, before = list[str](), sorted(options), 0.0
    while left:
        excess, cheapest = min((rise([*gone, name]) - penalty[name], name) for name in left)
        if excess > before or (gone and excess + penalty[cheapest] > max(penalty.values())):
            break
        gone, before = [*gone, cheapest], excess + penalty[cheapest]
        left.remove(cheapest)
    return gone


def _starts(trial: Trial, group: Sequence[Variable]) -> Iterator[tuple[float, list[Variable]]]:
    """Ways to start an effect, each with what it would gain at its best strength, to first order."""
    tried, now = trial, np.concatenate(trial.residuals)
    for variant in _variants(trial, group):
        try:
            tried = tried.changed({v.name: v.centre for v in variant}, [*trial.variables, *variant])
        except SimulationError:
            continue
        strength, gain = trial.promise(np.concatenate(tried.residuals) - now)
        if gain > 1e-2 * strength**2:  # else the variables could do the same
            yield float(gain), [_scaled(v, min(float(strength), 30.0)) for v in variant]


def _variants(trial: Trial, group: Sequence[Variable]) -> Iterator[list[Variable]]:
    """The effect as it is typically, and with each of its voltages moved into the data's range."""
    yield list(group)
    data = trial.problem.data
    top = max(np.abs(data.vds).max(), np.abs(data.vgs - data.vds).max())
    for variable in group:
        if variable.parameter.unit == "V" and not (variable.is_strength or variable.is_declared):
            for value in np.copysign(top * np.array([0.1, 0.3, 0.6, 0.9]), variable.centre):
                if value in variable.parameter.range:
                    yield [v.moved(float(value)) if v is variable else v for v in group]


def _scaled(variable: Variable, strength: float) -> Variable:
    parameter = variable.parameter
    value = parameter.default + strength * (variable.centre - parameter.default)
    is_scaled = variable.is_strength and value in parameter.range and value
    return replace(variable, centre=value) if is_scaled else variable
