"""A user's model as the first release took it: pins d g s, a width called w, and series resistors."""

from sympy import Max, cosh, exp, log, tanh

from fetsmith import Model, ramp, where

model = Model("own_fet", "a FET with resistors, a gate junction and an effect")
w = model.parameter("w", 1e-3, "m", "(0, 1]")
vto = model.parameter("vto", -2.0, "V", "[-20, 10]")
rs, rd = (model.parameter(name, 0.5, "ohm", "[0, 100]") for name in ("rs", "rd"))
with model.effect("leak"):
    leak = model.parameter("leak", 0, "S", "[0, 1]", typical=1e-4)
drain, source = model.node("di"), model.node("si")
model.resistor("d", drain, rd, noise_at=model.temperature)
model.resistor(source, "s", rs)
vgs, vds, vgd = model.voltage("g", source), model.voltage(drain, source), model.voltage("g", drain)
vth = model.output("vth", vto - 2e-3 * (model.temperature - 300), "V")
drive = model.override("gain", 50 * Max(w, 1e-6), "A/V^2", "(0, 10]", "") * ramp(vgs - vth, 0.1) ** 2
model.current(drain, source, drive * tanh(vds) + leak * vds)
model.charge("g", source, 1e-9 * w * (vgs + log(cosh(vgs - vth)) / 2))
model.charge("g", drain, 1e-10 * w * where(w, 1, 0) * log(1 + exp(vgd / 20)))
model.symmetric_with(rd=rs)
