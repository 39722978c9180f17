"""Several equations in one text, as a block of YAML gives them."""

import re
from typing import Any

from sobspec._errors import InputError

_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")


def split(value: Any) -> Any:
    """A list, if the value is text in which several lines have an `=`. Others continue a line."""
    if not isinstance(value, str) or "\n" not in value:
        return value
    equations = [""]
    for line in value.split("\n"):
        line = line.partition("#")[0].strip()
        if _EQUALS.search(line) and _EQUALS.search(equations[-1]):
            equations.append("")
        equations[-1] = f"{equations[-1]} {line}".strip()
    return [equation.rstrip(",;") for equation in equations] if equations[1:] else value


def refuse_joined(value: Any) -> None:
    """YAML joins the lines of a text that does not start with `|`."""
    if isinstance(value, str) and len(_EQUALS.findall(value)) > 1:
        raise InputError(
            "there is more than one `=` on one line.",
            "For a system, write `equation: |` above one equation on each line, or give a list. "
            "Compare with `==`.",
            "equation",
        )
