"""Words that make a stated bias or temperature something other than the measurement's own."""

import re

# These describe another state of the device, and hold for all the voltages that follow them.
_STATES = r"stress(?:ed|ing)?|burn[ -]?in|pre-?bias|soak|hold(?:ing)?|base|idle"
_QUIESCENT = r"quiescent|q-?point|qbias"
_OTHERS = (
    r"anneal(?:ed|ing)?|rta|growth|grown|deposit(?:ion|ed)|baked?|storage|reflow|"
    r"max(?:imum|imal)?|min(?:imum|imal)?|peak|start|stop|end|initial|final|from|to|step|delta|increment|"
    r"compliance|limit|clamp|range|rated|rating|threshold|pinch-?off|breakdown|offset|resolution"
)
_FILLER = r"(?:[\s_.:(\[-]+(?:bias|point|voltage|conditions?|size|at|of))*"
# "Ambient temperature" is the measurement's, but most other kinds of temperature are a process's.
_OWN_TEMPERATURES = re.compile(
    r"ambient|chuck|case|junction|room|device|dut|sample|stage|plate|baseplate|base|flange|substrate|wafer|"
    r"channel|chamber|test|measure\w*|operating|simulation|set|actual|nominal|at|and|with|for|a|the|"
    r"curves?|data|characteristics?|sweep|parameters?|[mun]?[va]|[kmg]?hz"
)


def qualifier(before: str, after: str, is_temperature: bool, small_signal: bool) -> str:
    """The word next to a statement that disqualifies it, as in `Stress Vds = 50 V`, or an empty string.

    S-parameters are measured at the quiescent point, so for them that word is no qualifier.
    """
    words = "|".join([_STATES, _OTHERS] + [_QUIESCENT] * (not small_signal) + ["noise"] * is_temperature)
    before, after = before.lower(), after.lower()
    leading = re.search(
        rf"(?<![a-z])((?:after|before|post|pre)[\s_-]*)?({words}){_FILLER}[\s_.:(\[-]*$", before
    )
    if leading and not leading[1] and not (is_temperature and leading[2] == "base"):
        return leading[2]
    trailing = re.match(rf"\s*(?:[(\[]\s*({words})\.?\s*[)\]]|({words})\.?\s*(?:$|[,;]))", after)
    return (trailing[1] or trailing[2]) if trailing else ""


def process_word(before: str) -> str:
    """The word in `Sinter temperature`, unless it names the temperature of the measurement."""
    word = re.search(r"(?<![\w.])([a-z]+) $", before.lower())
    return word[1] if word and not _OWN_TEMPERATURES.fullmatch(word[1]) else ""


def carries_on(word: str, between: str) -> bool:
    """Whether a qualifier holds for the next voltage too, as in `Quiescent: Vgs = -3 V, Vds = 28 V`."""
    return bool(re.fullmatch(f"{_STATES}|{_QUIESCENT}", word) and re.fullmatch(r"[\s,/&_]*(and )?", between))
