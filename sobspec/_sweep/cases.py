"""The cases of a sweep: every combination of the values of its keys."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sobspec import _config
from sobspec._api.earlier import read_job
from sobspec._config import constant
from sobspec._errors import InputError
from sobspec._files.entries import to_json
from sobspec._sweep.workers import reason

CASES = 10_000
_HOW = "Write --vary parameters.a=1,2,5, or put `sweep: {parameters.a: [1, 2, 5]}` in the file."


class Case(NamedTuple):
    values: tuple[str, ...]  # one for each key, as written
    config: Mapping[str, Any] | None  # None if it was refused
    refusal: str = ""

    def label(self, keys: Sequence[str]) -> str:
        return ", ".join(f"{key}={value}" for key, value in zip(keys, self.values, strict=True))


class Plan(NamedTuple):
    varied: dict[str, list[str]]
    cases: list[Case]  # the last key changes fastest

    def file_name(self, case: Case) -> str:
        """The values, and a digest of the whole configuration: a changed case is another file."""
        pairs = zip(self.varied, case.values, strict=True)
        words = "_".join(f"{key.rpartition('.')[2]}={value}" for key, value in pairs)
        digest = hashlib.sha256(json.dumps(case.config, sort_keys=True).encode()).hexdigest()
        return f"{re.sub(r'[^A-Za-z0-9_.=+-]+', '_', words)[:100].lstrip('.-')}_{digest[:10]}.h5"


def plan(source: str, overrides: Sequence[str], vary: Sequence[str]) -> Plan:
    """The sweep in the file and on the command line, which has the last word on any key."""
    document, base = _config.load_mapping(source, overrides)
    with document.located():
        varied = dict(_listed(document.get("sweep") or {}, ()))
    given = [option.partition("=") for option in vary]
    for key, equals, listed in given:
        if not (equals and key.strip()):
            raise InputError(f"{key!r} is not of the form KEY=V1,V2,...", _HOW, "--vary")
        if sum(other.strip() == key.strip() for other, _, _ in given) > 1:
            raise InputError(f"{key} is given twice.", "List all its values at once.", "--vary")
        varied[key.strip()] = list(_split(listed))
    _check(varied)
    cases, errors = [], []
    for values in itertools.product(*varied.values()):
        settings = [f"{key}={value}" for key, value in zip(varied, values, strict=True)]
        try:
            config = read_job(document, settings, base).config
            cases.append(Case(values, json.loads(to_json(config))))
        except InputError as error:
            if error.place == "--set" and any(error.key.startswith(key) for key in varied):
                error.place = ""
            errors.append(error)
            cases.append(Case(values, None, reason(error)))
    if len(errors) == len(cases):
        raise errors[0]
    return Plan(varied, cases)


def _listed(section: Any, path: tuple[str, ...]) -> Iterator[tuple[str, list[str]]]:
    """The keys of a `sweep:` section, dotted or nested, with their values as --set takes them."""
    if isinstance(section, Mapping):
        for key, inner in section.items():
            yield from _listed(inner, (*path, str(key)))
    elif path and isinstance(section, list):
        yield ".".join(path), [v if isinstance(v, str) else to_json(v) for v in section]
    else:
        cause = "expected a list of values." if path else "expected keys, each with a list."
        raise InputError(cause, _HOW, ".".join(("sweep", *path)))


def _check(varied: Mapping[str, list[str]]) -> None:
    if not varied:
        raise InputError("there is nothing to vary.", _HOW)
    if (count := math.prod(map(len, varied.values()))) > CASES:
        cause = f"the sweep has {count:,} cases, and the limit is {CASES:,}."
        raise InputError(cause, "Split it into several.")
    for key, values in varied.items():
        if not (values and all(values)):
            raise InputError("a value is missing.", _HOW, key)
        if len(set(numbers(values) or values)) < len(values):
            raise InputError("a value is given twice.", "List each once.", key)


def _split(text: str) -> Iterator[str]:
    """The parts between commas that are outside brackets and quotes."""
    depth, start, quote = 0, 0, ""
    for position, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        elif character == "," and not depth:
            yield text[start:position].strip()
            start = position + 1
        else:
            depth += (character in "([{") - (character in ")]}")
    yield text[start:].strip()


def numbers(values: Sequence[str]) -> list[float] | None:
    """The values as real numbers, if all of them are such, as 1e-3 and 2*pi are."""
    with suppress(InputError):
        return [constant(value.strip("\"'"), "") for value in values]
    return None
