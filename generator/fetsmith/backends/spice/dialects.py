"""What differs from one SPICE to the next: its spelling, and the aids that it gets beyond the plain form."""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Aid(Enum):
    """docs/architecture.md has the reason for each, and `benchmarks.robustness --without` measures it."""

    CURRENTS_ON_NODES = auto()
    SLOW_START = auto()
    RELAY = auto()
    NODESET = auto()
    LINEAR_ELEMENTS = auto()
    PIVOTS = auto()
    UIC = auto()
    CSHUNT = auto()


@dataclass(frozen=True)
class Dialect:
    """The defaults are those of the default library, which ngspice and Xyce both read."""

    simulator: str = ""
    aids: frozenset[Aid] = frozenset(Aid) - {Aid.NODESET}  # with `m`, ngspice stops at a .nodeset
    temperature: str = "temper"  # the circuit's, in °C
    voltage_source: str = "{ends} V={{{value}}}"
    current_source: str = "{ends} VALUE={{{value}}}"
    source_letters: str = "BG"  # of those two. ngspice 39 gives a B source no `m`.
    charge: str = ""  # a capacitor given by its charge, if there is one
    inductor_options: str = ""
    quiet_resistor: str = ""  # the option that takes a resistor's noise away, if there is one
    logarithm: str = "ln"  # the natural one
    has_asinh: bool = True
    # Of four values: the third if the first exceeds the second, else the fourth.
    conditional: str = "({} > {} ? {} : {})"
    is_lazy: bool = True  # whether a conditional is known to evaluate only the value that it takes
    takes_powers_of_zero: bool = False  # Xyce keeps the last slope there
    limits_slopes: bool = False  # whether it cuts a source's slopes off at 1e10
    hoists_constants: bool = True  # a source would round them to 11 digits, and work them out at every step
    lists_derived: bool = True  # after PARAMS:, as ngspice cannot include a library with .param twice
    open_circuit: float = 1e18  # in Ω
    needs_dc_paths: bool = False  # from every node; else only from each pin to the others
    temperature_command: str = ".temp {}"
    has_sections: bool = True  # whether corners are sections of a library, or subcircuits of their own

    @property
    def carrier_scale(self) -> float:
        """The amperes that one volt stands for on a node that carries a current.

        The option cshunt, a common cure for convergence, puts a capacitor on every node. Small voltages and
        large gains keep it from delaying such a node, and from steering the time step.
        """
        return 1e6 if Aid.CSHUNT in self.aids else 1.0


PORTABLE = Dialect()
_IF = "if({} > {}, {}, {})"

NGSPICE = Dialect("ngspice", takes_powers_of_zero=True)

XYCE = Dialect(
    "Xyce",
    aids=frozenset({Aid.CURRENTS_ON_NODES, Aid.SLOW_START, Aid.LINEAR_ELEMENTS, Aid.UIC}),
    temperature="temp",
    current_source="{ends} I={{{value}}}",
    source_letters="BB",
    charge="{ends} Q={{{value}}}",
    conditional=_IF,
    is_lazy=False,
    limits_slopes=True,
    lists_derived=False,
    needs_dc_paths=True,
    temperature_command=".options device temp={}",
)

# These two cannot be measured here, so they get the plain form, in the constructs of makers' libraries.
_UNMEASURED = Dialect(
    aids=frozenset({Aid.NODESET}),
    conditional=_IF,
    is_lazy=False,
    hoists_constants=False,
    lists_derived=False,
    open_circuit=1e12,
    needs_dc_paths=True,
    has_sections=False,  # a symbol names a file and a subcircuit, but no section
)
LTSPICE = replace(
    _UNMEASURED,
    simulator="LTspice",
    temperature="temp",
    voltage_source="{ends} V={value}",
    current_source="{ends} I={value}",
    source_letters="BB",
    charge="{ends} Q=({value})",
    inductor_options=" Rser=0",  # it would have 1 mΩ
    quiet_resistor=" noiseless",
)
PSPICE = replace(
    _UNMEASURED,
    simulator="PSpice",
    temperature="TEMP",
    voltage_source="{ends} VALUE={{{value}}}",
    source_letters="EG",
    logarithm="log",
    has_asinh=False,
)

# These editors pick a subcircuit from a file by its name. KiCad runs ngspice, and Qucs-S that or Xyce.
KICAD = replace(NGSPICE, has_sections=False)
QUCS = replace(PORTABLE, has_sections=False)
