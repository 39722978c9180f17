"""A configuration as it was written: its mapping, the place of each key, and overrides."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from sobspec import _limits
from sobspec._config import equations, json_text
from sobspec._config.decoding import decode, read_bytes, too_large
from sobspec._config.keys import CONFIG
from sobspec._config.kinds import fold
from sobspec._config.sections import PerAxis, Section
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import plain, quote

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
# Texts such as "time.end=2", or values by their dotted keys.
Overrides: TypeAlias = Sequence[str] | Mapping[str, Any]


class Document(dict[str, Any]):
    """A mapping that remembers where it came from."""

    file = ""
    places: Mapping[str, str] = {}  # by dotted key
    added: tuple[str, ...] = ()  # the parameters that overrides brought in

    def place(self, key: str) -> str:
        """Where the key, or else the nearest section around it, was given."""
        loose = {_loosely(name): place for name, place in self.places.items()}
        while key:
            if place := self.places.get(key) or loose.get(_loosely(key)):
                return place
            key = key.rpartition(".")[0]
        return self.file

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.place = error.place or self.place(error.key)
            raise


def _loosely(key: str) -> str:
    return fold(plain(key)).replace("centre", "center")


def load_mapping(source: Source, overrides: Overrides = ()) -> tuple[Document, Path]:
    """The configuration with its top-level keys spelled right, and the directory of its paths."""
    if isinstance(source, Mapping):
        document, base = Document(source), Path()
        if isinstance(source, Document):
            vars(document).update(vars(source))
    elif isinstance(source, str | os.PathLike):
        document, base = _from_file(Path(source)), Path(source).parent
    else:
        raise InputError(
            f"a configuration is a path or a mapping, not {type(source).__name__}.",
            "Pass a Problem to sobspec.solve instead.",
        )
    with document.located():
        spelled = CONFIG.spelled(document, "")
    document.clear()
    document.update(spelled)
    if "equation" in document:
        document["equation"] = equations.split(document["equation"])
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_assignment, overrides)
    for key, value in pairs:
        _override(document, key, value, "" if isinstance(overrides, Mapping) else "--set")
    with document.located():
        CONFIG.spelled(document, "")
    return document, base


def _from_file(path: Path) -> Document:
    name = quote(path, 200)[1:-1]
    data, lines = _parsed(path, name)
    if not isinstance(data, dict):
        raise InputError(
            "the file is empty." if data is None else "this is not a configuration.",
            "Write lines of `key: value`, with the space. `sobspec init` gives examples.",
            place=name,
        )
    document = Document(data)
    document.file, document.places = name, {key: f"{name}:{n}" for key, n in lines.items()}
    return document


def _parsed(path: Path, name: str) -> tuple[Any, dict[str, int]]:
    content = read_bytes(
        path, _limits.JSON_BYTES if _starts_as_json(path) else _limits.CONFIG_BYTES
    )
    text = re.sub(r"(?m)^```\w* *$", "", decode(content, name))  # as copied from Markdown
    if (found := json_text.load(text, name)) is not None:
        return found
    if len(content) > _limits.CONFIG_BYTES:
        error = too_large(path, _limits.CONFIG_BYTES)
        error.remedy = "Only strict JSON may be longer. Undo any edits, and change keys with --set."
        raise error
    from sobspec._config.yaml_text import load

    return load(text, name)


def _starts_as_json(path: Path) -> bool:
    """In any encoding. A pipe cannot be read twice, and is given the benefit of the doubt."""
    try:
        if not path.is_file():
            return path.is_fifo()
        with open(path, "rb") as file:
            return re.match(rb'[\0\s\x80-\xff]*\{[\0\s]*"', file.read(256)) is not None
    except (OSError, ValueError):
        return False


def _assignment(text: str) -> tuple[str, Any]:
    from sobspec._config.yaml_text import load, scalar

    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(
            f"{quote(text)} does not set a key to a value.",
            "Write it as time.end=2, or as time.step=null to remove a key.",
            place="--set",
        )
    return key, load(value, "--set")[0] if value[0] in "[{\"'" else scalar(value)


def _override(document: Document, dotted: str, value: Any, place: str) -> None:
    """Set one key, or remove it with None. Whatever is changed is copied first."""
    holder: Any = document
    section: Any = CONFIG
    path: list[str] = []
    parts = str(dotted).split(".")
    for depth, part in enumerate(parts, 1):
        name: Any = part
        if isinstance(holder, list) and part.isdecimal() and int(part[:9]) < len(holder):
            name = int(part[:9])
        elif not isinstance(holder, dict) or depth > _limits.CONFIG_NESTING:
            remedy = "Set it as a whole, or number the entries of a list from 0."
            raise InputError(f"this has no part {quote(part)}.", remedy, ".".join(path), place)
        elif isinstance(section, Section) and _loosely(part) in section.kinds:
            name = _loosely(part)
            for other, item in list(holder.items()):
                if other != name and _loosely(str(other)) == name:
                    holder[name] = holder.pop(other)
                elif (
                    isinstance(section, PerAxis)
                    and isinstance(item, Mapping)
                    and depth == len(parts)
                ):
                    # What is set for all axes replaces what was given for one.
                    holder[other] = {k: v for k, v in item.items() if _loosely(str(k)) != name}
            section = section.kinds[name]
        path.append(str(name))
        present = isinstance(holder, list) or name in holder
        if depth < len(parts):
            inner = holder[name] if present else None
            if path == ["basis"] and isinstance(inner, str):
                inner = {"family": inner}
            elif inner is None or inner is True or isinstance(inner, Mapping):
                inner = dict(inner) if isinstance(inner, Mapping) else {}
            holder[name] = list(inner) if isinstance(inner, list | tuple) else inner
            holder = holder[name]
        elif value is None and isinstance(holder, dict):
            holder.pop(name, None)
        else:
            holder[name] = value
            if not present and path[:-1] == ["parameters"]:
                document.added = (*document.added, name)
    key = ".".join(path)
    kept = {k: v for k, v in document.places.items() if not f"{k}.".startswith(f"{key}.")}
    document.places = {path[0]: place} | kept | {key: place}
