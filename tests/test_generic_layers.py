"""Layers that serve any model learn of it from its declarations, and not from the names in ours."""

import ast

from fetsmith import api
from fetsmith.symbolic.roles import SHELL_ELEMENTS
from helpers import ROOT

PACKAGE = ROOT / "generator/fetsmith"
ABOUT_OUR_MODELS = ("models/", "papers/", "claims/", "report/papers/")
# Names that mean the same for every model, and ordinary words that a parameter happens to share.
COMMON = {*SHELL_ELEMENTS, "dtemp", "cells", "a", "dd", "gamma", "noise", "tau"}
# Where a model that declares no size gets the one that the first release assumed.
ALLOWED = {"symbolic/model.py": {"w", "nf"}}
# Labs' own words: a dose can be stated by its unit alone, W is a gate's width, and IC-CAP has a TNOM.
ALLOWED |= {f"measurements/{name}.py": {"dose", "w"} for name in ("conditions", "vocabulary", "reading")}
ALLOWED |= {"measurements/formats/mdm.py": {"tnom"}}


def shipped_names():
    """Small-signal circuits are left out: their elements are what `extract` is about."""
    models = [model for model in api.models().values() if model.roles.kind != "small-signal"]
    return {name for model in models for name in model.parameters} - COMMON


def named(source, names):
    return {n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant) and n.value in names}


def test_no_generic_layer_names_a_shipped_parameter():
    names, found = shipped_names(), {}
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).as_posix()
        if not place.startswith(ABOUT_OUR_MODELS):
            found[place] = named(path.read_text(encoding="utf-8"), names) - ALLOWED.get(place, set())
    assert len(found) > 100
    assert {place: used for place, used in found.items() if used} == {}


def test_such_a_name_would_be_seen():
    assert named('if {"w", "lpg"} <= values.keys(): print("width")', shipped_names()) == {"w", "lpg"}
