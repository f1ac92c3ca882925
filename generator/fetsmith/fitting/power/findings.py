"""What the fit tells its user: the errors of the charges, what it missed, and what it had to assume."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from fetsmith.datasheet.contents import CAPACITANCES, Sheet
from fetsmith.datasheet.table import UNITS
from fetsmith.datasheet.units import written
from fetsmith.fitting.power.charges import ChargeMisfit
from fetsmith.fitting.power.currents import Target
from fetsmith.fitting.power.stages import Stages
from fetsmith.fitting.power.thermal import USUAL_THERMAL_TIME
from fetsmith.models.recipe import Outline, Recipe

MISSED = 0.1  # a relative error that is worth a warning
PLATEAU_MISSED = 1.5  # the same, as a factor in the current on a gate-charge plateau


def charge_errors(misfit: ChargeMisfit, values: Mapping[str, float]) -> tuple[dict[str, float], list[str]]:
    """The scores of what is no I-V or C-V curve, and a warning for each such figure that is missed."""
    groups: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for figure, value in zip(misfit.figures, misfit.modelled(values), strict=True):
        if figure.is_table or figure.quantity not in CAPACITANCES:
            groups.setdefault((figure.quantity, figure.source), []).append((value, figure.value))
    scores, misses = dict[str, float](), []
    for (name, source), pairs in groups.items():
        model, stated = np.array(pairs).T
        error = float(np.linalg.norm(model - stated) / np.linalg.norm(stated))
        if name not in CAPACITANCES:
            scores[name] = max(scores.get(name, 0.0), error)
        if error > (3 * MISSED if name in ("crss", "qgs", "qgd") else MISSED):
            ours, theirs = (written(column[-1], UNITS[name]) for column in (model, stated))
            misses.append(
                f"{source}: the card misses {name.title()} by {error:.0%}, with {ours} for {theirs}"
            )
    return scores, misses


def missed_plateaus(stages: Stages, values: Mapping[str, float], plateaus: Iterable[Target]) -> Iterator[str]:
    """Where the I-V curves kept the card from carrying a gate-charge test's load at its plateau."""
    for line in (target.line for target in plateaus):
        carried = stages.carried(values, line.vgs[0], line.vds[0], line.temp)
        if not 1 / PLATEAU_MISSED < carried / line.values[0] < PLATEAU_MISSED:
            yield (
                f"{line.source}: on the plateau at {line.vgs[0]:.2f} V the card carries "
                f"{written(carried, 'A')} and not the test's {written(line.values[0], 'A')}, "
                "which the I-V curves contradict"
            )


def notes(sheet: Sheet, outline: Outline, recipe: Recipe, stated: Collection[str]) -> Iterator[str]:
    """`stated` are the parameters that the user set."""
    yield "the data are taken as a data sheet's: pulsed, and at 25 °C where they state no temperature"
    if outline.width is None:
        rating = f"{'a' if sheet.table('vmax') else 'an inferred'} rating of {outline.rating:.0f} V"
        yield (
            f"no width is given, so it is estimated as {written(recipe.width, 'm')} from {rating} "
            f"and an Ron of {written(outline.ron, 'Ω')}; the values per width rest on it, "
            "but the card's behaviour does not"
        )
    if not sheet.table("rg") and (name := recipe.gate_resistance) not in stated:
        yield (
            f"no gate resistance is given, so {written(recipe.usual_gate_resistance, 'Ω')} is assumed; "
            f"it matters with a small gate resistor, and --set {name}=VALUE gives the data sheet's"
        )
    if not sheet.gate_charges and not sheet.table("qg"):
        yield "no gate charge is given, so the on-state charge is assumed from Ciss; Qg can be a third off"
    if sheet.networks or sheet.table("rth"):
        time = (
            "" if sheet.networks else f", with an assumed time constant of {written(USUAL_THERMAL_TIME, 's')}"
        )
        yield f"the card heats itself{time}, so a DC sweep of it lies below these pulsed curves"


def gaps(sheet: Sheet) -> Iterator[str]:
    """Warnings of data without which the card cannot switch as the device does."""
    if missing := [name.title() for name in CAPACITANCES if not sheet.traces(name)]:
        yield (
            f"no curve of {' or '.join(missing)} is given, so the change with Vds is assumed, "
            "and switching times and energies are rough"
        )
