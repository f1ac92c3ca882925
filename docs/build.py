"""Redraws docs/figures and rewrites the parameter tables in docs/models, from the models themselves."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fetsmith import api
from fetsmith.files import write_files
from fetsmith.report.loadpull_plots import contour_figure
from fetsmith.report.page import Table, cell_text, picture
from fetsmith.report.parameters import model_tables

DOCS = Path(__file__).parent
_MARKED = re.compile(r"(<!-- parameters: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(table: Table) -> str:
    def cell(text: str) -> str:
        return text.replace("|", r"\|").replace("*", r"\*")

    rows = [[f"`{row[0]}`", *(cell(cell_text(x)) for x in row[1:])] for row in table.rows]
    return "".join(f"| {' | '.join(row)} |\n" for row in [table.columns, ["---"] * len(table.columns), *rows])


def tables(name: str) -> str:
    """A model's own parameters and outputs, or the parameters of the transistors' effects."""
    parameters, *outputs = model_tables(api.models()["gan_hemt" if name == "effects" else name])
    shared = {p.name for p in api.models()["gan_hemt"].parameters.values() if p.effect}
    rows = [row for row in parameters.rows if bool(row[4] and row[0] in shared) == (name == "effects")]
    kept = [i for i in range(len(parameters.columns)) if any(row[i] not in ("", None) for row in rows)]
    own = Table("", "", [parameters.columns[i] for i in kept], [[row[i] for i in kept] for row in rows])
    return "\n".join(map(markdown, [own, *([] if name == "effects" else outputs)]))


def pages() -> dict[Path, str]:
    texts = {path: path.read_text(encoding="utf-8") for path in DOCS.glob("models/*.md")}
    return {path: _MARKED.sub(lambda m: m[1] + tables(m[2]) + m[3], text) for path, text in texts.items()}


def transistor(name: str, gates: list[float], highest: float, charged_at: float) -> Figure:
    device = api.Device(api.models()[name], name)
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    output, transfer, charge = figure.subplots(1, 3)
    drain, gate = np.linspace(0, highest, 200), np.linspace(gates[0] - 3, gates[-1], 400)
    per_mm = 1e-3 / device.values["w"]
    for vgs in reversed(gates):
        output.plot(drain, api.sweep(device, vgs, drain)["id"] * per_mm, label=f"{vgs:g} V")
    output.set(xlabel="Vds (V)", ylabel="Id (A/mm)", xlim=(0, 1.35 * highest))
    output.legend(title="Vgs", frameon=False, fontsize="small", loc="center right")
    transfer.semilogy(gate, api.sweep(device, gate, highest)["id"] * per_mm)
    transfer.set(xlabel=f"Vgs (V), at Vds = {highest:g} V", ylabel="Id (A/mm)")
    for label, values in list(api.sweep(device, gate, charged_at, ["cgs", "cgd"]).items())[2:]:
        charge.plot(gate, values * per_mm * 1e12, label=label.capitalize())
    charge.set(xlabel=f"Vgs (V), at Vds = {charged_at:g} V", ylabel="pF/mm", ylim=(0, None))
    charge.legend(frameon=False)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def fringe() -> Figure:
    device, drain = api.Device(api.models()["gan_fringe"], "fringe"), np.linspace(0, 80, 400)
    figure = Figure(figsize=(6, 3.2), layout="constrained")
    axes = figure.subplots()
    for ldep in (0, 0.05, 0.2, 0.6):
        cofd = api.sweep(device.with_values({"ldep": ldep * 1e-6}), 0, drain, ["cofd"])["cofd"]
        axes.plot(drain, cofd * 1e15, label=f"{ldep:g} µm")
    axes.set(xlabel="Vds (V), at Vgs = 0 V", ylabel="C_ofd (fF/mm)", ylim=(0, None))
    axes.legend(title="ldep", frameon=False)
    axes.grid(alpha=0.3)
    return figure


def load_pull() -> bytes:
    """The first command of the page on load-pull."""
    result = api.loadpull(DOCS.parent / "devices/fitted/die_12w.toml", 6e9, 28, idq=0.05, plane="die")
    return picture(contour_figure(result))


def example_figures() -> dict[Path, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        for script in DOCS.parent.glob("examples/*/run.py"):
            subprocess.run([sys.executable, script, folder], check=True, stdout=subprocess.DEVNULL)
        return {
            DOCS / "figures" / path.name: path.read_bytes() for path in Path(folder).glob("example_*.png")
        }


def main() -> None:
    figures = {
        "gan_hemt": transistor("gan_hemt", [-3, -2, -1, 0, 1], 10, 3),
        "gan_mishfet": transistor("gan_mishfet", [-4, -2, 0, 2, 6], 10, 0),
        "sic_mesfet": transistor("sic_mesfet", [-6, -4, -2, 0], 20, 19),
        "gan_fringe": fringe(),
    }
    write_files(example_figures() | {DOCS / "figures/loadpull.png": load_pull()})
    write_files({DOCS / f"figures/{name}.png": picture(figure) for name, figure in figures.items()} | pages())


if __name__ == "__main__":
    main()
