"""What differs from one SPICE to the next. One writer, in `spice`, reads these descriptions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """The defaults are those of the default library: what every SPICE reads, with ngspice's `temper`."""

    simulator: str = ""
    temperature: str = "temper"  # the circuit's, in °C
    voltage_source: str = "E{name} {ends} VALUE={{{value}}}"
    current_source: str = "G{name} {ends} VALUE={{{value}}}"
    charge: str = ""  # a capacitor given by its charge, if there is one
    inductor_options: str = ""
    logarithm: str = ""  # the natural one. Without a name for it, log10 is scaled.
    has_asinh: bool = True
    has_if: bool = False
    shunted: bool = True  # whether the option cshunt puts a capacitor on every node of a subcircuit
    temperature_command: str = ".temp {}"
    has_sections: bool = True  # whether corners are sections of a library, or subcircuits of their own


PORTABLE = Dialect()

LTSPICE = Dialect(
    "LTspice",
    temperature="temp",
    voltage_source="B{name} {ends} V={value}",
    current_source="B{name} {ends} I={value}",
    charge="C{name} {ends} Q={value}",
    inductor_options=" Rser=0",  # it would have 1 mΩ
    logarithm="ln",
    has_if=True,
    has_sections=False,  # a symbol names a file and a subcircuit, but no section
)

PSPICE = Dialect(
    "PSpice",
    temperature="TEMP",
    logarithm="log",
    has_asinh=False,
    has_if=True,
    shunted=False,
    has_sections=False,
)

XYCE = Dialect(
    "Xyce",
    temperature="temp",
    voltage_source="B{name} {ends} V={{{value}}}",
    current_source="B{name} {ends} I={{{value}}}",
    charge="C{name} {ends} Q={{{value}}}",
    logarithm="ln",
    has_if=True,
    shunted=False,
    temperature_command=".options device temp={}",
)

SCHEMATIC = Dialect(has_sections=False)
"""For KiCad and Qucs-S. They run ngspice or Xyce, and pick a subcircuit from a file by its name."""
