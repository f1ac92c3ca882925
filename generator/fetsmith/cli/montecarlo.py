"""`montecarlo`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from fetsmith.cli.common import AsJson, DeviceFile, Jobs, ReportFile, Settings, pairs, show, spare_inputs
from fetsmith.cli.sweep import Pins, csv_lines, pin_voltages
from fetsmith.files import write_files


def montecarlo(
    device: DeviceFile,
    samples: Annotated[int, Option(help="How many devices to draw.")] = 1000,
    seed: Annotated[int, Option(help="The same seed gives the same devices.")] = 0,
    vgs: Annotated[float | None, Option(metavar="V", help="The bias of Idss and fT. Default: 0.")] = None,
    vds: Annotated[float | None, Option(metavar="V", help="Likewise. Default: 10.")] = None,
    pin: Pins = None,
    temp: Annotated[float, Option(metavar="°C")] = 27.0,
    out: Annotated[
        Path | None, Option("-o", "--out", metavar="FILE", help="Also write the samples as CSV.")
    ] = None,
    settings: Settings = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    jobs: Jobs = "1",
) -> None:
    """Give the spreads of Vth, Idss and fT under the device file's variation."""
    from fetsmith import api, batch
    from fetsmith.report.curves import spread_figure, unit_of
    from fetsmith.report.page import Report, Table

    spare_inputs([out, report], [device])
    loaded = api.load(device, pairs("--set", settings))
    with batch.pool(jobs) as executor:
        spread = api.montecarlo(
            loaded, samples, seed=seed, vgs=vgs, vds=vds, temp=temp, executor=executor, pins=pin_voltages(pin)
        )
    if out:
        write_files({out: "".join(csv_lines(spread.samples))})
    done = spread.done
    rows = [(name, unit_of(loaded, name), *figures) for name, *figures in spread.statistics()]
    table = Table(
        "spreads", f"Spreads of {loaded.name}", ("quantity", "unit", "mean", "deviation", "1%", "99%"), rows
    )
    results = {name: x for name, x in spread.samples.items() if name not in loaded.variation}
    bias = ", ".join(f"{name.capitalize()} = {voltage:g} V" for name, voltage in spread.bias.items())
    verdict = f"{done.sum()} of {samples} samples at {bias} and {temp:g} °C, with seed {seed}."
    figures = {"Distributions": partial(spread_figure, loaded, results)}
    show(
        Report(
            f"Monte Carlo of {loaded.name}", verdict, bool(done.all()), spread.failures[:20], figures, [table]
        ),
        report,
        as_json,
    )
    raise Exit(130 if spread.interrupted else int(bool(spread.failures)))
