"""What a model declares for its fit: its parameters' usual values and bounds, and which effects to try."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Prior:
    """What is known of a parameter before any measurement.

    Args:
        typical: Where a fit starts. None leaves that to the parameter's own declaration.
        low: The least value that a fit may give it.
        high: The greatest.
        spread: One standard deviation: of its logarithm if the bounds keep one sign, and else of its value.
            In a data sheet's priors, 0 holds it at `typical`.
        optional: In a data sheet's priors: its effect stays off unless the data need it.

    The other fields are for fetsmith itself.
    """

    typical: float | None
    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    spread: float | None = None
    optional: bool = False
    assumed: Literal["never", "always", "rf"] = "never"  # when a card takes `typical` that no data show
    expected: bool = False  # every real device has its effect, so S-parameters need not prove it
    material: bool = False  # a fit that ends on a bound was given a wrong size or stack, and says so
    far: bool = False  # its effect acts most beyond the curves, so half the usual gain keeps it
    shown_by: str = ""  # evidence, or a parameter that varies in the data, that frees it unless it is stated
    starts: tuple[float, ...] = ()  # its value in each further start of the search


@dataclass(frozen=True)
class Outline:
    """A transistor's size, as read off its data sheet. All values are rough, and SI."""

    width: float | None  # if the device file or the data state it
    stated: Collection[str]  # the parameters that the device file sets
    rating: float
    ron: float
    threshold: float
    drive: float  # the highest gate voltage of the curves
    reach: float  # their highest drain voltage
    capacitances: Mapping[str, float]  # ciss, coss and crss near the rating: those that the data have
    curves: Collection[str]  # those of the three that are plotted against Vds
    is_pulsed: bool  # no curve shows self-heating
    table_threshold: float | None = None  # as the table states it, where it does
    gate_forward: tuple[float, float] | None = None  # Vgs and Ig where the gate is shown to take the most
    gate_reverse: tuple[float, float] | None = None  # and to give the most
    gate_span: float = math.inf  # V, between the lowest and the highest gate voltage of the forward curves
    reverse_span: float = math.inf  # the same for the third quadrant's curves of a device that is off


@dataclass(frozen=True)
class Steps:
    """Steps of one kind in the capacitances against Vds, of which a fit takes as many as the data show."""

    slots: Sequence[tuple[str, str, str]]  # the names of each one's height per width, position and width
    direction: int  # a step's position is this times its Vds
    narrowest: float  # V
    either_sign: bool = False  # else a negative step is tried only where a curve is seen to rise


@dataclass(frozen=True)
class Assumption:
    """Typical values on which an amplifier's power rests, and how far real devices lie from them.

    A saved model imports it from here, so its place and its fields must stay.
    """

    measurement: str  # that would replace them, in words
    parameters: Sequence[str]
    factors: tuple[float, float]  # on them all, between which nine devices in ten should lie
    markers: Sequence[str]  # it is open while a card lists any of these parameters as assumed,
    settled_by: str = ""  # and was not fitted to this quantity


@dataclass(frozen=True)
class Technology:
    """A family of devices, as a fit knows it. A prior for a parameter that the model lacks is ignored.

    Args:
        name: For messages, such as "a GaN HEMT".
        priors: The usual values and bounds, by parameter.
        data_sheet: For a model whose data come from data sheets: the priors of the parameters to fit, from
            an `Outline` of the part. Its curves then count as pulsed, and as read off plots.
        thermal: The names of a Foster network's parameters, in pairs: the whole resistance in K/W or K*m/W
            with the first time constant, and then each further stage's share and time constant.

    The other fields are for fetsmith itself.
    """

    name: str
    priors: Mapping[str, Prior] = field(default_factory=dict)
    _: KW_ONLY
    data_sheet: Callable[[Outline], Mapping[str, Prior]] | None = None
    thermal: Sequence[tuple[str, str]] = ()
    most_current: float = math.inf  # A/m: more than any such device has carried; with it, the audit is strict
    switch: str = ""  # `data_sheet` holds only with this switch on, and a data sheet turns it on
    steps: Sequence[Steps] = ()
    # What a table's row sets where no curve shows it, by the kind of evidence that the row gives. For a data
    # sheet, that kind after "switch's " goes first.
    table: Mapping[str, Mapping[str, Prior]] = field(default_factory=dict)
    priors_with: Mapping[str, Mapping[str, Prior]] = field(
        default_factory=dict
    )  # by evidence, in their place
    assumptions: Sequence[Assumption] = ()
    load_pull: Sequence[str] = ()  # what a load-pull refines where it is in use, and the last one always
