"""HTML pages and JSON."""

import json
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from fetsmith import api
from fetsmith.measurements import Curves, SParameters
from fetsmith.network import y_to_s
from fetsmith.report.fit_plots import overview_figure
from helpers import device, device_file, run

MARKUP = "<img src=x onerror=alert(1)>[bold]$^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_verify_page_is_whole_and_its_json_says_the_same(folder, routes):
    result = run(
        "verify", device_file(model="gan_fringe", path=f"{MARKUP}.toml"), "--report", "r.html", "--json"
    )
    page, content = Page("r.html"), json.loads(result.out)
    assert (result.code, content["passed"]) == (0, True)
    assert page.tags.index("p") < page.tags.index("img") < page.tags.index("table")
    assert [link[:15] for link in page.links] == ["data:image/png;"]
    assert MARKUP in page.text
    assert content["verdict"] in page.text
    assert content["versions"]["ngspice"] in page.text
    ran = {"reference", "ngspice's own subcircuit", *(route.name for route in routes)}
    assert {check["route"] for check in content["checks"]} == ran
    assert {"device": "dut", "parameter": "vth0", "value": -3.0}.items() <= content["parameters"][1].items()


def test_papers_shows_every_verdict_and_figure(folder):
    result = run("papers", "--report", "r.html")
    assert result.code == 0
    assert all(words in result.out for words in ("not reproduced", "input inferred", "156.60", "1.45 V"))
    assert len(Page("r.html").links) == 7 + 4 + 6 + 2 + 1
    claims = json.loads(run("papers", "--json").out)["claims"]
    assert {claim["source"].split(",")[0] for claim in claims} == {"Fan", "Liu", "Lu", "Yang"}


def test_list_and_doctor(routes):
    assert "sic_mesfet" in run("list").out
    assert "fringe" in run("list", "gan_hemt").out
    assert [tool["state"] for tool in json.loads(run("doctor", "--json").out)["tools"]] == ["found"] * 4


@pytest.mark.parametrize("command", ["verify", "montecarlo"])
def test_a_report_never_replaces_an_input(command, folder):
    text = Path(device_file()).read_text()
    assert run(command, "dut.toml", "--report", "./dut.toml").code == 2
    assert Path("dut.toml").read_text() == text


def test_a_fits_smith_charts_are_of_the_biases_that_amplify():
    truth = device(w=2e-4, vth0=-3)
    frequency, data = np.linspace(1e9, 2e10, 12), []
    for vgs, vds in [(-6, 20), (-2, 0.3), (-2, 20), (-1.5, 20)]:
        point = truth.reference().solve({"g": vgs, "d": vds, "s": 0})
        data.append(SParameters("s", frequency, y_to_s(point.ports(point.admittance(frequency))), vgs, vds))
    fixed = [name for name in truth.model.parameters if name != "cdsw"]
    figure = overview_figure(api.fit(truth, data, fix=fixed))
    chart = next(axes for axes in figure.axes if "S11" in axes.get_title())
    labels = [text.get_text() for text in chart.get_legend().get_texts()]
    assert labels == ["Vds = 20 V\nVgs = -2 V", "Vds = 20 V\nVgs = -1.5 V"]
    s11 = data[3].s[:, 0, 0]
    assert chart.lines[-2].get_xydata() == pytest.approx(np.c_[s11.real, s11.imag])


def test_each_quiescent_point_has_a_panel_and_a_bias_is_named_as_it_was_stated():
    truth, vds = device(w=2e-4, vth0=-3), np.linspace(0, 20, 12)
    found = api.sweep(truth, -1, vds)
    pulsed = Curves("iv", found["vgs"], vds, np.full(12, 27.0), {"id": found["id"]})
    data = [replace(pulsed, source=f"from {vdsq}", quiescent=(-6, vdsq)) for vdsq in (0, 28)]
    frequency, point = np.linspace(1e9, 2e10, 12), truth.reference().solve({"g": -2, "d": 20, "s": 0})
    s, current = y_to_s(point.ports(point.admittance(frequency))), round(float(point.currents["d"]), 3)
    data.append(SParameters("s", frequency, s, None, 20, id=current))
    figure = overview_figure(api.fit(truth, data, fix=[n for n in truth.model.parameters if n != "cdsw"]))
    titles = [axes.get_title() for axes in figure.axes]
    assert titles[0].endswith("from (-6, 0) V") and titles[1].endswith("from (-6, 28) V")
    assert figure.axes[2].get_legend().get_texts()[0].get_text() == f"Vds = 20 V\nId = {1e3 * current:g} mA"
