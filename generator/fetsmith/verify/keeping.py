"""Keep the decks and results of `verify`, so that a user can run one again by hand."""

import logging
import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

from fetsmith.errors import FetsmithError
from fetsmith.simulators.bench import Bench, Result
from fetsmith.simulators.routes import Route

logger = logging.getLogger(__name__)


def keeping(route: Route, folder: Path) -> Route:
    """The same route, which also copies each run's files to a numbered folder in `folder/ROUTE`."""
    runs: Counter[str] = Counter()

    def simulate(program: Path, bench: Bench, name: str, library: Path) -> Result:
        try:
            return route.simulate(program, bench, name, library)
        finally:
            runs[route.name] += 1
            place = (
                folder / _slug(route.name) / f"{runs[route.name]:02d}-{_slug(bench.title.partition(':')[2])}"
            )
            try:
                shutil.copytree(library.parent, place, dirs_exist_ok=True)
            except OSError as error:
                raise FetsmithError(
                    f"{place}: cannot keep the files there: {error.strerror or error}"
                ) from None
            logger.info("kept the run in %s", place)

    return replace(route, simulate=simulate)


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", text.lower().replace(" -", " minus ")))
