"""Files to bytes, and bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import os
from itertools import islice
from pathlib import Path

from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote, suggest

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
HDF5, NPY, ZIP = b"\x89HDF", b"\x93NUM", b"PK\x03\x04"
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # classic, 64-bit offsets, 64-bit data
_BINARY = (HDF5, NPY, ZIP, *NETCDF)
_PIECE = 2**20  # bytes


def locate(name: object, base: Path, key: str) -> Path:
    """A path as a configuration gives it, which may have been written on another system."""
    if not isinstance(name, str | os.PathLike) or not str(name).strip() or "\0" in str(name):
        raise InputError(f"{quote(name)} is not a path.", "Give the name of a file.", key)
    path = base / os.path.expanduser(name)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def read_bytes(path: Path, limit: int, key: str = "") -> bytes:
    """The whole file, but of a file of arrays, which its library reads, only the signature."""
    try:
        with open(path, "rb") as file:
            data = file.read(len(HDF5))
            # In pieces, because a read sets aside all the room that it may need.
            pieces = iter(lambda: b"" if data in _BINARY else file.read(_PIECE), b"")
            data = b"".join([data, *islice(pieces, limit // _PIECE + 1)])
    except (OSError, ValueError) as error:
        remedy = "Paths in a configuration are relative to it." if key else "Check the path."
        if isinstance(error, FileNotFoundError) and os.access(path.parent, os.R_OK):
            near = suggest(path.name, [p.name for p in path.parent.glob(f"*{path.suffix[:1]}*")])
            remedy = near if near.startswith("Did") else remedy
        reason = getattr(error, "strerror", None) or "it is not a path"
        raise InputError(f"cannot read {quote(path, 200)}: {reason}.", remedy, key) from None
    if len(data) > limit:
        raise too_large(path, limit, key)
    return data


def too_large(path: Path, limit: int, key: str = "") -> InputError:
    cause = f"{quote(path, 200)} is larger than the limit of {limit // 1024} KiB."
    return InputError(cause, "Check that it is the right file, or shorten it.", key)


def decode(data: bytes, name: str, key: str = "") -> str:
    """Text with plain spaces and line ends. What is not Unicode is taken as Windows-1252."""
    encoding = next((code for mark, code in _MARKS.items() if data.startswith(mark)), "utf-8")
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8" and max(even, odd) > 4 * min(even, odd) + len(data[:400]) // 8:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text or data in _BINARY or text.startswith("{\\rtf"):
        raise InputError(
            f"{quote(name, 200)} is not a text file.",
            "Check that it is the right file, and save it as plain text (a table as CSV).",
            key,
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.translate(_SPACES)


_SPACES = str.maketrans("\xa0\u2007\u2009\u202f\u3000", "     ", "\ufeff\u200b")
