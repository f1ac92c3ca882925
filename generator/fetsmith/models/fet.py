"""What the three transistors share: everything around the channel.

A model declares its own parameters, makes a `Fet`, states its channel with that object's voltages, and hands
the channel back to `finish`. The effects beyond the papers act through those voltages and factors.
"""

from dataclasses import dataclass
from math import inf

from sympy import Expr, Rational, S, Symbol, sqrt, tanh

from fetsmith.constants import KB, Q
from fetsmith.models.access import Access
from fetsmith.models.effects.gate_current import add_gate_current
from fetsmith.models.effects.heating import Heating
from fetsmith.models.effects.lag import ChargingResistance, held_back
from fetsmith.models.effects.leakage import drain_leakage
from fetsmith.models.effects.noise import Noise
from fetsmith.models.effects.plates import add_field_plates
from fetsmith.models.effects.ratings import add_ratings
from fetsmith.models.effects.shell import add_shell, gate_access
from fetsmith.models.effects.transport import Transport
from fetsmith.models.effects.traps import Traps
from fetsmith.models.outputs import Terminal, add_standard_outputs
from fetsmith.symbolic import GROUND, Model, ramp, where
from fetsmith.symbolic.primitives import Shortcut

VDS_ROUNDING = 0.01
"""In V: |Vds| is rounded this much, which makes every derivative continuous where the ends swap."""
EFFECT_ROUNDING = 0.2
"""In V: the effects that grow with |Vds| start as Vds² over this range, as a switch's harmonics require."""
WILD_LOSS = 1e5
"""In W/m. Only a solver's trial steps lose this much by displacement currents, and it is then left out."""
LEAST_OVERDRIVE = 1e-12
"""In V: far too little to carry a current, and enough to divide by."""
INNER_NODES = (
    "The inner nodes d_int and s_int carry the currents of the series resistors, at 1 V per A, and not their "
    "potentials. At 400 V, the difference of two potentials across a milliohm is rounded by more than a "
    "simulator's current tolerance, and a power stage would stall. The nodes vgs and vds hold the intrinsic "
    "voltages."
)
_GROUP = "Access resistances and subthreshold"


@dataclass(frozen=True)
class Channel:
    """The intrinsic transistor. The charges are on the gate, with their opposites on that end."""

    current: Expr
    conductance: Expr  # with the channel's mean charge and no field: it sets the thermal noise
    source_charge: Expr
    drain_charge: Expr
    capacitance: Expr = S.Zero  # from the gate to the open channel: it sets the induced gate noise
    drain_share: Expr = S.Zero  # the part of `drain_charge` that follows `Fet.vgs`: it charges through Ri too
    bypass: Expr = S.Zero  # a current from drain to source beside the channel's, such as a body diode's


class Fet:
    """The frame of a transistor of width `w`. `rsw` and `rdw` are those parameters' defaults.

    `drain`, `gate` and `source` are the nodes that intrinsic branches end on. They carry currents (see
    `Access`), so take the intrinsic voltages from `vgs`, `vgd` and `vds`, never from those nodes. `vgs` is
    behind the charging resistance, where the channel and its source charge are. Any other branch from the
    gate to the source takes `vgs_direct`.
    """

    def __init__(self, model: Model, w: Symbol, *, rsw: float, rdw: float) -> None:
        self.model, self.w = model, w
        declare, let = model.parameter, model.let
        model.size(width=w)
        model.note(INNER_NODES)
        with model.group(_GROUP):
            source_resistance = declare("rsw", rsw, "ohm*m", "[0, 10]", "source resistance times width") / w
            drain_resistance = declare("rdw", rdw, "ohm*m", "[0, 10]", "drain resistance times width") / w
            self._nfactor = declare("nfactor", 1.2, "", "[0.5, 20]", "subthreshold ideality")

        self.heating, self.transport, self.traps = Heating(model, w), Transport(model), Traps(model)
        model.symmetric_with(rdw=source_resistance * w)
        self.temperature = self.heating.temperature
        self.thermal_voltage = let("phit", KB / Q * self.temperature, "V", "thermal voltage")

        outer = add_shell(model)
        warming, crowding = self.heating.resistance_factor, self.transport.crowding / w
        rd = let("rd", drain_resistance * warming * self.traps.resistance_factor, "ohm")
        rs = let("rs", source_resistance * warming, "ohm")
        model.shell("rd", rd, drain_resistance * w)
        model.shell("rs", rs, source_resistance * w)
        d = Access(model, outer["d"], "d_int", rd, crowding)
        s = Access(model, outer["s"], "s_int", rs, crowding)
        g = gate_access(model, w, outer["g"])
        self._accesses = d, g, s
        self.drain, self.gate, self.source = d.node, g.node, s.node

        self._charging = ChargingResistance(model, w)
        self._outer_vds = model.voltage(d.outer, s.outer)
        self.vgs = self._on_node(
            "vgs", model.voltage(g.outer, s.outer) - g.drop + s.drop - self._charging.drop
        )
        self.vgs_direct = let("vgs_direct", self.vgs + self._charging.drop, "V")
        self.vds = self._on_node("vds", self._outer_vds - d.drop + s.drop)
        self.vgd = let("vgd", self.vgs_direct - self.vds, "V")
        self.vds_abs = let("vds_abs", sqrt(self.vds**2 + VDS_ROUNDING**2), "V", "a smooth |Vds|")
        self._vds_size, self.reversal = reversal(model, self.vds)
        even = self.vds**2 * (self.vds**4 + EFFECT_ROUNDING**4) ** Rational(-1, 4)
        self.vds_even = let("vds_even", even, "V", "|Vds|, starting as a parabola", within=(0, inf))
        self.drain_pull = let("drain_pull", self.transport.drain_pull(self.vds_even), "V")

    def gate_drive(self, threshold: Expr) -> Symbol:
        """Vg - Vth at the end that acts as source. Adds the output `vth`, with the effects' shifts."""
        let = self.model.let
        gate = self.vgs + self.reversal
        shifted = threshold + self.traps.threshold_shift - self.transport.dibl * self.drain_pull
        shifted -= self.transport.reverse_lowering(self.reversal)
        self.vth = self.model.output("vth", shifted, "V", "threshold voltage")
        self._drive = let("vgt", gate - self.vth, "V", "gate drive at the end that acts as source")
        self.traps.drive(gate - threshold, self.vds_abs)
        return self._drive

    def overdrive(self, drive: Expr, order: int = 2, spread: Expr = S.Zero) -> Symbol:
        """`drive` above threshold, and a tail below it, for a current that starts as its `order`-th power.

        `spread` widens the tail by a voltage that does not follow the temperature.
        """
        ideality = order * (self._nfactor + self.transport.ndrain * self.drain_pull)
        width = self.model.let(
            "vtail", ideality * KB / Q * self.temperature + spread, "V", "width of the subthreshold tail"
        )
        return self.model.let("vov", ramp(drive, width) + LEAST_OVERDRIVE, "V", "smooth overdrive")

    def knee(self, vdsat: Expr) -> tuple[Symbol, Symbol]:
        """The drop along the channel, which follows Vds and then levels off at ±Vdsat, and its magnitude.

        That magnitude has the same sharp corner at Vds = 0 as the overdrive, and cancels it in the channel's
        mean overdrive. Anywhere else the corner would spoil a switch's harmonics, so use `drop_even`, which
        starts as a parabola and has become the magnitude well before the knee.
        """
        let, order = self.model.let, self.transport.knee
        depth = let("saturation", self.vds_abs / vdsat)
        onset = 6 * depth + 2 * self.vds_abs
        rounding = let("vds_rounding", Shortcut(onset - 19, 1, tanh(onset)))
        # A low power of |Vds| has a corner too. The default power, 8, has none.
        softening = let("knee_rounding", where(8 - order, rounding, 1))
        root = let("knee_root", -1 / order)
        # The same twice: the first has a power less, and the second is steadier in a subcircuit.
        faster, steadier = (
            (depth / softening) ** order * softening**2,
            depth**order * softening ** (2 - order),
        )
        share = (1 + Shortcut(softening, faster, steadier)) ** root
        share = Shortcut(depth - 10 ** (-16 * root), 1 / depth, share)  # the same, to rounding
        share = let("vds_share", share)
        even = share * self.vds_abs * rounding
        self.drop_even = let("vdrop_even", even, "V", "the drop's magnitude, starting as a parabola")
        return let("vdrop", share * self.vds, "V"), let("vdrop_abs", share * self._vds_size, "V")

    def finish(self, channel: Channel, overdrive: Expr, cds: Expr) -> None:
        """Connect the channel, with the effects around it, and add the usual outputs."""
        model, w, d, g, s = self.model, self.w, self.drain, self.gate, self.source
        factor = self.transport.current_factor(overdrive, self.vds_even) * self.traps.current_factor(self.vds)
        gain = model.let("channel_gain", factor)
        unlimited = model.let("ids_unlimited", gain * channel.current, "A")
        ids = model.let("ids", self.transport.limited(unlimited, w), "A", "channel current")
        with model.group(_GROUP):
            warmth = self.temperature / self.heating.reference
            leakage = drain_leakage(model, w, self.vds, self.vds_abs, self._drive, warmth)
        through = model.let("ithrough", ids + leakage + channel.bypass, "A")
        model.current(d, s, through, "ids")
        waiting = held_back(model, ids)
        model.current(s, d, waiting, "idelay")
        source_charge = model.let("qgs", channel.source_charge, "C")
        model.charge(g, s, source_charge, "qgs")
        model.charge(g, d, model.let("qgd", channel.drain_charge, "C"), "qgd")
        model.charge(d, s, model.let("qds", cds * self.vds, "C"), "qds")
        add_field_plates(model, w, (d, g, s), self.vgd, self.vds)
        gate_currents = add_gate_current(model, w, self.thermal_voltage, g, {s: self.vgs_direct, d: self.vgd})
        self.heating.dissipate(self._loss(through - waiting, gate_currents[s], gate_currents[d]))

        noise = Noise(model, w, self.temperature)
        self._charging.carry(source_charge + channel.drain_share, noise.temperature)
        # Two thirds of the capacitance in saturation, and none where the channel is symmetric or empty.
        saturated = self.vds / sqrt(self.vds**2 + overdrive**2)
        coupling = 2 * channel.capacitance / 3 * saturated * overdrive / (overdrive + self.thermal_voltage)
        noise.add(self._accesses, ids, gain * channel.conductance, coupling, gate_currents)
        add_ratings(model, self.vgs, self.vds)
        moves = {"vds": 1}, {"vgs": 1}, {"vgs": -1, "vds": -1}
        terminals = [
            Terminal(a.node, a.outer, m, a.differential) for a, m in zip(self._accesses, moves, strict=True)
        ]
        add_standard_outputs(model, terminals)

    def _loss(self, channel: Expr, gate_source: Expr, gate_drain: Expr) -> Expr:
        """The power lost in the channel, the junctions and every resistor, given the first two's currents.

        The plain sum of R·I² makes Newton's method swing between hot and cold. So the conducted currents are
        taken with the voltages outside the resistors, and what the capacitances' currents lose is added.
        """
        model, (d, g, s) = self.model, self._accesses
        into_drain, into_gate = channel - gate_drain, gate_source + gate_drain
        conducted = into_drain * self._outer_vds + into_gate * model.voltage(g.outer, s.outer)
        displaced = (d.drop - s.drop) * (d.current - into_drain) + (g.drop - s.drop) * (
            -d.current - s.current - into_gate
        )
        displaced = model.let("loss_displaced", displaced + self._charging.power, "W", "zero in DC")
        return conducted + where(WILD_LOSS * self.w - abs(displaced), displaced, 0)

    def _on_node(self, name: str, voltage: Expr) -> Symbol:
        """An intrinsic voltage on its own node, so that the channel has two derivatives and not eight."""
        probe = self.model.voltage(self.model.node(name))
        self.model.current(name, GROUND, probe - voltage, name)
        return probe


def reversal(model: Model, vds: Expr) -> tuple[Symbol, Symbol]:
    """A smooth |Vds| and max(-Vds, 0) that settle quickly. A slow tail makes the output conductance negative.

    The gate drive and the channel's drop must share them, or their difference ripples the capacitances.
    """
    # Without a unit it takes no node in a subcircuit, where it would lag each change of sign.
    smooth = Shortcut(abs(vds) - 100 * VDS_ROUNDING, abs(vds), (vds**8 + VDS_ROUNDING**8) ** Rational(1, 8))
    size = model.let("vds_size", smooth)
    return size, model.let("vds_reverse", (size - vds) / 2, "V", "how far the drain is below the source")


def partition(model: Model, capacitance: Expr, mean: Expr, drop: Expr, bowing: Expr) -> tuple[Symbol, Symbol]:
    """A linear channel's charge, shared between source and drain after Ward and Dutton (1978).

    `mean` is the overdrive halfway between the ends' potentials, `drop` their difference, and `bowing` the
    ratio of that drop to the one which would empty the channel's middle.
    """
    even = model.let(
        "q_even", capacitance * (mean / 2 + drop * bowing / 24), "C", "half the channel's charge"
    )
    odd = model.let(
        "q_odd", capacitance * drop * (1 - bowing**2 / 20) / 12, "C", "what the source has over half"
    )
    return model.let("q_source", even + odd, "C"), model.let("q_drain", even - odd, "C")
