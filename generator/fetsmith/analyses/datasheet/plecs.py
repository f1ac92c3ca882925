"""Loss tables as a thermal description for PLECS, of the type "MOSFET with Diode"."""

from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from fetsmith.devices import Device
from fetsmith.devices.record import one_line
from fetsmith.models.thermal_network import foster_stages
from fetsmith.network import Array

NAMESPACE = "http://www.plexim.com/xml/semiconductors/"
KIND = "MOSFET with Diode"


def thermal_description(device: Device, tables: Mapping[str, Array], notes: Iterable[str]) -> str:
    """`tables` has the axes temp, vds and id, and each result as an array over those three."""
    library = Element("SemiconductorLibrary", xmlns=NAMESPACE, version="1.4")
    package = SubElement(library, "Package", {"class": KIND}, vendor="fetsmith", partnumber=device.name)
    SubElement(package, "Variables")
    data = SubElement(package, "SemiconductorData", type=KIND)
    temp, vds, load = tables["temp"], tables["vds"], tables["id"]

    # With skew between the probes one edge can read below zero. The other then pays, so that the sum holds.
    eon, eoff = (
        np.clip(tables[name], 0, np.maximum(tables["eon"] + tables["eoff"], 0)) for name in ("eon", "eoff")
    )
    # PLECS extrapolates in straight lines. The zeros keep it from finding a loss in a soft transition.
    for tag, energies in (("TurnOnLoss", eon), ("TurnOffLoss", eoff)):
        axes = {"Current": np.r_[-load[0], 0, load], "Voltage": np.r_[-vds[0], 0, vds], "Temperature": temp}
        energy = SubElement(_table(data, tag, axes), "Energy", scale="1")
        for plane in np.pad(energies, ((0, 0), (2, 0), (2, 0))):
            _add_rows(SubElement(energy, "Temperature"), "Voltage", plane)

    zero = np.zeros((len(temp), 1))
    on = np.r_[-load[::-1], 0, load], np.c_[-tables["vsd_on"][:, 0, ::-1], zero, tables["von"][:, 0]]
    off = np.r_[-load[::-1], 0], np.c_[-tables["vsd_off"][:, 0, ::-1], zero]
    for gate, (currents, drops) in (("on", on), ("off", off)):
        table = _table(data, "ConductionLoss", {"Current": currents, "Temperature": temp}, gate=gate)
        _add_rows(SubElement(table, "VoltageDrop", scale="1"), "Temperature", drops)

    branch = SubElement(SubElement(package, "ThermalModel"), "Branch", type="Foster")
    stages = foster_stages(device.values)
    for resistance, time in stages:
        SubElement(branch, "RTauElement", R=f"{resistance:.6g}", Tau=f"{time:.6g}")
    lines = [f"Simulated by fetsmith from the card {device.name}; not the maker's data.", *notes]
    comment = SubElement(package, "Comment")
    for line in lines + ["the card has no thermal network"] * (not stages):
        SubElement(comment, "Line").text = one_line(line)
    indent(library)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(library, "us-ascii").decode()}\n'


def _table(parent: Element, tag: str, axes: Mapping[str, Array], **attributes: str) -> Element:
    table = SubElement(parent, tag, attributes)
    SubElement(table, "ComputationMethod").text = "Table only"
    for name, values in axes.items():
        _add_rows(table, f"{name}Axis", [values])
    return table


def _add_rows(parent: Element, tag: str, rows: Iterable[Array]) -> None:
    for row in rows:
        SubElement(parent, tag).text = " ".join(f"{value + 0.0:.9g}" for value in row)
