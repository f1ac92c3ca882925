"""A device that was read from Verilog-A, against its own file as OpenVAF compiles it.

The other checks hold generated code to the reference. Both come from our reading of the file, so they would
agree on a wrong one.
"""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fetsmith.backends.names import NGSPICE_TYPES
from fetsmith.devices import Device
from fetsmith.devices.imported import origin_of
from fetsmith.errors import SimulationError
from fetsmith.simulators.bench import Ac, Bench, Dc, Result
from fetsmith.simulators.openvaf import compile_file
from fetsmith.simulators.routes import NGSPICE_OSDI, VACASK, Code, Route
from fetsmith.symbolic import GROUND
from fetsmith.symbolic.statement import DTEMP
from fetsmith.verify.agreement import agreement
from fetsmith.verify.results import Check


@dataclass(frozen=True)
class OriginalRoute(Route):
    """It runs the file, with the device's values on a model card, whatever generated code it is given."""

    device: Device

    def lack(self) -> str | None:
        if lack := super().lack():
            return lack
        try:
            self._compiled()
        except SimulationError as error:
            return f"OpenVAF does not compile the original, so nothing checks how it was read: {error}"
        return None

    def _compiled(self) -> Path:
        origin = origin_of(self.device.model)
        assert origin
        return compile_file(origin.path, origin.digest)

    def place(self, code: Code, folder: Path) -> Path:
        return Path(shutil.copy(self._compiled(), folder / "device.osdi"))

    def run(self, bench: Bench, code: Code) -> Result:
        device, origin = self.device, origin_of(self.device.model)
        assert origin
        if isinstance(sweep := bench.analysis, Dc):
            # Simulators ignore case, so they cannot tell an output from a parameter of the same name.
            own = {
                declared.name.lower() for declared in origin.module.outputs
            } - device.model.parameters.keys()
            bench = replace(
                bench, analysis=replace(sweep, outputs=tuple(o for o in sweep.outputs if o in own))
            )
        if (thermal := device.program.roles.thermal) and origin.shorts_thermal_pin(device.model):
            # ngspice ignores a module's short of a pin, which would then float.
            place = device.program.terminals.index(thermal)
            instances = (
                replace(i, nodes=(*i.nodes[:place], GROUND, *i.nodes[place + 1 :])) for i in bench.instances
            )
            bench = replace(bench, instances=tuple(instances))
        added = 0.0 if DTEMP.name in origin.own_names else device.values[DTEMP.name]
        cells = device.program.roles.cell_count(device.values)
        copies = tuple(replace(i, m=i.m * cells) for i in bench.instances)
        bench = replace(bench, temp=bench.temp + added, card=origin.card(device.given), instances=copies)
        return super().run(bench, replace(code, name=str(origin.module.name)))


def original_routes(device: Device) -> Iterator[Route]:
    """The one in the first simulator that can run the file, or else the one that says what is missing."""
    if origin := origin_of(device.model):
        is_hidden = origin.module.name.lower() in NGSPICE_TYPES.split()
        route = VACASK if is_hidden or (NGSPICE_OSDI.lack() and not VACASK.lack()) else NGSPICE_OSDI
        name = route.name.replace("Verilog-A", "original")
        yield OriginalRoute(name, True, route.find, route.simulate, device)


def against_original(
    device: Device, code: Code, routes: Sequence[Route], chosen: Mapping[str, Bench]
) -> Iterator[Check]:
    """OpenVAF takes the slope of hypot(x, y) for (dx + dy)/(2*hypot(x, y)), so a failure in AC names that."""
    origin = origin_of(device.model)
    has_hypot = origin and any("hypot" in text for text in origin.texts.values())
    for check in agreement(device, code, routes, chosen):
        if has_hypot and not check.passed and isinstance(chosen[check.name].analysis, Ac):
            check = replace(check, note=f"{check.note}; OpenVAF gets the slope of hypot() wrong")
        yield check
