"""The thermal network that a transistor's values stand for."""

from collections.abc import Mapping

from fetsmith.models.effects.heating import FURTHER_STAGES


def foster_stages(values: Mapping[str, float]) -> list[tuple[float, float]]:
    """Each stage's resistance in K/W and its time constant, or none for a device without `Heating`."""
    if not values.get("rthw") or not {"w", "tauth"} <= values.keys():
        return []
    further = [(values[f"kth{n}"], values[f"tauth{n}"]) for n in FURTHER_STAGES if values.get(f"kth{n}")]
    first = 1 - sum(share for share, _ in further), values["tauth"]
    width = values["w"] * values.get("cells", 1.0)
    return [(share * values["rthw"] / width, time) for share, time in (first, *further)]
