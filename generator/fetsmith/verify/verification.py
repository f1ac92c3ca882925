"""`verify`: every check of one device."""

from dataclasses import replace
from os import PathLike

from fetsmith.backends.names import NGSPICE_TYPES
from fetsmith.devices import DeviceLike, as_device
from fetsmith.files import as_path, write_files
from fetsmith.simulators.routes import NGSPICE_OSDI
from fetsmith.verify.agreement import agreement, available_routes, generated, standard_benches
from fetsmith.verify.differences import differences
from fetsmith.verify.equations import equations, limits_reached
from fetsmith.verify.forced_current import forced_current
from fetsmith.verify.initial_conditions import initial_conditions
from fetsmith.verify.keeping import keeping
from fetsmith.verify.memory import WITHOUT_DC, has_memory, memory_benches
from fetsmith.verify.original import against_original, original_routes
from fetsmith.verify.physics import physics
from fetsmith.verify.results import Verification
from fetsmith.verify.usage import usage_benches


def verify(device: DeviceLike, *, qa: bool = False, keep: str | PathLike[str] | None = None) -> Verification:
    """Generate the device, run it in every simulator that this machine has, and compare with the reference.

    Args:
        device: A `Device`, or the path of a device file.
        qa: Also check the model's physics, and the ways in which a circuit can use it.
        keep: A folder for each run's deck, model file and result. They go into `keep/NAME/`.
    """
    device = as_device(device)
    found, not_run = available_routes()
    if NGSPICE_OSDI in found and device.name.lower() in NGSPICE_TYPES.split():
        found.remove(NGSPICE_OSDI)
        not_run[NGSPICE_OSDI.name] = f"Rename the device: ngspice has a type of its own named {device.name}."
    originals = list(original_routes(device))
    not_run |= {route.name: lack for route in originals if (lack := route.lack())}
    routes, originals = found, [route for route in originals if route.name not in not_run]
    code, has_dc = generated(device), not has_memory(device)
    standard = standard_benches(device) if has_dc else memory_benches(device)
    benches = standard | (usage_benches(device) if qa and has_dc else {})
    if keep is not None:
        folder = as_path(keep) / device.name
        write_files({folder / f"{device.name}.va": code.verilog_a})
        routes, originals = ([keeping(route, folder) for route in each] for each in (routes, originals))
        benches = {
            name: replace(bench, title=f"{device.name}: {name.replace('°', '')}")
            for name, bench in benches.items()
        }
    checks = [
        equations(device),
        *against_original(device, code, originals, {name: benches[name] for name in standard}),
        *agreement(device, code, routes, benches),
        *(differences(device, code, routes) if has_dc else [WITHOUT_DC]),
    ]
    if qa and has_dc:
        checks += [
            *initial_conditions(device, code, found),
            *forced_current(device, code, found),
            *physics(device),
        ]
    return Verification(device.name, tuple(checks), not_run, tuple(limits_reached(device)))
