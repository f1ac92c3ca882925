"""The values of an executed module, as a graph in which equal computations are one node.

SymPy would take minutes over the hundred thousand operations of a large model, most of which a card folds
away. Only what is left of this graph becomes SymPy.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from lark import Tree

from fetsmith.symbolic.program import Stage

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative,
    "pow": np.power, "exp": np.exp, "ln": np.log, "sqrt": np.sqrt, "abs": np.abs, "floor": np.floor,
    "max": np.maximum, "min": np.minimum, "sin": np.sin, "cos": np.cos, "atan": np.arctan, "tanh": np.tanh,
    "asinh": np.arcsinh, "atanh": np.arctanh,
    "where": lambda test, positive, otherwise: np.where(test > 0, positive, otherwise),
}  # fmt: skip
_LARGEST_EXPONENT = 240  # ngspice has trouble with numbers above about 1e100
_TRIALS = 400
_KEEP_WHOLE = ("add", "sub", "mul", "neg", "abs", "max", "min")


class Test(NamedTuple):
    """Whether `node` > 0, or its opposite."""

    node: "Node"
    holds: bool = True

    def __invert__(self) -> "Test":
        return Test(self.node, not self.holds)

    @property
    def on_card(self) -> bool:
        """Its outcome with the card's values. A test of the bias can come out either way."""
        return self.node.stage == Stage.BIAS or (self.node.value > 0) == self.holds


Path = tuple[Test, ...]
"""The tests that lead to a statement."""


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One of `FUNCTIONS` of its `args`, or else something that `data` describes:

    constant, parameter, given (a parameter is), temperature, probe (a voltage), flow (a branch's current),
    state (a variable's value from the last evaluation), refusal, noise, ddt, idt and ddx.
    """

    op: str
    args: tuple["Node", ...] = ()
    data: Any = None
    stage: Stage = Stage.PARAMETER
    value: float = math.nan  # on the card at 27 °C, unless it depends on bias
    low: float = -math.inf  # with any card and bias
    high: float = math.inf
    whole: bool = False
    path: Path = ()  # outside it, this operation may not be finite
    reads: frozenset["Node"] = frozenset()  # the probes, flows, noise sources, ddt and idt that it rests on
    name: str = ""  # of the first variable that held it
    source: Tree | None = None  # the statement that computed it

    @property
    def is_constant(self) -> bool:
        return self.op == "constant"


class Graph:
    """Makes nodes, and works out at once what is known."""

    def __init__(self) -> None:
        self.path: Path = ()
        self.source: Tree | None = None
        self._nodes: dict[Hashable, list[Node]] = {}
        self._divisions: dict[Node, list[Path]] = {}  # where the module divides by each divisor
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: float) -> Node:
        value = float(value)
        if not math.isfinite(value):
            return Node("constant", value=value, path=self.path, source=self.source)
        return self.leaf("constant", value, value=value, low=value, high=value, whole=value.is_integer())

    def leaf(self, op: str, data: Hashable, **fields: Any) -> Node:
        if (op, data) not in self._nodes:
            node = Node(op, (), data, source=self.source, **fields)
            node.reads = frozenset([node] if op in ("probe", "flow") else [])
            self._nodes[op, data] = [node]
        return self._nodes[op, data][0]

    def operator(self, op: str, *args: Node, data: Any = None) -> Node:
        """What is no function of its arguments' present values."""
        node = Node(op, args, data, Stage.BIAS, path=self.path, source=self.source)
        node.reads = frozenset([node] if op in ("noise", "ddt", "idt") else []).union(
            *(a.reads for a in args)
        )
        return node

    def __call__(self, op: str, *operands: Node | float) -> Node:
        args = tuple(a if isinstance(a, Node) else self.constant(a) for a in operands)
        if (known := self._simplified(op, args)) is not None:
            return known
        stage = max(a.stage for a in args)
        value = math.nan if stage == Stage.BIAS else float(FUNCTIONS[op](*(a.value for a in args)))
        if all(a.is_constant for a in args):
            return self.constant(value)
        path = self._domain(op, args, stage) if _can_fail(op, args) else ()
        twins = self._nodes.setdefault((op, frozenset(args) if op in ("add", "mul") else args), [])
        holding = set(path if twins else ())
        for twin in twins:
            if holding.issuperset(reversed(twin.path)):  # in an unrolled loop, only their last tests differ
                return twin
        reads = max((a.reads for a in args), key=len)
        if not all(a.reads <= reads for a in args):
            reads = reads.union(*(a.reads for a in args))
        whole = op == "floor" or (op in (*_KEEP_WHOLE, "where") and all(a.whole for a in args[-2:]))
        twins.append(
            Node(op, args, None, stage, value, *_bounds(op, args), whole, path, reads, "", self.source)
        )
        return twins[-1]

    def choose(self, test: Test, value: Node, otherwise: Node) -> Node:
        return self("where", test.node, *((value, otherwise) if test.holds else (otherwise, value)))

    def truth(self, test: Test) -> Node:
        return self.choose(test, self.one, self.zero)

    def test(self, node: Node) -> Test:
        """Whether it is not zero."""
        if node.op == "where" and {*node.args[1:]} == {self.zero, self.one}:
            return Test(node.args[0], node.args[1] is self.one)
        return Test(self("abs", node))

    def all_of(self, path: Path) -> Test:
        """One test that holds where a whole path does."""
        joint = path[0]
        for test in path[1:]:
            joint = Test(self.choose(joint, self.truth(test), self.zero))
        return joint

    def outcome(self, test: Test) -> bool | None:
        """If it is certain on the present path."""
        if test.node.low > 0 or test.node.high <= 0:
            return (test.node.low > 0) == test.holds
        if test.node.is_constant:
            return test.on_card
        return True if test in self.path else False if ~test in self.path else None

    def _domain(self, op: str, args: tuple[Node, ...], stage: Stage) -> Path:
        """As few of the present tests as are known to keep an operation finite."""
        path = tuple(test for test in self.path if test.node.stage <= stage)
        operand = args[-1] if op == "div" else args[0]
        for test in path:
            low, high = _limits(test, operand)
            if high < _LARGEST_EXPONENT if op == "exp" else op != "atanh" and low > 0:
                return (test,)
        if op != "div":
            return path
        safe = self._divisions.setdefault(operand, [])
        if (earlier := next((known for known in safe if {*known} <= {*path}), None)) is None:
            safe.append(path)
        return path if earlier is None else earlier

    def _simplified(self, op: str, args: tuple[Node, ...]) -> Node | None:
        zero, one, first, last = self.zero, self.one, args[0], args[-1]
        match op:
            case "where" if args[1] is last or first.low > 0:
                return args[1]
            case "where" if first.high <= 0:
                return last
            case "where" if first.op == "where" and {*first.args[1:]} == {zero, one}:
                return self.choose(self.test(first), args[1], last)
            case "where" if args[1].op == last.op == "probe" and args[1].data[0] == last.data[0]:
                # Where drain and source change places, a simulator then has one derivative less to carry.
                if between := self._nodes.get(("probe", (args[1].data[1], last.data[1]))):
                    return self("sub", last, self("where", first, between[0], zero))
            case "add" if zero in args:
                return last if first is zero else first
            case "mul" | "div" if first is zero or (op == "mul" and last is zero):
                return zero
            case "mul" if first is one:
                return last
            case "mul" | "div" | "pow" if last is one:
                return first
            case "pow" if last is zero or first is one:
                return one
            case "sub" if last is zero or first is last:
                return first if last is zero else zero
            case "sub" if first is zero:
                return self("neg", last)
            case "neg" if first.op == "neg":
                return first.args[0]
            case "abs" if first.low >= 0:
                return first
            case "floor" if first.whole:
                return first
        return None


def _limits(test: Test, x: Node) -> tuple[float, float]:
    """The least and the greatest x where a test holds that compares it with a number."""
    node = test.node
    if node is x or (node.op == "sub" and node.args[0] is x and node.args[1].is_constant):
        bound, is_lower = 0.0 if node is x else node.args[1].value, test.holds
    elif node.args[-1:] == (x,) and (node.op == "neg" or (node.op == "sub" and node.args[0].is_constant)):
        bound, is_lower = 0.0 if node.op == "neg" else node.args[0].value, not test.holds
    else:
        return -math.inf, math.inf
    if is_lower:
        return math.nextafter(bound, math.inf) if test.holds else bound, math.inf
    return -math.inf, bound


def _can_fail(op: str, args: tuple[Node, ...]) -> bool:
    first, last = args[0], args[-1]
    if op == "pow" and last.is_constant and last.whole and last.value > 0:
        return False
    if op == "div":
        return last.low <= 0 <= last.high
    return op in ("exp", "pow", "atanh") or (op in ("ln", "sqrt") and first.low <= 0)


def _bounds(op: str, args: tuple[Node, ...]) -> tuple[float, float]:
    """Enough to end a loop whose counter a test can advance, and to decide tests by parameters' ranges."""
    a, b = args[0], args[-1]
    match op:
        case "add":
            return a.low + b.low, a.high + b.high
        case "sub":
            return a.low - b.high, a.high - b.low
        case "neg":
            return -a.high, -a.low
        case "mul":
            corners = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
            return max(min(corners), 0.0 if a is b else -math.inf), max(corners)
        case "where":
            return min(args[1].low, b.low), max(args[1].high, b.high)
        case "max" | "min":
            pick = max if op == "max" else min
            return pick(a.low, b.low), pick(a.high, b.high)
        case "abs":
            return max(-a.high, 0.0), max(-a.low, a.high)
        case "sqrt":
            return math.sqrt(max(a.low, 0.0)), math.inf
    return (0.0 if op == "exp" else -math.inf), math.inf


def walk(
    roots: Iterable[Node], parts: Callable[[Node], Sequence[Node]] = lambda node: node.args
) -> Iterator[Node]:
    """Every node that the roots rest on, once, and after its parts."""
    seen: set[Node] = set()
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        node, is_ready = waiting.pop()
        if is_ready:
            yield node
        elif node not in seen:
            seen.add(node)
            waiting += [(node, True), *((part, False) for part in reversed(parts(node)))]


def evaluate(roots: Sequence[Node], fixed: Mapping[Node, Any]) -> list[Any]:
    """Their values on the card, but with the numbers or arrays `fixed`. An operator passes its operand on."""
    known: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(roots):
            if node in fixed:
                known[node] = fixed[node]
            elif node.op in FUNCTIONS:
                known[node] = FUNCTIONS[node.op](*(known[a] for a in node.args))
            else:
                known[node] = (
                    known[node.args[0]] if node.args else node.value if node.stage < Stage.BIAS else 0.0
                )
    return [known[root] for root in roots]


def trial_biases(roots: Iterable[Node], decades: tuple[float, float] = (-3, 3)) -> dict[Node, Any]:
    """Seeded values of either sign for the voltages and currents that the roots read."""
    random, count = np.random.default_rng(0), _TRIALS
    size = 10 ** random.uniform(*decades, count)
    unknowns = {node.data: node for node in walk(roots) if node.op in ("probe", "flow")}
    return {node: size * random.uniform(-1, 1, count) for node in unknowns.values()}


def turning_points(roots: Sequence[Node], tests: Sequence[Node]) -> Iterator[dict[Node, Any]]:
    """The trial biases at any temperature, and then sets of them ever nearer to where each test turns.

    Random biases alone would miss a narrow window between two tests, or within one.
    """
    random, biases = np.random.default_rng(0), trial_biases(roots)
    for node in (node for node in walk(roots) if node.op == "temperature"):
        biases[node] = random.uniform(220, 500, _TRIALS)
    yield biases
    points, rows = np.array(list(biases.values())), np.arange(len(tests))
    best, least = np.zeros((len(biases), len(tests))), np.full(len(tests), np.inf)
    for turn in range(40 if biases and tests else 0):
        found = evaluate(tests, biases)
        misses = np.array([np.nan_to_num(np.abs(x), nan=np.inf) + np.zeros(points.shape[1]) for x in found])
        nearest = misses.argmin(axis=1)
        is_nearer = misses[rows, nearest] < least
        best[:, is_nearer], least = points[:, nearest[is_nearer]], np.minimum(least, misses[rows, nearest])
        points = np.repeat(best, 8, axis=1)
        points *= 1 + 0.65**turn * random.uniform(-1, 1, points.shape)
        biases = dict(zip(biases, points, strict=True))
        if turn % 8 == 7:
            yield biases


def matters(
    roots: Sequence[Node],
    one_way: Mapping[Node, Any],
    another: Mapping[Node, Any],
    biases: Mapping[Node, Any] | None = None,
) -> bool:
    """Whether the roots, where finite, differ between two sets of values at these or the trial biases."""
    biases = biases or trial_biases(roots)
    pairs = zip(evaluate(roots, {**biases, **one_way}), evaluate(roots, {**biases, **another}), strict=True)
    return any(np.any(np.isfinite(a) & (a != b)) or not np.any(np.isfinite(a)) for a, b in pairs)
