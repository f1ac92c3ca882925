"""Users' measurement files, read into arrays in SI units."""

from fetsmith.measurements.data import (
    Curves,
    GateCharge,
    Measurement,
    NoiseParameters,
    OnResistance,
    OutputCharge,
    SheetData,
    SParameters,
    SwitchingEnergy,
    TableValue,
    ThermalNetwork,
)
from fetsmith.measurements.reading import (
    read_curves,
    read_data,
    read_load_pull,
    read_measurements,
    read_sparameters,
)

__all__ = [
    "Curves",
    "GateCharge",
    "Measurement",
    "NoiseParameters",
    "OnResistance",
    "OutputCharge",
    "SParameters",
    "SheetData",
    "SwitchingEnergy",
    "TableValue",
    "ThermalNetwork",
    "read_curves",
    "read_data",
    "read_load_pull",
    "read_measurements",
    "read_sparameters",
]
