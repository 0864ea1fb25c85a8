"""Reading a user's file, whichever program saved it."""

import codecs
from dataclasses import dataclass, field
from pathlib import Path

from dslnet import limits
from dslnet.errors import InputError, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class DataFile:
    """A file that a scenario refers to. It is held whole, so that the scenario can travel without a disk."""

    path: str = field(compare=False)
    content: bytes = field(repr=False)


def read_bytes(path: Path, most_bytes: int = limits.TEXT_FILE_BYTES) -> bytes:
    place = Place(str(path))
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file", place)
        if path.stat().st_size > most_bytes:
            raise InputError(f"the file is larger than the limit of {most_bytes // 2**20} MB", place)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", place) from None


def decode(content: bytes, source: str) -> str:
    """Text with plain newlines. Without a byte-order mark: UTF-16 by its zeros, UTF-8, else Windows-1252."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        encodings = ["utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError("this is not text in a known encoding; save it as UTF-8", Place(source))


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))
