"""The kind of transistor that curves are of, where the model cannot be that kind."""

from collections.abc import Iterator

import numpy as np

from fetsmith.analyses.datasheet.contents import ROOM, Sheet, Trace
from fetsmith.symbolic import Model

OTHER_KIND = "the data look like those of "
GAN, SIC = "a GaN HEMT", "a SiC MOSFET"  # as their technologies are named
SILICON, IGBT = "a cascode or a silicon MOSFET", "an IGBT"
_ADVICE = {GAN: "start from gan_power", SIC: "start from sic_mosfet"}
_MOST_GAN_DRIVE = 9.5  # V: a p-GaN gate stands 7 V, and an insulated one is driven with 10 V or more
_SILICON_DIODE = 1.2  # V: a silicon junction conducts below this, and a wide-bandgap one well above
_IGBT_OFFSET = 0.45  # V, of the junction in series with its channel


def other_kind(model: Model, sheet: Sheet, is_switch: bool) -> str:
    """A warning, or "". Only a switch's sheet is sure to show the full gate drive."""
    own = model.technology.name if model.technology else ""
    kind, sign = next(_signs(sheet, is_switch), (own, "")) if own in _ADVICE else (own, "")
    if kind == own:
        return ""
    advice = _ADVICE.get(kind, "fetsmith has no model for such a part")
    return f"{OTHER_KIND}{kind}, as {sign}; {model.name} is {own}, so do not trust the card; {advice}"


def _signs(sheet: Sheet, is_switch: bool) -> Iterator[tuple[str, str]]:
    """The surest first."""
    lines = [line for line in sheet.traces("id") if not line.is_transfer and len(line.values) > 2]
    nearest = min((abs(line.temp - ROOM) for line in lines), default=0.0)
    lines = sorted((t for t in lines if abs(t.temp - ROOM) < nearest + 10), key=lambda line: line.vgs[0])
    forward = [line for line in lines if line.values.max() > sheet.most_current / 20]
    is_driven_hard = is_switch and sheet.drive > _MOST_GAN_DRIVE
    if forward and is_driven_hard and (offset := _turn_on(forward[-1], 1)) > _IGBT_OFFSET:
        yield IGBT, f"no current flows below Vds = {offset:.1f} V"
    threshold = Sheet(m for m in sheet.curves if (m.vds >= 0).all()).onset
    threshold = min(
        [threshold if np.isfinite(threshold) else sheet.drive / 3, *(r.value for r in sheet.table("vth"))]
    )
    off = [t for t in lines if t.vgs[0] <= 0 < threshold and t.values.min() < -sheet.most_current / 100]
    if off:
        lowest, drop = off[0].vgs[0], _turn_on(off[0], -1)
        # With no diode, the drain must fall a threshold below the gate, so the drop follows Vgs.
        span = off[-1].vgs[0] - lowest
        follows = span > 1.5 and drop - _turn_on(off[-1], -1) > 0.8 * span
        if not follows and drop < min(0.75 * (threshold - lowest), _SILICON_DIODE + 9 * is_driven_hard):
            sign = f"a diode conducts in reverse from {drop:.1f} V with the gate at {lowest:g} V"
            yield SILICON if drop < _SILICON_DIODE else SIC, sign
        elif follows:
            yield GAN, "the reverse voltage drop follows Vgs volt for volt"
    if is_driven_hard:
        yield SIC, f"the gate is driven to {sheet.drive:.3g} V"


def _turn_on(line: Trace, sign: int) -> float:
    """The size of Vds at which the foot of the curve in one quadrant, drawn on, meets zero current."""
    order = np.flatnonzero(sign * line.vds > 0)[::sign]
    volts, amperes = sign * line.vds[order], np.maximum.accumulate(sign * line.values[order])
    if len(order) < 2:
        return np.nan
    levels = np.maximum(amperes[0], amperes[-1] / 20) + np.array([0, amperes[-1] / 5])
    low, high = np.interp(levels, amperes, volts)
    return float(low - levels[0] * (high - low) / (levels[1] - levels[0]))
