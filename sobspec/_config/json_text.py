"""JSON text, such as `info --config` prints, to plain data with the line of every key.

JSON is YAML too, but without aliases its size is its length, and so it may be far longer.
"""

import json
import re
from typing import Any

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote

_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*+:)?|[][{}]')


def load(text: str, name: str) -> tuple[Any, dict[str, int]] | None:
    """The data and the line of each dotted key, or None if the text is no JSON object."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict):
        return None
    lines: dict[str, int] = {}
    levels: list[list[str]] = []  # the keys so far within each open bracket
    line, position = 1, 0
    for token in _TOKEN.finditer(text):
        line, position = line + text.count("\n", position, token.start()), token.start()
        if token[2]:
            levels[-1].append(json.loads(token[1]))
            key = ".".join(keys[-1][:100] for keys in levels if keys)
            if key in lines and all(levels):
                cause = f"this key is given twice, first on line {lines[key]}."
                raise InputError(
                    cause, "Keep one of them.", quote(key, 100)[1:-1], f"{name}:{line}"
                )
            lines.setdefault(key, line)
        elif not token[1]:
            levels = [*levels, []] if token[0] in "[{" else levels[:-1]
        if len(levels) > _limits.CONFIG_NESTING:
            cause = f"values are nested more than {_limits.CONFIG_NESTING} deep."
            raise InputError(cause, "Check the brackets.", place=f"{name}:{line}")
    return data, lines
