"""A series resistor whose inner node carries its current, at one volt an ampere, rather than a potential.

An ordinary resistor gets its current from the difference of two potentials. At 400 V and a few milliohms the
rounding of that difference is far above a simulator's current tolerance, and a power stage then takes
millions of iterations. This form has no such difference, and is exact at zero ohms too.
"""

from sympy import Expr, Rational, S

from fetsmith.constants import KB
from fetsmith.symbolic import Model


class Access:
    """Branches of the intrinsic device end on `node`. Its potential is that of `outer`, less `drop`."""

    def __init__(
        self, model: Model, outer: str, node: str, resistance: Expr, crowding: Expr = S.Zero
    ) -> None:
        """The resistance starts to grow by the square of `crowding` times the current."""
        self.outer, self.node = outer, model.node(node, otherwise=outer)
        self._model, self._resistance = model, resistance
        flow = model.voltage(node)
        self.drop = model.let(f"drop_{node[0]}", resistance * flow, "V", "across the series resistor")
        # Far out, the current goes as the drop to the power 3/4. With less, Newton's method overshoots.
        load = model.let(f"crowding_{node[0]}", 1 + 8 * (crowding * flow) ** 2)
        share = model.let(f"carried_{node[0]}", load ** Rational(-1, 8))
        self.current = model.let(f"i_{node}", flow * share, "A")
        model.current(outer, node, self.current, f"flow_{node[0]}")
        differential = resistance * 4 * load / (3 * load + 1) / share
        self.differential = model.let(f"rdiff_{node[0]}", differential, "ohm", "differential resistance")

    def add_noise(self, temperature: Expr) -> None:
        density = thermal_noise_density(self._resistance, temperature)
        self._model.noise(self.outer, self.node, density, f"thermal_{self.node[0]}")


def thermal_noise_density(resistance: Expr, temperature: Expr) -> Expr:
    """4kT/R in A²/Hz, and nothing where there is no resistor."""
    return 4 * KB * temperature * resistance / (resistance**2 + 1e-18)
