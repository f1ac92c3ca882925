"""Traps that fill and empty at different rates: gate lag, drain lag and dynamic on-resistance."""

from sympy import Expr, sqrt

from fetsmith.symbolic import GROUND, Model, maximum, minimum, ramp

SWITCH_WIDTH = 2e-4
"""The change from emission to capture is rounded over this much occupancy."""


class Traps:
    def __init__(self, model: Model) -> None:
        self._model = model
        declare = model.parameter
        with model.effect("gate lag", needs="dispersion"):
            gate_shift = declare(
                "dvtg",
                0,
                "V",
                "[0, 5]",
                "threshold shift with the gate's traps full",
                typical=0.1,
                fit="dispersion",
            )
            self._depth = declare(
                "vtrapg",
                1,
                "V",
                "[0.1, 50]",
                "range of Vgs around threshold over which the gate's traps fill",
                needs="curves",
            )
            self._gate = _Population(model, "gate")
        with model.effect("drain lag", needs="dispersion"):
            drain_shift = declare(
                "dvtd",
                0,
                "V",
                "[0, 5]",
                "threshold shift with the drain's traps full",
                typical=0.2,
                fit="dispersion",
            )
            growth = declare(
                "krtrap",
                0,
                "",
                "[0, 100]",
                "relative rise of rdw with the drain's traps full",
                typical=0.5,
                fit="dispersion",
                needs="output curves",
            )
            self._half = declare(
                "vtrapd",
                20,
                "V",
                "[0.5, 1000]",
                "Vds that fills half of the drain's traps",
                needs="output curves",
            )
            self._drain = _Population(model, "drain")
        with model.effect("knee walk-out", needs="curves"):
            note = "with the drain's traps full, divides the current near Vds = 0 by 1 + kwalk"
            self._walk = declare("kwalk", 0, "", "[0, 100]", note, fit="never")
            self._reach = declare(
                "vwalk", 3, "V", "[0.1, 100]", "Vds at which half of kwalk is left", fit="never"
            )
        with model.effect("current collapse", needs="curves"):
            note = "with the drain's traps full, divides the current at any Vds by 1 + kitrap"
            self._collapse = declare("kitrap", 0, "", "[0, 100]", note, fit="never")
        with model.effect("trap release"):
            note = "beyond Vds = 1/krelease, the drain's traps empty again"
            self._release = declare("krelease", 0, "1/V", "[0, 1]", note, fit="never")
        model.symmetric_with(krtrap=0)
        self.drain_occupancy = self._drain.occupancy
        self.threshold_shift = gate_shift * self._gate.occupancy + drain_shift * self.drain_occupancy
        self.resistance_factor = 1 + growth * self.drain_occupancy

    def current_factor(self, vds: Expr) -> Expr:
        """Trapped charge pinches the channel beyond the gate, until the drain's field sweeps it open."""
        filled = maximum(self.drain_occupancy, 0)
        return 1 / (1 + self._walk * filled / (1 + (vds / self._reach) ** 2) + self._collapse * filled)

    def drive(self, gate_drive: Expr, vds_abs: Expr) -> None:
        """Say what fills them: a gate below threshold, and a high drain voltage."""
        with self._model.effect("gate lag"):
            opening = self._model.let("gate_opening", gate_drive / self._depth)
            self._gate.settle_to((1 - opening / sqrt(1 + opening**2)) / 2)
        with self._model.effect("drain lag"):
            # In a power transistor, the holes that a high field frees neutralise the buffer's charge.
            self._drain.settle_to(vds_abs / (vds_abs + self._half) / (1 + (self._release * vds_abs) ** 6))


class _Population:
    """Traps whose occupancy, from 0 to 1, is the potential of a node."""

    def __init__(self, model: Model, end: str) -> None:
        self._model, side = model, end[0]
        self._capture = model.parameter(
            f"tauc{side}", 1e-7, "s", "[1e-12, 1e4]", f"capture time of the {end}'s traps", fit="never"
        )
        self._emission = model.parameter(
            f"taue{side}", 1e-4, "s", "[1e-12, 1e4]", f"emission time of the {end}'s traps", fit="never"
        )
        self._node = model.node(f"trap_{side}", slow=True)
        self._state = model.voltage(self._node)
        # Only a solver's steps reach these limits.
        self.occupancy = model.let(f"occupancy_{side}", maximum(minimum(self._state, 1.1), -0.005))

    def settle_to(self, settled: Expr) -> None:
        """Rise towards `settled` with the capture time, and fall towards it with the emission time."""
        model, node = self._model, self._node
        lack = model.let(f"{node}_lack", settled - self._state)
        filling = lack + (self._emission / self._capture - 1) * ramp(lack, SWITCH_WIDTH)
        model.current(GROUND, node, filling / 1000, node)
        model.charge(node, GROUND, self._emission * self._state / 1000, f"c{node}")
