"""Find the intrinsic device behind a model's series resistors, and what can be said of it by formula.

A Verilog-A module cannot solve its own circuit. It can report gm or Cgs only where the circuit is simple
enough for a formula to be exact, and this module says where that is.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sympy import Expr, S

from fetsmith.symbolic.program import GROUND, Branch, needed
from fetsmith.symbolic.statement import Statement


class Terminal(NamedTuple):
    """A terminal of the intrinsic device."""

    node: str  # where its branches end
    outer: str  # a branch from there to `node` is its series resistor, and not intrinsic
    moves: Mapping[str, int]  # what one volt on it does to the nodes that the equations read
    resistance: Expr  # differential, from there to the pin


class Intrinsic:
    """Each pin's terminal is at the end of the resistors and inductors in series with it."""

    def __init__(self, declared: Statement) -> None:
        self._declared = declared
        self._branches = [branch for branch, _ in declared.branches]
        self._leads: dict[str, list[Branch]] = {}  # in series with each pin
        self._outside = {GROUND}  # the nodes before the terminals
        self._slow = set(declared.slow)
        self.terminals = {pin: self._follow(pin) for pin in declared.terminals if pin not in self._slow}
        self._ends = {terminal.node for terminal in self.terminals.values()}
        self._others = {*declared.nodes, *self._slow} - self._ends - self._outside

    def has_current(self, pin: str) -> bool:
        """Whether the pin's DC current is the sum of the currents that leave its terminal."""
        return all(b in self._leads[pin] for b in self._at(pin) if b.is_series)

    def has_charge(self, pin: str) -> bool:
        """Whether the charges on the pin's terminal are all of its intrinsic charge."""
        conducting = [b for b in self._at(pin) if b.kind == "current" or b.is_series]
        hidden = self._others | self._outside - {GROUND}
        return self._charges_are_placed() or all(hidden.isdisjoint((b.plus, b.minus)) for b in conducting)

    @property
    def has_capacitances(self) -> bool:
        """Whether the intrinsic charges lie between the terminals, and depend on those alone."""
        charges = [b for b in self._of_kind("charge") if not self._ends.isdisjoint((b.plus, b.minus))]
        return self._charges_are_placed() and self._reads(charges) <= {*self._ends, GROUND}

    @property
    def has_conductances(self) -> bool:
        """Whether it is currents between its terminals, behind resistors that bias does not change."""
        declared, roles = self._declared, self._declared.roles
        currents = [b for b in self._of_kind("current") if not self._ends.isdisjoint((b.plus, b.minus))]
        resistors = [b for leads in self._leads.values() for b in leads if b.kind == "resistor"]
        # The formula for the drops in the resistors knows of three terminals, and of no ground.
        three = {self.terminals[pin].node for pin in (*roles.ports, roles.source)}
        touched = self._reads(currents) | {end for b in currents for end in (b.plus, b.minus)}
        zero_when_off = {p.name for p in declared.parameters.values() if p.effect and p.default == 0}
        return (
            all(map(self.has_current, self.terminals))
            and touched <= (three if resistors else {*self._ends, GROUND})
            and not self._reads(resistors)
            and all(
                str(b.value) in zero_when_off for b, effect in declared.branches if effect and b in resistors
            )
        )

    def _charges_are_placed(self) -> bool:
        """Each is intrinsic, or a pad, or the state of a node of its own; and not all of them are pads."""
        ends = [{b.plus, b.minus} - {GROUND} for b in self._of_kind("charge")]
        ends = [pair for pair in ends if not (len(pair) == 1 and pair <= self._others)]
        intrinsic = [pair for pair in ends if not pair <= self._outside]
        return all(pair <= self._ends for pair in intrinsic) and bool(intrinsic or not ends)

    def _follow(self, pin: str) -> Terminal:
        path, resistance = [pin], S.Zero
        leads = self._leads[pin] = []
        while not any(path[-1] in (b.plus, b.minus) for b in self._of_kind("current")):
            onward = [
                (branch, end)
                for branch in self._of_kind("resistor", "inductor")
                for start, end in ((branch.plus, branch.minus), (branch.minus, branch.plus))
                if start == path[-1] and branch not in leads
            ]
            if len(onward) != 1 or onward[0][1] not in self._declared.nodes or onward[0][1] in path:
                break
            branch, end = onward[0]
            leads.append(branch)
            path.append(end)
            resistance += branch.value if branch.kind == "resistor" else 0
        self._outside.update(path[:-1])
        return Terminal(path[-1], path[-1], {path[-1]: 1}, resistance)

    def _of_kind(self, *kinds: str) -> list[Branch]:
        return [branch for branch in self._branches if branch.kind in kinds]

    def _at(self, pin: str) -> list[Branch]:
        return [b for b in self._branches if self.terminals[pin].node in (b.plus, b.minus)]

    def _reads(self, branches: Iterable[Branch]) -> set[str]:
        """The nodes that their values depend on, slow ones aside."""
        values = [branch.value for branch in branches]
        values += [a.expr for a in needed(self._declared.assignments.values(), values)]
        pairs = [self._declared.probes.get(symbol, ()) for value in values for symbol in value.free_symbols]
        return {node for pair in pairs if not set(pair) <= {*self._slow, GROUND} for node in pair}
