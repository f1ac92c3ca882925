"""What Liu, Chen, Liu and Wu 2007 state, beside what their equations give here."""

from numpy.typing import ArrayLike

from fetsmith import network
from fetsmith.claims.judging import (
    Claim,
    Paper,
    cross_check,
)
from fetsmith.devices import Device
from fetsmith.models import shipped_model
from fetsmith.papers import liu2007 as liu

# By GHz: the real and imaginary parts of S11, S12, S21 and S22.
CHECK_VALUES = {
    1: "0.969639 -0.188349  0.002547 0.019298  -1.257268 0.265727  0.872550 -0.042470",
    10: "0.062530 -0.527378  0.070629 0.077215  -0.025831 0.789208  0.720487 -0.251133",
}


def table_1(model: str, frequency: ArrayLike) -> network.Array:
    point = Device(shipped_model(model), model).reference().solve(dict.fromkeys("dgs", 0.0))
    return network.y_to_s(network.from_pins(point.admittance(frequency)))


def cross_checks() -> list[Claim]:
    names = [f"{part} S{entry}" for entry in (11, 12, 21, 22) for part in ("Re", "Im")]
    return [
        cross_check(f"{name} at {gigahertz} GHz", stated, ours)
        for gigahertz, row in CHECK_VALUES.items()
        for name, stated, ours in zip(
            names, row.split(), table_1("ss22", gigahertz * 1e9).ravel().view(float), strict=True
        )
    ]


def judged() -> Paper:
    """The paper with a verdict on each claim and cross-check."""
    return Paper("Liu 2007: a 22-element small-signal circuit", liu.CITATION, cross_checks())
