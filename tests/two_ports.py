"""Synthetic transistors: nested π and T networks with an exact delay, and no code of the models."""

import numpy as np

from fetsmith.measurements import SParameters

TABLE_1 = {
    "cpga": 0.01e-15, "cpda": 0.01e-15, "cgda": 0.435e-15, "cpgi": 0.01e-15, "cpdi": 0.01e-15,
    "cgdi": 0.435e-15, "lg": 22e-12, "ld": 13.72e-12, "ls": 126.63e-12, "rg": 7.023, "rd": 10.95, "rs": 7.23,
    "cgs": 277.39e-15, "ggsf": 8.59e-6, "ri": 15.6, "cgd": 30.35e-15, "ggdf": 5.47e-7, "rgd": 86.3,
    "gm": 0.0158, "tau": 2.94e-12, "cds": 26.24e-15, "gds": 0.0015,
}  # fmt: skip
SHELL = tuple(TABLE_1)[:12]


def square(a, b, c, d):
    return np.moveaxis(np.array([[a, b], [c, d]]), -1, 0)


def pi(first, second, across):
    return square(first + across, -across, -across, second + across)


def tee(first, second, common):
    return square(first + common, common, common, second + common)


def to_s(y):
    return np.linalg.solve(np.eye(2) + 50 * y, np.eye(2) - 50 * y)


def to_y(s):
    return np.linalg.solve(np.eye(2) + s, np.eye(2) - s) / 50


def in_series(y, z):
    return np.linalg.solve(np.eye(2) + y @ z, y)


def embedded(y, e, s):
    """The S-parameters of an intrinsic Y inside the shell of the elements `e`."""
    y = in_series(y, tee(*(e[name] + 0 * s for name in ("rg", "rd", "rs"))))
    y = y + pi(s * e["cpgi"], s * e["cpdi"], s * e["cgdi"])
    y = in_series(y, tee(s * e["lg"], s * e["ld"], s * e["ls"]))
    y = y + pi(s * e["cpga"], s * e["cpda"], s * e["cgda"])
    if "csubg" in e:
        y = y + pi(
            *(s * e[f"csub{pin}"] / (1 + s * e[f"csub{pin}"] * e[f"rsub{pin}"]) for pin in "gd"), 0 * s
        )
    return to_s(behind_lines(y, e, s) if e.get("llineg") else y)


def behind_lines(y, e, s):
    """By chain matrices, with exact lines."""

    def line(pin):
        z, angle = (
            np.sqrt(e[f"lline{pin}"] / e[f"cline{pin}"]),
            s * np.sqrt(e[f"lline{pin}"] * e[f"cline{pin}"]),
        )
        return square(np.cosh(angle), z * np.sinh(angle), np.sinh(angle) / z, np.cosh(angle))

    chain = -square(y[:, 1, 1], 1 + 0 * s, np.linalg.det(y), y[:, 0, 0]) / y[:, 1:, :1]
    (a, b), (c, d) = np.moveaxis(line("g") @ chain @ line("d"), 0, -1)
    return square(d, b * c - a * d, -1 + 0 * s, a) / b[:, None, None]


def lines(gate, drain, z=50.0):
    """The elements of two package lines, from their delays."""
    return {"llineg": gate * z, "clineg": gate / z, "llined": drain * z, "clined": drain / z}


def scattering(elements, frequency):
    e, s = dict.fromkeys(TABLE_1, 0.0) | dict(elements), 2j * np.pi * np.asarray(frequency)
    gs, gd = e["ggsf"] + s * e["cgs"], e["ggdf"] + s * e["cgd"]
    y = pi(gs / (1 + e["ri"] * gs), e["gds"] + s * e["cds"], gd / (1 + e["rgd"] * gd))
    y[:, 1, 0] += e["gm"] * np.exp(-s * e["tau"]) / (1 + e["ri"] * gs)
    if "taulf" in e:
        y[:, 1, 0] += e["gmlf"] / (1 + s * e["taulf"]) / (1 + e["ri"] * gs)
        y[:, 1, 1] += e["gdslf"] / (1 + s * e["taulf"])
    return embedded(y, e, s)


def random_device(rng, width=None):
    """The elements of an asymmetric device that is `width` mm wide: hot, pinched off and forward biased."""
    w = width or rng.uniform(0.15, 0.6)

    def about(value, spread=1.7):
        return value * spread ** rng.uniform(-1, 1)

    pads = {"cpga": 15, "cpda": 15, "cgda": 1.5, "cpgi": 8 + 30 * w, "cpdi": 10 + 40 * w, "cgdi": 1 + 6 * w}
    per_width = {
        "cgs": 1e-12,
        "cgd": 1e-13,
        "cds": 2e-13,
        "gm": 0.25,
        "gds": 8e-3,
        "ggsf": 5e-5,
        "ggdf": 1e-5,
    }
    times_width = {"rg": 0.8, "rd": 1.2, "rs": 0.6, "ri": 1.0, "rgd": 6.0}
    hot = (
        {name: about(1e-15 * value) for name, value in pads.items()}
        | {"lg": about(50e-12), "ld": about(50e-12), "ls": about(8e-12, 2.5), "tau": about(2e-12)}
        | {name: about(value * w) for name, value in per_width.items()}
        | {name: about(value / w) for name, value in times_width.items()}
    )
    cold = hot | {"gm": 0.0, "tau": 0.0}
    pinchoff = cold | {"cgs": about(3e-13 * w), "cgd": about(2e-13 * w, 1.3), "gds": about(1e-5 * w)}
    pinchoff |= {"ri": about(0.2 / w), "rgd": about(0.2 / w)}
    forward = cold | {"cgs": about(9e-13 * w, 1.2), "cgd": about(9e-13 * w, 1.2), "gds": about(4 * w)}
    forward |= {name: about(0.02 * w, 3) for name in ("ggsf", "ggdf")}
    forward |= {name: about(0.1 / w) for name in ("ri", "rgd")}
    return hot, pinchoff, forward


def noisy(s, rng, sigma):
    return s + sigma * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape))


def write_s2p(path, frequency, s, comment=""):
    columns = [
        part for i, j in ((0, 0), (1, 0), (0, 1), (1, 1)) for part in (s[:, i, j].real, s[:, i, j].imag)
    ]
    header = f"! {comment}\n# Hz S RI R 50"
    np.savetxt(path, np.column_stack([frequency, *columns]), fmt="%.12e", header=header, comments="")
    return path


def s_error(model, measured):
    return np.mean(np.sqrt((abs(model - measured) ** 2).mean(axis=0) / (abs(measured) ** 2).mean(axis=0)))


def measurements(device, frequency, sigma=0.0, seed=0):
    """The hot, pinch-off and forward data of a device, with noise of `sigma` on each real number."""
    rng = np.random.default_rng([seed, 1])
    return [
        SParameters(name, frequency, noisy(scattering(elements, frequency), rng, sigma))
        for name, elements in zip(("hot", "pinchoff", "forward"), device, strict=True)
    ]
