"""How closely `sic_mosfet` follows three data sheets, in ngspice.

Run `python -m benchmarks.sic`, with FETSMITH_DATA naming the folder that holds power-sic/.
"""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from fetsmith import api
from fetsmith.measurements import SwitchingEnergy, read_data

PARTS = ("C3M0060065J", "C3M0065100J", "C3M0016120K")
MODULE = "CAB530M12BM3"


def sheets(*parts: str) -> Iterator[tuple[str, Path]]:
    """Each part's file. The C3M0016120K's has two labels exchanged: 11 V carries more than 13 V at 25 °C."""
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            content = json.loads(
                (Path(os.environ["FETSMITH_DATA"]) / f"power-sic/CREE_{part}.json").read_text()
            )
            for curve in content["switch"]["channel"]:
                if part == "C3M0016120K" and curve["t_j"] == 25:
                    curve["v_g"] = {11: 13, 13: 11}.get(curve["v_g"], curve["v_g"])
            (path := Path(folder, f"{part}.json")).write_text(json.dumps(content))
            yield part, path


def blank(part: str) -> api.Device:
    return api.Device(api.models()["sic_mosfet"], part.lower())


def main() -> None:
    for part, path in sheets(*PARTS):
        # benchmarks/board.py scores the switching energies.
        curves = [each for each in read_data(path) if not isinstance(each, SwitchingEnergy)]
        start = time.process_time()
        fit = api.fit(blank(part), curves)
        print(f"{part}: fitted in {time.process_time() - start:.1f} s of CPU; in ngspice, in %:")
        sheet = api.datasheet(fit.device, curves)
        print(*(f"  {name}: {100 * error:.1f}" for name, error in sheet.errors.items()), sep="\n")
        print(f"  threshold: {sheet.values['vth']:.2f} V")
        print("".join(f"  warning: {text}\n" for text in fit.warnings), flush=True)


if __name__ == "__main__":
    main()
