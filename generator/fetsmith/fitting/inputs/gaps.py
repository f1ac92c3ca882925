"""What a data sheet leaves open, and what the fit takes in its place."""

from collections.abc import Iterator

import numpy as np

from fetsmith.analyses.datasheet.contents import CAPACITANCES, Sheet
from fetsmith.analyses.datasheet.units import written
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.plan import Request
from fetsmith.fitting.terms.table import gate_resistance
from fetsmith.symbolic.technology import Outline

LINEAR_VDS = 0.5  # V


def sheet_findings(request: Request, sheet: Sheet, outline: Outline, width: float) -> Iterator[Finding]:
    pulsed = "pulsed, and " * outline.is_pulsed
    yield note(
        "assumed", f"the data are taken as a data sheet's: {pulsed}at 25 °C where they state no temperature"
    )
    if outline.width is None and request.device.model.roles.width in request.sheet:
        yield note(
            "assumed",
            f"no width is given, so it is estimated as {written(width, 'm')} from a blocked voltage of "
            f"{outline.rating:.0f} V and an Ron of {written(outline.ron, 'Ω')}; the values per width "
            "rest on it, but the card's behaviour does not",
        )
    device, rg = request.device, gate_resistance(request.device)
    is_guess = rg not in request.stated or (device.record and rg in device.record.assumed)
    if rg in request.sheet and is_guess and rg not in request.fixed | request.free and not sheet.table("rg"):
        yield (warning if outline.capacitances.get("ciss", 0.0) > policy.LARGE_CISS else note)(
            "assumed",
            f"no gate resistance is given, so {written(request.sheet[rg].typical or 0, 'Ω')} is assumed; "
            "with a gate resistor of a few ohms, Eon and Eoff can then be a quarter off or more; "
            f"fit again with --set {rg}=OHMS, from the data sheet's table",
        )
    thermal = [] if sheet.networks or sheet.table("rth") else request.technology.thermal[:1]
    kept = [rg] * (not sheet.table("rg")) + [name for stage in thermal for name in stage]
    if kept := [n for n in kept if device.record and n in device.record.fitted and n not in request.fixed]:
        yield note(
            "kept",
            f"{', '.join(kept)}: not in these data, and kept from the card's earlier fit; "
            f"for another part, start from `fetsmith new {device.model.name}`",
        )
    yield from _unresolved_steps(sheet)
    if not sheet.gate_charges and not sheet.table("qg"):
        text = "no gate charge is given, so the on-state charge is assumed from Ciss; Qg can be a third off"
        yield note("gap", text)
    if not shows_ron(sheet):
        text = "no output curve or Ron is given, so the on-resistance and the conduction loss are a guess"
        yield warning("gap", text)
    if all(line.held_ig for line in sheet.traces("id")) and not sheet.table("vth"):
        yield warning("gap", "no transfer curve or threshold is given, so the threshold is a guess")
    elif outline.gate_span < policy.LEAST_GATE_SPAN:
        text = "the forward curves are all at one gate voltage, so the transconductance is assumed"
        yield warning("gap", f"{text}, and switching times and energies are rough; give a transfer curve")
    if missing := [name.title() for name in CAPACITANCES if not sheet.traces(name)]:
        yield warning(
            "gap",
            f"no curve of {' or '.join(missing)} is given, so the change with Vds is assumed, "
            "and switching times and energies are rough",
        )


def shows_ron(sheet: Sheet) -> bool:
    """A transfer curve is in saturation, and so is the third quadrant of a device that is off."""
    lines = sheet.traces("id")
    return (
        any(abs(t.vds[0]) < LINEAR_VDS if t.is_transfer else t.vgs[0] >= sheet.onset for t in lines)
        or any(not curve.normalised for curve in sheet.resistances)
        or bool(sheet.table("ron"))
    )


def _unresolved_steps(sheet: Sheet) -> Iterator[Finding]:
    for line in (line for line in sheet.traces("coss") if len(line.values) > 1 and not line.is_transfer):
        falls = line.values[:-1] / np.maximum(line.values[1:], 1e-18)
        if falls[i := int(falls.argmax())] > policy.STEEP_FALL:
            text = (
                f"Coss falls from {written(line.values[i], 'F')} to {written(line.values[i + 1], 'F')} "
                f"with no point between {line.vds[i]:.3g} and {line.vds[i + 1]:.3g} V, so its shape there "
                "is a guess; read a few more points"
            )
            yield note("gap", text, line.source)
