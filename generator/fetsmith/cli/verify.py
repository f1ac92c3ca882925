"""`verify`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from fetsmith.cli.common import (
    AsJson,
    DeviceFiles,
    Jobs,
    ReportFile,
    Settings,
    complain,
    pairs,
    progress,
    show,
    spare_inputs,
)
from fetsmith.errors import FetsmithError


def verify(
    devices: DeviceFiles,
    qa: Annotated[
        bool, Option("--qa", help="Also check symmetry, conservation, scaling and overrides.")
    ] = False,
    keep: Annotated[
        Path | None, Option(metavar="DIR", help="Keep each run's deck, model file and result in this folder.")
    ] = None,
    settings: Settings = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    jobs: Jobs = "1",
) -> None:
    """Compare the generated code in real simulators with the reference."""
    from fetsmith import api, batch
    from fetsmith.devices.reading import load_all
    from fetsmith.report.verification import verification_report

    spare_inputs([report], devices)
    loaded, errors = load_all(devices, pairs("--set", settings))
    faults, results, interrupted = list(map(str, errors)), [], False
    try:
        with batch.pool(jobs) as executor, progress("verifying") as advance:
            for i, (device, result) in enumerate(
                batch.each(partial(api.verify, qa=qa, keep=keep and keep.absolute()), loaded, executor), 1
            ):
                advance(i, len(loaded))
                if isinstance(result, FetsmithError):
                    faults.append(f"{device.path}: {result}")
                else:
                    results.append((device, result))
    except KeyboardInterrupt:
        interrupted = True
        faults += [f"{d.path}: interrupted" for d in loaded if all(d is not done for done, _ in results)]
    for fault in faults:
        complain(fault)
    if results:
        tools = {name: text.rpartition(" (")[0] for name, (found, text) in api.doctor().items() if found}
        show(verification_report(results, faults, tools), report, as_json)
    raise Exit(
        130 if interrupted else 2 if faults else 0 if all(result.passed for _, result in results) else 1
    )
