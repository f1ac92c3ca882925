"""A Schottky diode: a junction with its depletion charge, behind a series resistor."""

from sympy import Piecewise, exp, sqrt

from fetsmith import Model, limexp

model = Model("my_diode", "Schottky diode", pins=("a", "k"))
isat = model.parameter("isat", 1e-14, "A", "(0, 1e-3]", "saturation current at 300 K")
n = model.parameter("n", 1.1, "", "[1, 5]", "ideality")
rs = model.parameter("rs", 2.0, "ohm", "[0, 1e3]", "series resistance")
cj0 = model.parameter("cj0", 1e-12, "F", "[0, 1e-6]", "capacitance at 0 V")
vj = model.parameter("vj", 1.2, "V", "[0.2, 4]", "built-in voltage")
barrier = model.parameter("barrier", 1.2, "V", "[0.2, 4]", "barrier height", needs="temperatures")

inner = model.node("inner")
model.resistor("a", inner, rs, noise_at=model.temperature)
v = model.voltage(inner, "k")

phit = model.let("phit", 8.617333e-5 * model.temperature, "V", "thermal voltage")
warmth = model.temperature / 300
saturation = model.let("saturation", isat * warmth**2 * exp(barrier * (warmth - 1) / phit), "A")
forward = model.let("forward", saturation * limexp(v / (n * phit)), "A")
model.current(inner, "k", forward - saturation)
model.noise(inner, "k", 2 * 1.602177e-19 * (forward + saturation))

# Above vj/2 the capacitance goes on as a straight line, as in SPICE, so that it stays finite.
above = v - vj / 2
depleted = 2 * vj * (1 - sqrt(1 - v / vj))
beyond = 2 * vj * (1 - sqrt(0.5)) + sqrt(2) * (above + above**2 / (2 * vj))
model.charge(inner, "k", cj0 * Piecewise((depleted, above < 0), (beyond, True)))
