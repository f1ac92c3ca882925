"""The quantities that each kind of table can hold, the names that labs give them, and their units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.measurements.cells import read_number
from fetsmith.measurements.units import LARGEST_BARE, PREFIXES, Unit, parameter_unit, unit_of

CAPACITANCES = ("cgs", "cgd", "cds", "ciss", "coss", "crss", "cgg")
VALUES = ("id", "ig", *CAPACITANCES)
SHEET_VALUES = ("qg", "qoss", "eoss", "ron")
RESULTS = ("pout", "gain", "pae", "efficiency", "idc", "ampm")  # of load-pull


@dataclass(frozen=True)
class Vocabulary:
    """Each term is our name, its unit, and a pattern for its spellings in lower case without punctuation.

    A name after "-" has the other sign, and one after "~" only stands in for a column that names the quantity
    plainly. Our names are a FET's, whatever the device: a collector or an anode counts as the drain.
    """

    terms: tuple[tuple[str, str, str], ...]
    measured: tuple[str, ...] = ()  # all else is a condition
    grounded: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # what gives vgs, less vs
    parameters: tuple[str, ...] = ()
    width: str = ""  # the parameter that is the gate's width
    pins: Mapping[str, str] = field(default_factory=dict)  # by the name of each further pin's voltage
    theirs: Mapping[str, str] = field(default_factory=dict)  # the model's names, for messages
    has_gate: bool = True

    @cached_property
    def units(self) -> dict[str, str]:
        return {name.lstrip("-~"): unit for name, unit, _ in self.terms}

    @cached_property
    def _spellings(self) -> re.Pattern[str]:
        return re.compile("|".join(f"(?P<t{at}>{term[2]})" for at, term in enumerate(self.terms)))

    def entry(self, spelling: str) -> str:
        """The name of the first term for a header or a variable such as `I_drain` or `V1_SET`, if any."""
        bare = bare_name(spelling)
        match = self._spellings.fullmatch(bare)
        match = match or self._spellings.fullmatch(re.sub("^meas(ured)?|(meas(ured)?|set|dc)$", "", bare))
        return self.terms[int(str(match.lastgroup)[1:])][0] if match else ""

    def name(self, spelling: str) -> str:
        return self.entry(spelling).lstrip("-~")

    def is_condition(self, name: str) -> bool:
        return bool(name) and name not in self.measured

    def terminal(self, name: str) -> str:
        """The voltage over the source that goes with one over ground, or else the name itself."""
        return next((own for own, others in self.grounded.items() if name in others), name)

    def shown(self, name: str) -> str:
        return self.theirs.get(name, name)

    def stated(self, name: str, *values: float) -> str:
        """A condition for a note, such as `vds = 5 V`, or the range of many."""
        text = ", ".join(f"{value:g}" for value in values)
        text = f"{min(values):g} to {max(values):g}" if len(values) > 5 else text
        return f"{self.shown(name)} = {text} {self.units[name]}".rstrip()

    def unit(self, name: str, text: str, suffix: bool = False) -> Unit | None:
        """What `text` is as a unit of a quantity, if anything. A SPICE `suffix` is the m of -500m."""
        unit = (parameter_unit if name in self.parameters else unit_of)(self.units[name], text)
        return unit or (Unit(PREFIXES[text]) if suffix and text in PREFIXES and name != "temp" else None)

    def value(self, name: str, written: str, width: float | None = None) -> float:
        """One condition, such as `-500 mV`, in SI units or °C. The ValueError says what is wrong."""
        number, text = read_number(re.sub(r"^([-+]?\d+),(?=\d)", r"\1.", written), {"."})
        wanted, unit = self.units[name], self.unit(name, text, suffix=True)
        if wanted == "m" and re.search(r"\dm$", written):
            raise ValueError("could be in metres or, as in SPICE, in millimetres; write mm")
        if unit is None or unit.watts or (unit.width_power and not width):
            raise ValueError(f"has {text!r}, which is not a unit of {self.shown(name)}")
        if not text and number > LARGEST_BARE.get(wanted, math.inf):
            raise ValueError("could be in K or °C; write its unit" if wanted == "°C" else "needs its unit")
        value = number * unit.scale * (width or 1) ** unit.width_power + unit.offset
        if not abs(value) < 1e30 or (wanted == "°C" and value <= -ZERO_CELSIUS):
            raise ValueError("is impossible")
        return float(f"{value:.15g}")

    def with_parameters(self, units: Mapping[str, str], width: str) -> "Vocabulary":
        """With those of a model's parameters that no bias or result is named like."""
        own = {name: unit.replace("degC", "°C") for name, unit in units.items() if not self.entry(name)}
        also = {width: "|(gate)?width|wg", "lg": "|gatelength", "dose": "|tid|totaldose"}
        terms = [(name, unit, re.escape(bare_name(name)) + also.get(name, "")) for name, unit in own.items()]
        return replace(self, terms=(*self.terms, *terms), parameters=tuple(own), width=width * (width in own))

    def with_pins(self, roles: Any) -> "Vocabulary":
        """With the names that follow from the `Roles` of a model's pins, such as Vbe and Ic."""
        pins = {"d": roles.drain, "g": roles.gate, "s": roles.source} | {f"({p})": p for p in roles.tied}
        terms, theirs = list(() if roles.gate else _DIODE), dict[str, str]()
        source = re.escape(bare_name(roles.source))
        for role, pin in ((role, pin) for role, pin in pins.items() if pin and (pin, source) != (role, "s")):
            words = {bare_name(pin), _PIN_WORDS.get((roles.kind, role), bare_name(pin))}
            if list(roles.tied) == [pin] and pin.lower() in _SUBSTRATE:
                words |= _SUBSTRATE - {other.lower() for other in pins.values()}
            word = f"({'|'.join(map(re.escape, sorted(words)))})"
            terms += [(f"v{role}", "V", f"v{word}|{word}voltage")]
            terms += [(f"v{role}s", "V", f"v{word}{source}")] * (role != "s")
            terms += [(f"i{role}", "A", f"i{word}({source})?|{word}current")] * (role in ("d", "g"))
            theirs |= {f"v{role}": f"v{pin}", f"i{role}": f"i{pin}"}
            theirs |= {f"v{role}s": roles.voltage_name(pin)} if role != "s" else {}
        further = {f"v({pin})s": pin for pin in roles.tied}
        grounded = {**self.grounded, **{name: (name[:-1],) for name in further}}
        named = replace(self, terms=(*terms, *self.terms), theirs=theirs, has_gate=bool(roles.gate))
        return replace(named, grounded=grounded, pins=further)


def bare_name(spelling: str) -> str:
    """A name in lower case, without spaces and punctuation."""
    return re.sub(r"[\s_.,\-(){}$|*]", "", spelling.casefold())


_PIN_WORDS = {("bipolar", "d"): "collector", ("bipolar", "g"): "base", ("bipolar", "s"): "emitter"}
_PIN_WORDS |= {("diode", "d"): "anode", ("diode", "s"): "cathode"}
_SUBSTRATE = {"b", "sub", "bulk", "body", "substrate"}
_DIODE = [("vds", "V", "[vu]|voltage|bias|vf|vak"), ("vd", "V", "va"), ("-vds", "V", "vr")]
_DIODE += [("id", "A", "i|current|if|iak?"), ("-id", "A", "ir"), ("cds", "F", "cj?|capacitance")]
_BIASES = (  # tg and bg are the top and the back gate
    ("vgs", "V", "[vu]gs|v[tb]gs|gate(to)?sourcevoltage|栅源电压"),
    ("vds", "V", "[vu]ds|drain(to)?sourcevoltage|漏源电压"),
    ("vg", "V", "[vu]g|v[tb]g|vgate|gate(v|voltage|bias)|栅极电压|栅压|閘極電壓|ゲート電圧|게이트전압"),
    ("vd", "V", "[vu]d|vdrain|drain(v|voltage|bias)|漏极电压|漏压|汲極電壓|ドレイン電圧|드레인전압"),
    ("vs", "V", "vs|vsource|source(v|voltage)|源极电压|源極電壓|ソース電圧"),
    ("vdd", "V", "vdd|vsupply|supplyvoltage"),
    ("temp", "°C", "t(amb|ambient|chuck)?|(chuck|ambient)?temp(erature)?|温度|溫度|온도"),
    ("~temp", "°C", "tv?j|tch?|tcase|((virtual)?junction|case|channel)temperature"),
    ("id", "A", "ids?|idrain|draini|drain(source)?current|漏[极源]电流|汲極電流|ドレイン電流|드레인전류"),
    ("ig", "A", "igs?|i[tb]g|igate|gate(i|current|leakage)|栅极电流|閘極電流|ゲート電流|게이트전류"),
)
_CURVES = (
    *((name, "F", name) for name in CAPACITANCES),
    ("c", "F", "c[ps]?|cap(acitance)?"),  # a title or the file's name must say which
    ("qg", "C", "qg|gatecharge"),
    ("qoss", "C", "qoss"),
    ("eoss", "J", "ec?oss"),
    ("ron", "ohm", "(dyn|dynamic)?(r(ds)?on|onresistance)|r(ds)?ondyn(amic)?"),
    ("-vds", "V", "vsd|source(to)?drainvoltage"),
    ("-id", "A", "isd|sourcedraincurrent"),
    ("-vgs", "V", "vsg"),
    ("idq", "A", "ids?q"),
    ("vgsq", "V", "vgs?q|vgs0"),
    ("vdsq", "V", "vds?q|vds0|v(ds)?(block(ing)?|stress)|vdsoff|(blocking|stress|offstate)voltage"),
)
# A two-port's bias is its supply and its quiescent point. Port 1 is the gate.
_PORTS = (("vg", "V", "v1|vg[gq]"), ("vd", "V", "v2|vdq"), ("vgs", "V", "vgsq"), ("vds", "V", "vdsq"))
_PORTS_CURRENTS = (("ig", "A", "i1"), ("id", "A", "i2|ids?q|idd"))
_THERMAL = (
    ("r", "K/W", "r(th|θ)?[in]?|(thermal)?resistance"),
    ("c", "J/K", "c(th|θ)?[in]?|(thermal)?capacitance"),
    ("tau", "s", "(tau|τ)(th)?[in]?|timeconstant"),
)
_LOAD_PULL = (
    ("freq", "Hz", "f0?|freq(uency)?"),
    ("vds", "V", "vds?q?|vdd"),
    ("~vds", "V", "v2|vout"),
    ("vgs", "V", "vgs?q?|vgg"),
    ("~vgs", "V", "v1|vin"),
    ("idq", "A", "ids?q|iqout"),
    ("temp", "°C", "t(emp|emperature|c|case|base|amb)?"),
    ("r", "ohm", "r(l|load)?|rez(l|load)|z(l|load)re"),
    ("x", "ohm", "j?x(l|load)?|imz(l|load)|z(l|load)im"),
    ("rs", "ohm", "r(s|source)|rez(s|source)|z(s|source)re"),
    ("xs", "ohm", "x(s|source)|imz(s|source)|z(s|source)im"),
    ("zl", "ohm", "z(l|load)?|load(z|impedance)"),
    ("zs", "ohm", "z(s|source)|source(z|impedance)"),
    ("z0", "ohm", "z[0o]|zref"),
    ("rp", "ohm", "rp"),
    ("cp", "F", "cp"),
    ("gamma", "", "(mag)?(load)?(gamma|γ)(l|load)?(mag)?"),
    ("angle", "°", "(load)?((gamma|γ)(l|load)?)?(angle|ang|phase)"),
    *((f"gamma{n}", "", f"(gamma|γ)l?{n}") for n in (2, 3)),  # of the load at that harmonic, at 50 Ω
    *((f"angle{n}", "°", f"(angle|phase){n}") for n in (2, 3)),
    ("pin", "dBm", "pin|p(in)?del(iv|waves)?|(input|delivered)power"),
    ("pavs", "dBm", "pavs?|p(in)?avail|pinwaves|availablepower"),
    ("compression", "dB", "compression"),
    ("pout", "dBm", "pout(waves)?|outputpower|psat"),
    ("gain", "dB", "gain"),
    ("gp", "dB", "gp|gainwavespwr"),
    ("gt", "dB", "gt|gainwavestrd"),
    ("pae", "%", "pae"),
    ("~pae", "%", "paeff(waves)?"),
    ("efficiency", "%", "de|(drain)?eff(iciency)?|outeffwaves|effcol"),
    ("idc", "A", "id[sc]?|draincurrent"),
    ("~idc", "A", "i2|iout"),
    ("ampm", "°", "ampm"),
)
_ENERGIES = (
    *((f"e{edge}", "J", f"e(sw)?{edge}|turn{edge}(switching)?(energy|loss(es)?)") for edge in ("on", "off")),
    ("vdd", "V", "[vu]dd"),
    ("vds", "V", "[vu](ds|dc|bus|supply)|(bus|supply|dclink|drain(source)?)?voltage"),
    ("id", "A", "i(ds?|l|load|sw)|(drain(source)?|load)?current"),
    ("temp", "°C", "t(v?j|c|case|amb)?|(junction)?temp(erature)?"),
    ("rg_on", "ohm", "rg(ate)?(ext)?(on)?(ext)?|(external)?gateresist(or|ance)"),
    ("rg_off", "ohm", "rg(ate)?(ext)?off(ext)?"),
    ("vgs_on", "V", "[vu](gs?|drv|drive)(on)?"),
    ("vgs_off", "V", "[vu](gs?|drv|drive)off"),
    ("lloop", "H", "l(loop|σ|sigma|stray)"),
    ("lcs", "H", "lcs"),
    ("csw", "F", "c(sw|σ|sigma)"),
)
ENERGIES = Vocabulary(_ENERGIES, ("eon", "eoff"))
CURVES = Vocabulary(_BIASES + _CURVES, (*VALUES, *SHEET_VALUES, "c"), {"vgs": ("vg",), "vds": ("vd",)})
TWO_PORTS = Vocabulary(_BIASES + _PORTS + _PORTS_CURRENTS, (), {"vgs": ("vg",), "vds": ("vd", "vdd")})
THERMAL = Vocabulary(_THERMAL, ("c", "tau"))
LOAD_PULL = Vocabulary(_LOAD_PULL, (*RESULTS, "gp", "gt"))
