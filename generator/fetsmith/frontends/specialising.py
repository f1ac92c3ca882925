"""Execute a module again and again, until all that its card decides is folded away."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.frontends.circuit import Circuit, is_short
from fetsmith.frontends.execution import Condition, Execution
from fetsmith.frontends.expressions import Setting
from fetsmith.frontends.graph import Node, Test, evaluate, matters, turning_points, walk
from fetsmith.frontends.module import Module
from fetsmith.frontends.tokens import error_at
from fetsmith.symbolic.program import GROUND, Stage

_CALL_DEPTH = 8000  # Python's, for long chains of `else if` and for unrolled loops
_MOST_TESTS = 100  # that are searched for hidden state: those nearest to it
_TRIAL_VALUES = np.array([0.0, 1e-9, 1e-3, 1.0, 1e3, 1e9, -1.0])


@dataclass(frozen=True)
class Specialised:
    """A module for one card."""

    run: Execution
    circuit: Circuit
    outputs: dict[str, Node]
    lost_outputs: list[str]  # those that cannot be translated
    unset: list[str]  # variables that may be read before they are set, where no trial showed that to matter


@contextmanager
def room_to_execute() -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _CALL_DEPTH))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        sys.setrecursionlimit(limit)


def specialise(module: Module, card: Mapping[str, float], thermal: str) -> Specialised:
    """`thermal` is the pin, if any, that stands for a rise of temperature."""
    setting = Setting(card)
    while True:
        before = len(setting.folded), len(setting.same_node), len(setting.differentiated)
        run = Execution(module, setting).run()
        check_stops(run.stops, {})
        _collapse(run, thermal)
        for test in run.shorts:
            _fold(run, _deciding(test))
        circuit = Circuit(run)
        needed = list(walk([*run.refusals, *circuit.roots], circuit.parts))
        obstacles = [node for node in needed if _is_obstacle(node, circuit)]
        for node in obstacles:
            _avoid(run, node)
        _fold_switches(run, needed, circuit)
        if before == (len(setting.folded), len(setting.same_node), len(setting.differentiated)):
            break
    for node in obstacles:
        raise _refusal(node, module)
    unset = _check_state(run)
    _tame(run, circuit, circuit.roots, needed)
    return Specialised(run, circuit, *_outputs(run, circuit), unset)


def happening(conditions: Sequence[Condition], values: Mapping[str, float]) -> Iterator[Condition]:
    """Those that hold at any bias, on the card with these other values."""
    conditions = [c for c in conditions if all(test.node.stage < Stage.BIAS for test in c.path)]
    tests = list(dict.fromkeys(test.node for condition in conditions for test in condition.path))
    changed = {n: values[n.data] for n in walk(tests) if n.op == "parameter" and n.data in values}
    found = dict(zip(tests, evaluate(tests, changed), strict=True))
    return (c for c in conditions if all((found[test.node] > 0) == test.holds for test in c.path))


def check_stops(stops: Sequence[Condition], values: Mapping[str, float]) -> None:
    for stop in happening(stops, values):
        raise error_at(stop.source, f"the module stops with these parameters: {stop.message}".rstrip(": "))


def _collapse(run: Execution, thermal: str) -> None:
    """Merge the ends of each short circuit. A pin stays, and only a thermal pin gives way to the ground."""
    same, module = run.setting.same_node, run.module
    order = [GROUND, *module.pins, *module.nodes]
    for branch in (branch for branch in run.contributions if is_short(run, branch)):
        kept, lost = sorted((same.get(end, end) for end in branch[:2]), key=order.index)
        if kept != lost and (lost not in module.pins or (kept, lost) == (GROUND, thermal)):
            same.update({node: kept for node in order if same.get(node, node) == lost})


def _leaves(node: Node) -> list[Node]:
    return [leaf for leaf in walk([node]) if leaf.op in ("parameter", "given")]


def _deciding(test: Node) -> list[Node]:
    """The few parameters that can turn a test. If some are zero, those switch the matter off, and suffice."""
    leaves, count = _leaves(test), len(_TRIAL_VALUES)
    zeros = [leaf for leaf in leaves if leaf.value == 0]

    def turned(trials: Mapping[Node, Any]) -> Any:
        return (np.broadcast_to(evaluate([test], trials)[0], (len(leaves), count)) > 0) != (test.value > 0)

    def with_each(base: Mapping[Node, float], values: Any) -> dict[Node, Any]:
        """A row of trials for each leaf, in which only that one changes."""
        rows = np.arange(len(leaves))[:, None]
        return {
            leaf: np.where(rows == i, np.clip(values, leaf.low, leaf.high), base.get(leaf, leaf.value))
            for i, leaf in enumerate(leaves)
        }

    alone = list(compress(leaves, turned(with_each({}, _TRIAL_VALUES)).any(axis=1)))
    ones = dict.fromkeys(zeros, 1.0)
    if not alone and turned(ones).any():  # as where both factors of a product are zero
        alone = list(compress(leaves, ~turned(with_each(ones, 0.0)).any(axis=1)))
    return [leaf for leaf in alone if leaf in zeros] or alone


def _fold(run: Execution, leaves: Iterable[Node]) -> None:
    run.setting.folded.update(leaf.data for leaf in leaves)


def _is_obstacle(node: Node, circuit: Circuit) -> bool:
    if node.op == "ddx":
        return False
    return node.op in ("refusal", "floor", "flow", "idt") and node not in circuit.replaced


def _avoid(run: Execution, obstacle: Node) -> None:
    """Fold the parameters by which the card does not meet it, if there are any."""
    if closed := [test for test in obstacle.path if not test.on_card]:
        _fold(run, _deciding(closed[0].node) or _leaves(closed[0].node))
    elif obstacle.args and obstacle.args[0].stage == Stage.PARAMETER:  # a rounded value, or a loop's count
        _fold(run, (obstacle.op == "refusal" and _deciding(obstacle.args[0])) or _leaves(obstacle.args[0]))


def _refusal(node: Node, module: Module) -> FetsmithError:
    if node.op == "refusal":
        return node.data
    what = "the current of a whole pin in an equation"
    if node.op == "floor":
        what = "rounding to a whole number, of a value that depends on bias or temperature,"
    return error_at(node.source or module.name, f"{what} cannot be translated")


def _fold_switches(run: Execution, needed: list[Node], circuit: Circuit) -> None:
    """Real parameters that only choose between equations: by a whole value, or by not being given."""

    def operands(node: Node) -> Sequence[Node]:
        is_choice = node.op == "where" and node.args[0].stage < Stage.BIAS
        return node.args[1:] if is_choice else circuit.parts(node)

    in_values = set(walk(circuit.roots, operands))
    tests = {n.args[0] for n in needed if n.op == "where" and n.stage == Stage.BIAS > n.args[0].stage}
    for test in tests:
        for leaf in _leaves(test):
            is_switch = leaf.op == "parameter" and leaf not in in_values and leaf.value in range(-1, 10)
            if is_switch or (leaf.op == "given" and _is_flag(test, leaf)):
                run.setting.folded.add(leaf.data)


def _is_flag(test: Node, given: Node) -> bool:
    """Whether the test asks if a parameter is given, and does not merely use its value."""
    return given in walk([test], lambda node: () if node.name.endswith("_used") else node.args)


def _check_state(run: Execution) -> list[str]:
    """Refuse a variable whose value from the last evaluation changes this one."""
    suspects = {key: tree for key, tree in run.read_unset.items() if key in run.written}
    if not suspects:
        return []
    declarations = tuple(run.written[key] for key in suspects)
    trial = Execution(run.module, replace(run.setting, remembered=declarations)).run()
    roots = [node for pair in trial.contributions.values() for node in pair]
    states = [node for node in walk(roots) if node.op == "state"]
    blank = dict.fromkeys(states, 0.0)
    for biases in turning_points(roots, _tests_of(states, roots)) if states else ():
        if not matters(roots, blank, dict.fromkeys(states, math.e), biases):
            continue
        state = next((s for s in states if matters(roots, blank, blank | {s: math.e}, biases)), states[0])
        name = trial.read_unset[state.data].children[0]
        raise error_at(
            trial.read_unset[state.data],
            f"{name} can be read before it is set, and then keeps its last value: "
            "hidden state cannot be translated",
        )
    return [str(trial.read_unset[state.data].children[0]) for state in states]


def _tests_of(states: Iterable[Node], roots: Sequence[Node]) -> list[Node]:
    """Those of the bias or the temperature that decide whether a state reaches the roots."""
    reached, tests = set(states), dict[Node, None]()
    for node in (node for node in walk(roots) if not reached.isdisjoint(node.args)):
        reached.add(node)
        if node.op == "where":  # a test of several is a choice among them
            parts = walk(node.args[:1], lambda n: n.args if n.op == "where" else ())
            tests |= {part: None for part in parts if part.stage > Stage.PARAMETER and part.op != "where"}
    return list(tests)[:_MOST_TESTS]


def _is_broken(node: Node) -> bool:
    """Whether the card reaches it, and makes it the first step that is not finite."""
    if node.op == "div" and node.args[1].is_constant and not node.args[1].value:
        return True
    if node.stage == Stage.BIAS:
        is_infinite = node.op == "div" and node.args[1].value == 0
    else:
        is_infinite = not math.isfinite(node.value) and all(math.isfinite(a.value) for a in node.args)
    return is_infinite and (node.is_constant or all(test.on_card for test in node.path))


def _tame(run: Execution, circuit: Circuit, roots: list[Node], needed: Iterable[Node]) -> bool:
    """Where the card makes a step infinite whose result it does not use, have that step give zero."""
    g = run.graph
    broken = list(filter(_is_broken, needed))
    if broken and matters(roots, {}, dict.fromkeys(broken, 0.0)):
        if roots != circuit.roots:
            return False
        node = next((node for node in broken if matters(roots, {}, {node: 0.0})), broken[0])
        raise error_at(node.source or run.module.name, "with these parameters, a value here is not finite")
    for node in broken:
        if node.is_constant or (node.op == "div" and node.args[1] is g.zero):
            circuit.replaced[node] = g.zero
        else:
            g.path, first = node.path, node.args[0]
            domains = {"div": g("abs", node.args[-1]), "exp": g("sub", 700, first)}
            node.path = (*node.path, Test(domains.get(node.op, first)))
    return True


def _outputs(run: Execution, circuit: Circuit) -> tuple[dict[str, Node], list[str]]:
    outputs, lost = {}, []
    for declared in run.module.outputs:
        node = run.memory[run.scope[declared.name]].node
        if run.scope[declared.name] in run.written:
            circuit.prepare_output(node)
            needed = list(walk([node], circuit.parts))
            if any(_is_obstacle(part, circuit) for part in needed) or not _tame(run, circuit, [node], needed):
                lost.append(str(declared.name))
            else:
                outputs[str(declared.name)] = node
    return outputs, lost
