"""The fitted cards that ship with fetsmith."""

from importlib.util import find_spec
from pathlib import Path


def card_files() -> dict[str, Path]:
    """Each card's device file, by its name."""
    return {path.stem: path for path in sorted(_folder().glob("*.toml"))}


def _folder() -> Path:
    package = find_spec("fetsmith.cards")
    in_source_tree = Path(__file__).parents[3] / "devices" / "fitted"
    return Path(package.origin).parent if package and package.origin else in_source_tree
