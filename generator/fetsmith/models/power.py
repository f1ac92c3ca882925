"""What a power transistor has beyond an RF one."""

from sympy import Expr

from fetsmith.models.effects.capacitance import add_drain_dependent_cgs, add_on_state_charge
from fetsmith.models.effects.plates import add_further_steps
from fetsmith.models.fet import Fet


def add_power_charges(fet: Fet, threshold: Expr) -> None:
    """The effects that a data sheet's capacitances and gate charge call for. `threshold` is that at 300 K."""
    model, nodes = fet.model, (fet.drain, fet.gate, fet.source)
    add_further_steps(model, fet.w, nodes, fet.vgd, fet.vds)
    add_drain_dependent_cgs(model, fet.w, nodes, fet.vgs, fet.vds)
    ends = {"source": (fet.source, fet.vgs), "drain": (fet.drain, fet.vgd)}
    add_on_state_charge(model, fet.w, threshold, fet.gate, ends)
