"""The warnings of an extraction: what the data lack, and what the circuit misses."""

from collections.abc import Iterator, Sequence

from fetsmith.fitting.extraction.priors import apparent_elements
from fetsmith.fitting.extraction.result import BiasFit
from fetsmith.fitting.extraction.screening import Bias, Role

POOR_FIT = 0.1  # an S error that is worth a warning

NOT_CONVERGED = (
    "the fit did not converge, because this band hardly shows some elements; their uncertainties are only "
    "rough. Measure over a wider band, or fit fewer elements (--model ss15)"
)

# By whether there is a pinch-off measurement, and a forward one.
_LACKING = {
    (False, False): (
        "no cold measurement: hot data alone can hardly separate Rg from Ri, Rs and Rd from gm and gds, or "
        "the inner pads from Cgs, Cgd and Cds; add a pinch-off and a forward one"
    ),
    (False, True): "no pinch-off measurement: the pads are hard to separate from Cgs, Cgd and Cds",
    (True, False): "no forward measurement: Rg, Rd and Rs are hard to separate from Ri and Rgd",
}


def about_roles(biases: Sequence[Bias]) -> list[str]:
    """The cold measurements that are missing."""
    roles = {bias.role for bias in biases}
    lack = _LACKING.get((Role.PINCHOFF in roles, Role.FORWARD in roles))
    return [lack] if lack else []


def about_points(model: str, biases: Sequence[Bias], errors: Sequence[float]) -> Iterator[str]:
    """The points that were left out, and the measurements that are fitted poorly."""
    for bias, error in zip(biases, errors, strict=True):
        wild = bias.measured.frequency[~bias.trusted] / 1e9
        if len(wild):
            listed = ", ".join(f"{f:.4g}" for f in wild[:6]) + ", ..." * (len(wild) > 6)
            points = f"{len(wild)} impossible or outlying point{'s' * (len(wild) > 1)}"
            yield f"{bias.measured.source}: left out {points}, at {listed} GHz"
        can_fit = model == "ss22" or bias.role is not Role.FORWARD  # ss15 has no gate current
        if can_fit and not error < POOR_FIT:
            yield (
                f"{bias.measured.source}: the circuit misses these data by {error:.0%}; "
                "check the calibration, the ports and that all files are of one device, or narrow the band"
            )


def about_fit(fit: BiasFit) -> dict[str, tuple[float, str]]:
    """What an amplifier's designer must know of one bias: by kind, how grave it is and its text."""
    found = {}
    stability, gain = fit._comparison
    if stability.excess > 1:
        risk = ", so it may oscillate where the circuit does not" * (
            stability.measured < min(1, stability.modelled)
        )
        found["stability"] = (
            stability.excess,
            (
                f"at {stability.frequency / 1e9:.3g} GHz the circuit's stability factor K is "
                f"{stability.modelled:.2f} and the device's {stability.measured:.2f}{risk}"
            ),
        )
    if gain.excess > 1:
        found["gain"] = (
            gain.excess,
            (
                f"at {gain.frequency / 1e9:.3g} GHz the circuit's maximum gain is {gain.modelled:.1f} dB "
                f"and the device's {gain.measured:.1f} dB"
            ),
        )
    shown = apparent_elements(Bias(fit.measured, Role.HOT, fit.trusted).sample(len(fit.trusted)))
    values = fit.device.values
    # Gm is judged in saturation only: an open channel hides most of it behind Rs and Rd.
    if not shown:
        found["band"] = (
            1.0,
            (
                f"the data start at {fit.measured.frequency[0] / 1e9:.3g} GHz, where the leads already "
                "hide the capacitances, so the elements may be far from the device's; add lower frequencies"
            ),
        )
    elif values["gm"] > max(4 * shown["gm"], 10 * values["gds"]) or values["cgd"] < 0.1 * shown["cgd"]:
        found["elements"] = (
            1.0,
            (
                f"the intrinsic elements are not physical: gm is {1e3 * values['gm']:.3g} mS and Cgd "
                f"{1e15 * values['cgd']:.3g} fF, where the pins show {1e3 * shown['gm']:.3g} mS and "
                f"{1e15 * shown['cgd']:.3g} fF"
            ),
        )
    if fit.noise and fit.noise.warnings:
        found["noise"] = fit.noise.errors["nfmin"], fit.noise.warnings[0]
    return found


def about_fits(fits: Sequence[BiasFit]) -> Iterator[str]:
    """Each kind of fault once, at the bias where it is worst."""
    faults = [(fit.measured.source, about_fit(fit)) for fit in fits]
    for kind in dict.fromkeys(kind for _, found in faults for kind in found):
        cases = [(*found[kind], source) for source, found in faults if kind in found]
        _, text, source = max(cases)
        yield f"{source}: {text}" + f" (the worst of {len(cases)} such biases)" * (len(cases) > 1)
