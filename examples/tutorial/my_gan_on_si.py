"""A FET with a fourth pin: its silicon substrate, which acts as a weak second gate."""

from sympy import sqrt, tanh

from fetsmith import Model, softplus

model = Model("my_gan_on_si", "GaN FET with a substrate pin", pins=("d", "g", "s", "b"), symmetric=True)
width = model.parameter("width", 1e-3, "m", "(0, 1]", "gate width")
model.size(width=width)
with model.group("Channel"):
    vto = model.parameter("vto", 1.5, "V", "[-20, 10]", "threshold voltage")
    beta = model.parameter("beta", 60.0, "A/(V^2*m)", "(0, 1e5]", "gain per width")
    alpha = model.parameter("alpha", 0.8, "1/V", "[0.01, 50]", "sharpness of the knee")
    kb = model.parameter("kb", 0.002, "", "[0, 1]", "the substrate's effect, over the gate's")
with model.group("Capacitances"):
    cgw = model.parameter("cgw", 5e-10, "F/m", "[0, 1e-7]", "gate capacitance per width, at each end")
    cbw = model.parameter("cbw", 5e-11, "F/m", "[0, 1e-7]", "substrate capacitance per width, at each end")


@model.function
def gate_charge(v):
    """The charge between the gate and one end of the channel."""
    return width * cgw * (0.2 * v + softplus(v - vto, 0.5))


vds = model.voltage("d", "s")
reverse = model.let("reverse", (sqrt(vds**2 + 0.1**2) - vds) / 2, "V", "the drain's depth below the source")
drive = model.voltage("g", "s") + reverse + kb * (model.voltage("b", "s") + reverse) - vto
overdrive = model.let("overdrive", softplus(drive, 0.1), "V")
model.current("d", "s", width * beta * overdrive**2 * tanh(alpha * vds))

for end in ("s", "d"):
    model.charge("g", end, gate_charge(model.voltage("g", end)))
    model.charge("b", end, width * cbw * model.voltage("b", end))
