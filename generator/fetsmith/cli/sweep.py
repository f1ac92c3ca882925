"""`sweep`."""

import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fetsmith.cli.common import DeviceFile, Settings, complain, pairs, progress, spare_inputs
from fetsmith.errors import FetsmithError, unknown
from fetsmith.files import write_files

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fetsmith.backends.numpy.reference import Array
    from fetsmith.devices import Device

Pins = Annotated[
    list[str] | None,
    Option(
        "--pin", metavar="PIN=V", help="A voltage by the pin's name. Can be repeated. Other pins are at 0 V."
    ),
]
_S = ["s11", "s12", "s21", "s22"]


def sweep(
    device: DeviceFile,
    vgs: Annotated[
        str | None, Option(metavar="V", help="1, or -1,0,2, or START:STOP:STEP. Default: 0.")
    ] = None,
    vds: Annotated[
        str | None, Option(metavar="V", help="Likewise. A sweep has at most 5,000,000 points.")
    ] = None,
    idq: Annotated[
        str | None, Option(metavar="A", help="Drain currents, such as 125mA, in place of --vgs.")
    ] = None,
    pin: Pins = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Pulse from this quiescent point: vdsq, with vgsq or idq."),
    ] = None,
    temp: Annotated[float | None, Option(metavar="°C", help="27 unless the corner has its own.")] = None,
    out: Annotated[
        str | None, Option(metavar="NAMES", help="Such as id,cgd. Default: the current, or S with --freq.")
    ] = None,
    freq: Annotated[
        str | None,
        Option(metavar="HZ", help="Frequencies, for s11 to s22, y11 to y22, k, mu, gmax, nfmin, gopt, rn."),
    ] = None,
    corner: Annotated[str | None, Option(metavar="NAME", help="One of the device file's corners.")] = None,
    settings: Settings = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the curves, as .png, .svg or .pdf.")
    ] = None,
    touchstone: Annotated[
        Path | None, Option(metavar="FILE", help="Also write S and any noise at one bias as .s2p.")
    ] = None,
) -> None:
    """Print a device's currents, capacitances or S-parameters as CSV."""
    from fetsmith import api, network
    from fetsmith.analyses.sweep import Biasing, noise_hint
    from fetsmith.devices import cautions
    from fetsmith.report.curves import sweep_figure
    from fetsmith.report.page import picture

    if out and "." in out:
        raise FetsmithError(f"--out names outputs, such as id,cgd; to save the CSV, redirect it: > {out}")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise FetsmithError(f"{plot}: a plot's name ends in .png, .svg or .pdf")
    spare_inputs([plot, touchstone], [device])
    gate, drain = (
        None if text is None else axis_values(flag, text, "V")
        for flag, text in (("--vgs", vgs), ("--vds", vds))
    )
    pins, frequency = pin_voltages(pin), None if freq is None else axis_values("--freq", freq, "Hz")
    loaded, temp = _in_corner(device, pairs("--set", settings), corner, temp)
    program = loaded.program
    currents = None if idq is None else axis_values("--idq", idq, "A")
    bias = Biasing(program, gate, drain, pins, currents)
    counts = {name: len(axis) for name, axis in bias.axes.items()}
    if touchstone and (frequency is None or max(counts.values()) > 1):
        raise FetsmithError("--touchstone needs --freq and a single bias")
    if touchstone and not program.roles.gate:
        raise FetsmithError(f"--touchstone writes a two-port, and {program.model} has one port")
    counts |= {} if frequency is None else {"freq": len(frequency)}

    if out is None and frequency is not None:
        out = "s11,s21,s12,s22" if program.roles.gate else "s11"
    names = None if out is None else [name.strip() for name in out.lower().split(",")]
    run = partial(api.sweep, loaded, gate, drain, temp=temp, freq=frequency, pins=pins, idq=currents)
    run = partial(run, at={name.lower(): value for name, value in pairs("--at", at).items()})
    with progress("sweeping") as advance:
        columns = run(names, progress=advance)
    files: dict[Path, str | bytes] = {}
    if touchstone and frequency is not None:
        potentials = bias.potentials({name: columns[name][:1] for name in bias.voltages})
        files[touchstone] = _touchstone(loaded, run, frequency, potentials, temp)
    if plot:
        files[plot] = picture(sweep_figure(loaded, columns, counts), plot.suffix[1:].lower())
    write_files(files)
    for caution in cautions.about_values(loaded):
        complain(f"warning: {caution}")
    if columns.keys() & set(network.NOISE_PARAMETERS) - set(program.output_names) and not program.of_kind(
        "noise"
    ):
        complain(f"note: the noise figure is too low, as only resistors make noise here{noise_hint(loaded)}")
    try:
        sys.stdout.writelines(csv_lines(columns))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def pin_voltages(written: list[str] | None) -> dict[str, "Array"]:
    """The values of a repeated --pin."""
    found = {
        pin.lower(): axis_values(f"--pin {pin}", text, "V") for pin, text in pairs("--pin", written).items()
    }
    if len(found) < len(written or ()):
        raise FetsmithError("--pin: a pin is given twice; list its voltages once, such as b=0.6,0.7")
    return found


def _in_corner(
    path: Path, values: Mapping[str, str], corner: str | None, temp: float | None
) -> tuple["Device", float]:
    """The device with the corner's values and then the user's, and the temperature."""
    from fetsmith import api

    loaded = api.load(path, values)
    if corner is not None:
        if corner not in loaded.corners:
            cause = unknown("corner", corner, loaded.corners) if loaded.corners else "has no corners"
            raise FetsmithError(f"{path}: {cause}")
        temp = loaded.corners[corner].temp if temp is None else temp
        loaded = loaded.with_values({**loaded.corners[corner].values, **values})
    return loaded, 27.0 if temp is None else temp


def _touchstone(
    device: "Device",
    run: Callable[[list[str]], Mapping[str, "Array"]],
    frequency: "Array",
    potentials: Mapping[str, "ArrayLike"],
    temp: float,
) -> str:
    """With the bias in its head, and a noise block if the device has noise of its own."""
    import numpy as np

    from fetsmith import network

    program, roles = device.program, device.program.roles
    noise = list(network.NOISE_PARAMETERS) if program.of_kind("noise") and frequency.all() else []
    columns = run([*_S, *noise, f"i{roles.drain}"])
    conditions = {"temp": temp}
    if not program.is_linear:  # a linear circuit's bias and current are not the transistor's
        vgs, vds = (np.subtract(potentials[pin], potentials[roles.source]).item() for pin in roles.ports)
        conditions = {"vgs": vgs, "vds": vds, "id": float(columns[f"i{roles.drain}"][0])} | conditions
    s = network.matrix(*(columns[name] for name in _S))
    return network.touchstone(
        frequency, s, device.name, conditions=conditions, noise=columns if noise else None
    )


def csv_lines(columns: Mapping[str, "Array"]) -> Iterator[str]:
    """At full precision. A complex column becomes NAME_re and NAME_im."""
    real: dict[str, Array] = {}
    for name, values in columns.items():
        real |= (
            {f"{name}_re": values.real, f"{name}_im": values.imag}
            if values.dtype.kind == "c"
            else {name: values}
        )
    yield ",".join(real) + "\n"
    for start in range(0, len(next(iter(real.values()))), 10_000):
        texts = (_texts(values[start : start + 10_000] + 0.0) for values in real.values())
        yield "\n".join(map(",".join, zip(*texts, strict=True))) + "\n"


def axis_values(flag: str, text: str, unit: str) -> "Array":
    import numpy as np

    from fetsmith.analyses.sweep import check_size
    from fetsmith.units import to_si

    pieces: list[Array] = []
    try:
        for piece in text.split(","):
            numbers = [to_si(part, unit) for part in piece.split(":")]
            if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
                raise FetsmithError(f"{piece!r} is neither a finite number nor START:STOP:STEP")
            start, stop, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], 1.0)
            if step == 0 or (stop - start) / step < 0:
                raise FetsmithError(f"in {piece!r} the step does not lead from start to stop")
            count = math.floor(min((stop - start) / step * (1 + 1e-12), 1e300) + 1e-9) + 1
            check_size(count + sum(map(len, pieces)))
            # Rounded, so that a step of 0.1 gives 0.3 and not 0.30000000000000004.
            digits = 14 - math.ceil(math.log10(max(abs(start), abs(stop), 1e-100)))
            pieces.append(
                np.round(start + step * np.arange(count), digits) if count > 1 else np.array([start])
            )
    except FetsmithError as error:
        raise FetsmithError(f"{flag}: {error}") from None
    return np.concatenate(pieces)


def _texts(values: "Array") -> list[str]:
    """Printing a number is slow, so a voltage that recurs is printed once."""
    import numpy as np

    distinct, places = np.unique(values, return_inverse=True)
    return np.array(list(map(repr, distinct.tolist())), object)[places].tolist()
