"""Reading users' files in any common encoding, and writing ours whole or not at all."""

import codecs
import os
import re
import reprlib
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from fetsmith.errors import FetsmithError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Text in an East Asian code page is valid Western text too. Words and units of our field tell them apart.
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp950", "cp949")
_TELLTALES = re.compile(r"电[压流容阻]|電[圧壓流]|[温溫]度|전[압류]|온도|℃|°\s?C|[µμ][AFJms]|mΩ")


def as_path(path: object) -> Path:
    """A path that a caller of the API gave."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FetsmithError(f"{reprlib.repr(path)} is not the path of a file")
    return Path(path)


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, refused when it is longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise FetsmithError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise FetsmithError(f"{path}: larger than the limit of {limit / 1e6:g} MB")
    return data


def read_text(path: Path, limit: int) -> str:
    """The file as text with plain newlines, whatever editor or instrument saved it."""
    data = read_bytes(path, limit)
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise FetsmithError(f"{path}: not a text file, or cut off in the middle of a character")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    if data.isascii():
        return ["utf-8"]
    # In the Western code pages µ, ° and ² are the same bytes, so one of those pages serves for all.
    found = {page: len(_TELLTALES.findall(data[:65536].decode(page, "replace"))) for page in _CODE_PAGES}
    return ["utf-8", max(found, key=found.__getitem__), "cp1252", "latin-1"]


def spare_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output that is one of the inputs, under whatever name or link."""

    def identity(path: Path) -> tuple[int, int]:
        return path.stat().st_dev, path.stat().st_ino

    taken = {identity(path) for path in inputs if path and path.exists()}
    for output in outputs:
        if output and output.exists() and identity(output) in taken:
            raise FetsmithError(f"{output}: is an input of this command, and would be overwritten")


def check_writable(path: Path, *, is_file: bool = True) -> None:
    """Refuse, before any work, a file or a folder that could not be written."""
    try:
        existing = next(place for place in (path, *path.absolute().parents) if place.exists())
    except OSError as error:
        raise FetsmithError(f"{path}: cannot be written: {error.strerror}") from None
    needs_file = is_file and existing == path
    if needs_file and existing.is_dir():
        raise FetsmithError(f"{path}: cannot be written: it is a folder")
    if not needs_file and not existing.is_dir():
        raise FetsmithError(f"{path}: cannot be written: {existing} is a file, and a folder is needed")
    if not os.access(existing, os.W_OK):
        raise FetsmithError(f"{path}: cannot be written: no permission for {existing}")


def check_output_files(outputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, files that could not be written or that share a name."""
    taken = set()
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise FetsmithError(f"{path}: is also the name of another output")
        taken.add(path.resolve())


def write_files(contents: Mapping[Path, str | bytes]) -> list[Path]:
    """Write all files or, on an error, none. Returns those that changed; the others are not touched."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():  # /dev/null or a pipe, which must not be replaced
                path.write_bytes(data)
                continue
            if path.exists() and path.read_bytes() == data:
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = target.with_name(f".{target.name}.{os.getpid()}.tmp")
            staged[path].write_bytes(data)
            if target.exists():
                shutil.copymode(target, staged[path])
        for path, draft in staged.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise FetsmithError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in staged.values():
            if draft.exists():
                draft.unlink()
    return list(staged)
