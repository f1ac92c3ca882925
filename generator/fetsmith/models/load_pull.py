"""Which of the transistors' parameters a large-signal measurement shows."""

from collections.abc import Mapping

_KNEE = ("rdw", "knee", "kacc", "krtrap", "kwalk", "kgsat")
_FULL_CURRENT = "klim"
_INPUT_LOSS = "rg"


def refined_by_load_pull(values: Mapping[str, float]) -> list[str]:
    """Those that set a card's knee, its full current and its input's loss. Of the effects that the card
    leaves off, only the current limit is switched on."""
    in_use = [name for name in (*_KNEE, _INPUT_LOSS) if values.get(name)]
    return [*in_use, _FULL_CURRENT] if _FULL_CURRENT in values else in_use
