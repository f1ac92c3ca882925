"""A script written for the first release. It is frozen, and `results.json` is what it printed then."""

import json
import tempfile
from pathlib import Path

import numpy as np

from fetsmith import api

HERE = Path(__file__).parent
DC = ["id", "gm", "gds", "cgs", "cgd", "qg"]


def results(folder):
    found = {}

    def record(title, columns):
        for name, values in columns.items():
            found[f"{title}: {name}"] = np.abs(values).tolist() if np.iscomplexobj(values) else list(values)

    saved = api.load(HERE.parent / "format_1.toml")
    record("saved file", api.sweep(saved, [-2, 0], [3, 20], [*DC, "vth", "tj"]))
    record("saved file, RF", api.sweep(saved, -2, 20, ["s21", "s11", "ft"], freq=[1e9, 1e10]))
    hot = saved.with_values(saved.corners["hot"].values)
    record("corner", api.sweep(hot, -1, 10, "id", temp=saved.corners["hot"].temp))
    record("spread", api.montecarlo(saved, 3, seed=1, vgs=-1, vds=10).samples)

    for name in ("gan_hemt", "gan_mishfet", "sic_mesfet", "gan_fringe"):
        device = api.Device(api.models()[name], "mine")
        record(name, api.sweep(device, vgs=[-1, 0], vds=[5, 20], out=DC, temp=85))
    for name in ("ss22", "ss15"):
        device = api.Device(api.models()[name], "mine").with_values({"cgs": "300 fF"})
        record(name, api.sweep(device, out=["s11", "s21", "k", "gm", "cgs", "fmax"], freq=[1e9, 1e10]))

    (folder / "own.toml").write_text(f'model = "{(HERE / "own_fet.py").as_posix()}:model"\nname = "own"\n')
    own = api.load(folder / "own.toml", {"w": "2 mm"}).with_every_effect()
    record("own model", api.sweep(own, [-1, 0], [0.5, 10], [*DC, "ig", "gmi", "cds", "qd", "vth"], temp=60))
    api.save(own, folder / "again.toml")
    record("own model, saved", api.sweep(folder / "again.toml"))
    record("own model, AC", api.sweep(folder / "again.toml", 0, 5, ["y21", "gmax"], freq=1e9))
    written = api.generate(own, folder)
    return found, sorted(path.relative_to(folder).as_posix() for path in written)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        numbers, files = results(Path(scratch))
    rows = {key: [float(f"{x:.12g}") for x in values] for key, values in numbers.items()} | {"files": files}
    print("{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items()) + "\n}")
