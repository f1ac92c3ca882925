"""Open and short dummies: the fixture's admittance across the ports, then its impedance in series."""

from dataclasses import replace

import numpy as np

from fetsmith import network
from fetsmith.errors import FetsmithError
from fetsmith.measurements import SParameters
from fetsmith.network import Array


def check_dummy(dummy: SParameters, kind: str) -> None:
    """At its lowest frequencies an open reflects near +1 at both ports, and a short near -1."""
    s11, s12, s21, s22 = network.entries(dummy.s[:3])
    reflections = np.median([s11.real, s22.real], axis=1)
    if np.median(np.abs(s21 - s12)) > 0.1 or (reflections * (1 if kind == "open" else -1) < 0).any():
        raise FetsmithError(
            f"{dummy.source}: is no {kind} dummy: at its lowest frequency S11 is {s11[0]:.2f}, "
            f"S22 {s22[0]:.2f} and |S21| {abs(s21[0]):.2f}"
        )


@np.errstate(all="ignore")
def deembedded(measured: SParameters, open_: SParameters | None, short: SParameters | None) -> SParameters:
    """The device alone, at those of its frequencies that the dummies span."""
    dummies = [dummy for dummy in (open_, short) if dummy]
    if not dummies:
        return measured
    low, high = max(d.frequency[0] for d in dummies), min(d.frequency[-1] for d in dummies)
    span = f"the dummies span only {low / 1e9:g} to {high / 1e9:g} GHz"
    try:
        inside = measured.band(low, high)
    except FetsmithError as error:
        raise FetsmithError(f"{error}, and {span}") from None
    notes = [f"left out {lost} points: {span}"] if (lost := len(measured.s) - len(inside.s)) else []

    def unshunted(data: SParameters) -> Array:
        """Z without the open's admittance, in a form that also holds for a perfect short."""
        z = network.s_to_z(_at(data, inside.frequency))
        return z @ network.inverse(np.eye(2) - shunt @ z)

    shunt = network.s_to_y(_at(open_, inside.frequency)) if open_ else np.zeros((2, 2))
    s = network.z_to_s(unshunted(inside) - (unshunted(short) if short else 0.0))
    notes += ["its noise parameters include the fixture, and are not fitted"] * (inside.noise is not None)
    s = np.nan_to_num(s, posinf=0.0, neginf=0.0)
    return replace(inside, s=s, noise=None, notes=(*inside.notes, *notes))


def _at(data: SParameters, frequency: Array) -> Array:
    if np.array_equal(data.frequency, frequency) or len(data.frequency) < 2:
        return data.s
    from scipy.interpolate import CubicSpline

    return CubicSpline(data.frequency, data.s)(frequency)
