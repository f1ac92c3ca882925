"""The limits of a data sheet. They change no result: a Verilog-A module warns when it passes one."""

from dataclasses import replace

from sympy import Expr, Symbol

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.symbolic import Model
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.roles import Rating


def add_ratings(model: Model, vgs: Expr, vds: Expr) -> None:
    limits = {
        "vdsmax": ("Vds", vds, "V", "[0, 1e5]", "highest"),
        "vgsmax": ("Vgs", vgs, "V", "[0, 1e3]", "highest"),
        "vgsmin": ("Vgs", vgs, "V", "[-1e3, 0]", "lowest"),
        "tjmax": ("Tj", Symbol("tj") - ZERO_CELSIUS, "degC", "[0, 1000]", "highest"),
    }
    ratings = {}
    with model.effect("ratings"):
        for name, (word, stress, unit, span, end) in limits.items():
            model.parameter(name, 0, unit, span, f"{end} rated {word}; 0 for no limit", fit="never")
            ratings[name] = Rating(word, stress, unit)
    statement(model).roles = replace(statement(model).roles, ratings=ratings)
