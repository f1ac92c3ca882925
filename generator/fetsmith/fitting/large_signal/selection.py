"""Which effects the data support: each must lower the cost by more than its penalty."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.errors import SimulationError
from fetsmith.fitting.large_signal.solver import Trial, minimise
from fetsmith.fitting.large_signal.variables import Variable
from fetsmith.network import Array

PENALTY = 12.0  # for an effect, as χ²
SCAN_PENALTY = 50.0  # for one that only a scan finds: among so many tries, one will always help a little
FIRST_STEPS = 5  # within which a further effect must begin to pay
IMPLAUSIBLE = 5.0  # in priors' spreads

Effects = Mapping[str, Sequence[Variable]]


def effects_in(trial: Trial, optional: Effects) -> list[str]:
    return list(dict.fromkeys(v.parameter.effect for v in trial.variables if v.parameter.effect in optional))


def is_better(challenger: Trial, holder: Trial, optional: Effects, penalty: float = PENALTY) -> bool:
    richer = max(challenger, holder, key=lambda trial: len(trial.variables))
    extra = len(_penalised(challenger, optional)) - len(_penalised(holder, optional))
    return challenger.cost(richer.loss) + extra * penalty * _small_sample_factor(richer) < holder.cost(
        richer.loss
    )


def pruned(trial: Trial, optional: Effects, tries: int = 100) -> Trial:
    """Without the effects that the others can stand in for: all at once if that works, else one by one."""
    needed, at_once = set[str](), True
    for _ in range(tries):
        if not (candidates := _dispensable(trial, set(effects_in(trial, optional)) - needed)):
            break
        candidates = candidates if at_once else candidates[:1]
        with suppress(SimulationError):
            simpler = minimise(_without(trial, candidates), 10, 2.0)
            if is_better(simpler, trial, optional):
                trial = simpler
                continue
        at_once = False
        if len(candidates) == 1:
            needed.update(candidates)
    return trial


def extended(trial: Trial, optional: Effects) -> Trial:
    """With the best of the few further effects that promise most, if it gains more than its penalty."""
    starts = []
    for effect in sorted(optional.keys() - effects_in(trial, optional)):
        if found := list(_starts(trial, optional[effect])):
            starts.append(max(found, key=lambda pair: pair[0]))
    best, present = trial, {*effects_in(trial, optional)}
    for gain, group in sorted(starts, key=lambda pair: -pair[0])[:3]:
        if gain > PENALTY:
            with suppress(SimulationError):
                start = trial.changed({v.name: v.centre for v in group}, [*trial.variables, *group])
                richer = minimise(start, FIRST_STEPS, 1.0)
                if not is_better(richer, trial, optional):
                    continue
                richer = minimise(richer, 20, 1.0)
                if is_better(richer, best, optional):
                    richer = pruned(richer, optional, tries=1)  # it may take another's place
                if (
                    is_better(richer, best, optional, SCAN_PENALTY)
                    and {*effects_in(richer, optional)} != present
                ):
                    best = richer
    return best


def substituted(trial: Trial, optional: Effects) -> Trial:
    """An effect that has to be implausibly strong may be standing in for another. Try without the worst."""
    deviations = [(u, v.parameter.effect) for v, u in zip(trial.variables, trial.position, strict=True)]
    deviation, effect = max((pair for pair in deviations if pair[1] in optional), default=(0.0, ""))
    if deviation > IMPLAUSIBLE:
        with suppress(SimulationError):
            others = {name: group for name, group in optional.items() if name != effect}
            rival = extended(minimise(_without(trial, [effect]), 5, 2.0), others)
            if is_better(rival, trial, optional):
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
        simpler = trial.changed(held, [v for v in trial.variables if v.name not in held])
        simpler = minimise(simpler, 5)
        if simpler.misfit(trial.loss) < trial.misfit(trial.loss) + PENALTY:
            return simpler
    return trial


def _penalised(trial: Trial, optional: Effects) -> list[str]:
    return [effect for effect in effects_in(trial, optional) if not any(v.expected for v in optional[effect])]


def _small_sample_factor(trial: Trial) -> float:
    """Raises the penalty where there are so few points that the parameters could fit their noise."""
    points = sum(trial.loss.counts)
    return points / max(points - len(trial.variables), points / 4)


def _without(trial: Trial, effects: Collection[str]) -> Trial:
    device = trial.problem.device
    off = {v.name: device.values[v.name] for v in trial.variables if v.parameter.effect in effects}
    return trial.changed(off, [v for v in trial.variables if v.name not in off])


def _dispensable(trial: Trial, effects: Collection[str]) -> list[str]:
    """Those that could go together at less than their penalty, to first order; the cheapest first."""
    if not effects:
        return []
    shifts = np.array([v.parameter.default - trial.values[v.name] for v in trial.variables]) / trial.rates

    def rise(gone: Collection[str]) -> float:
        members = [(i, v.parameter) for i, v in enumerate(trial.variables) if v.parameter.effect in gone]
        scaled = {p.effect for _, p in members if p.typical is not None}
        at = [i for i, p in members if p.typical is not None or p.effect not in scaled]
        # Their own priors go with them.
        from_data = np.linalg.inv(trial.covariance[np.ix_(at, at)]) - np.eye(len(at))
        return float(shifts[at] @ from_data @ shifts[at] - sum(trial.position[i] ** 2 for i, _ in members))

    expected = {v.parameter.effect for v in trial.variables if v.expected}
    penalty = {
        effect: 0.0 if effect in expected else PENALTY * _small_sample_factor(trial) for effect in effects
    }
    gone, left, before = list[str](), sorted(effects), 0.0
    while left:
        excess, cheapest = min((rise([*gone, effect]) - penalty[effect], effect) for effect in left)
        if excess > before:
            break
        gone, before = [*gone, cheapest], excess + penalty[cheapest]
        left.remove(cheapest)
    return gone


def _starts(trial: Trial, group: Sequence[Variable]) -> Iterator[tuple[float, list[Variable]]]:
    """Ways to start an effect, each with what it would gain at its best strength, to first order."""
    now = np.concatenate(trial.residuals)

    def unexplained(change: Array) -> Array:
        return change - trial.jacobian @ change @ trial.covariance @ trial.jacobian

    tried = trial
    for variant in _variants(trial, group):
        try:
            tried = tried.changed({v.name: v.centre for v in variant}, [*trial.variables, *variant])
        except SimulationError:
            continue
        change = trial.weights * (np.concatenate(tried.residuals) - now)
        new = unexplained(change)
        pull, size = -new @ (trial.weights * now), new @ change
        if size < 1e-9 and len(variant) == 1:
            return
        if pull > 0 and size > 1e-2:
            yield pull**2 / size, [_scaled(v, min(pull / size, 30.0)) for v in variant]


def _variants(trial: Trial, group: Sequence[Variable]) -> Iterator[list[Variable]]:
    """The effect as it is typically, and with each of its voltages moved into the data's range."""
    yield list(group)
    data = trial.problem.data
    top = max(np.abs(data.vds).max(), np.abs(data.vgs - data.vds).max())
    for variable in group:
        if variable.parameter.unit == "V" and variable.parameter.typical is None:
            for value in np.copysign(top * np.array([0.1, 0.3, 0.6, 0.9]), variable.centre):
                if value in variable.parameter.range:
                    moved = Variable.around(variable.parameter, float(value))
                    yield [moved if v is variable else v for v in group]


def _scaled(variable: Variable, strength: float) -> Variable:
    parameter = variable.parameter
    if parameter.typical is None:
        return variable
    value = parameter.default + strength * (variable.centre - parameter.default)
    return replace(variable, centre=value) if value in parameter.range and value else variable
