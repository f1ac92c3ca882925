"""What cannot be translated, and what is no Verilog-A, is refused with its file and its line."""

import random
import re
from pathlib import Path

import pytest
from modules import BODY_LINE, FET, current, device, load, text, write_fet

from fetsmith import FetsmithError

pytestmark = pytest.mark.usefixtures("folder")
STATEMENTS = {
    "@(cross(V(a, k), 1)) y = 1;": r"@\(cross\) \(an event\)",
    "@(timer(1n)) y = 1;": "an event",
    "@(initial_step) y = V(a, k);": "an event",
    "y = absdelay(V(a, k), 1n);": r"absdelay \(a delay\)",
    "y = laplace_nd(V(a, k), {1}, {1, 1n});": "laplace_nd",
    "y = transition(V(a, k) > 0);": "transition",
    "y = $abstime;": "abstime",
    'y = analysis("tran");': "analysis",
    "y = idt(V(a, k), 0);": "initial condition",
    "y = $random;": "random",
    "if (V(a, k) > 50) y = 1; I(a, k) <+ y;": "hidden state",
    "if (V(a, k) > 12.001) y = 1; if (V(a, k) < 12) y = 0;": "hidden state",
    "if (pow(V(a, k) + 7, 2) > 1e-8) y = 1;": "hidden state",
    "if (V(a, k) > 99) x = 1; if (V(a, k) > 3 && V(a, k) < 3.001) y = x; else y = 0;": "hidden state",
    "if ($temperature < 400) y = 1; if ($temperature > 401) y = 2;": "hidden state",
    "y = y + 1;": "hidden state",
    "y = x; x = V(a, k);": "hidden state",
    "@(initial_step) x = 0; x = max(x, V(a, k)); y = x;": "hidden state",
    'n = $fopen("made.txt");': "file access",
    '$fstrobe(1, "x");': "file access",
    '$system("touch made.txt");': "system",
    "y = floor(V(a, k));": "rounding",
    "n = V(a, k); y = n;": "rounding",
    "y = V(a, k); while (y > 1) y = y/2;": "a loop with no bound",
    "while (1) ;": "limit of 200,000 statements",
    "V(a, k) : V(a) == 0;": "indirect",
    "y = I(<a>);": "whole pin",
    "y = V(a, k)/p;": "a value here is not finite",
    'if (p < 1) $error("p is too small");': "stops with these parameters: p is too small",
    "y = again(1);": "recursion",
    "y = z;": "z is not a declared",
    "y = nothing(1);": "no function nothing",
    "p = 1;": "cannot be assigned",
    "y = `NOTHING;": "not defined",
    "y = 1 1;": "syntax error",
    "`else": "no `ifdef",
    '`include "absent.va"': "no file",
    "/* open": "never closed",
}
DECLARED = "parameter real p = 0; analog function real again; input u; real u; again = u; endfunction"


@pytest.mark.parametrize("body", STATEMENTS)
def test_statement_is_refused(body):
    declared, line = DECLARED, BODY_LINE
    if "again" in body:
        declared, line = DECLARED.replace("= u", "= again(u)"), 4
    with pytest.raises(FetsmithError, match=rf"part\.va, line {line}: .*({STATEMENTS[body]})"):
        device(f"{body} I(a, k) <+ y;", declared)
    assert not Path("made.txt").exists()


@pytest.mark.parametrize(
    ("declaration", "cause"),
    [
        ("resistor #(.r(1)) r1(a, k);", "hierarchy"),
        ("generate", "hierarchy"),
        ("always x = 1;", "digital"),
        ("electrical [0:3] bus;", "vector"),
        ("real x;", "declared twice"),
    ],
)
def test_declaration_is_refused(declaration, cause):
    with pytest.raises(FetsmithError, match=rf"part\.va, line 4: .*{cause}"):
        device("I(a, k) <+ 1;", declaration)


def test_what_the_card_does_not_reach_is_no_obstacle():
    dut = device("I(a, k) <+ tau > 0 ? absdelay(V(a, k), tau) : V(a, k);", "parameter real tau = 0;")
    assert current(dut, 2.0) == 2
    assert "tau" not in [parameter.name for parameter in dut.program.parameters]
    with pytest.raises(FetsmithError, match="absdelay"):
        dut.with_values({"tau": 1e-9})


DOUBLING = "`define M0 1+\n" + "".join(f"`define M{i + 1} `M{i} `M{i}\n" for i in range(40))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ('`include "part.va"', "includes are nested deeper than the limit of 16"),
        ("`define A `A\n`A", "nested deeper than the limit of 64"),
        (f"{DOUBLING}`M40", "exceed the limit of 1,000,000 words"),
        (text(f"I(a, k) <+ {'-' * 20000}1;"), "nested too deeply"),
        (text("I(a, k) <+ 1;", "real big[0:1000000000];"), "longer than the limit"),
        ("", "no module"),
    ],
    ids=["includes", "macro", "words", "depth", "array", "empty"],
)
def test_limit(source, cause):
    with pytest.raises(FetsmithError, match=rf"part\.va, line \d+: .*{cause}"):
        load(source)


def test_malformed_files_get_an_error_with_a_line():
    write_fet()
    parts, chance, refused = re.findall(r"\s+|\w+|.", FET), random.Random(1), 0
    places = [i for i, part in enumerate(parts) if part.strip()]
    for _ in range(150):
        changed, i = list(parts), chance.choice(places)
        changed[i] = chance.choice(["", parts[chance.choice(places)], parts[i] * 2])
        try:
            load("".join(changed[: i if chance.random() < 0.1 else None]))
        except FetsmithError as error:
            refused += 1
            assert re.search(r"\.va(ms)?, line \d+: ", str(error))
    assert refused > 100
