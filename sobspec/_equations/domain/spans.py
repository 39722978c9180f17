"""Reading `domain`: what each coordinate runs over."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any

import numpy as np

from sobspec._bases.pieces.span import LINE, Span
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.text.spelling import plain, quote, suggest

_FORMS = "[a, b], {periodic: [a, b]} or {radial: 3}"
_MOST_DIMENSIONS = 64
_NARROWEST = 1e-9  # of its distance from 0: floating point has too few points in a shorter span


def spans(given: Any, scope: Scope) -> tuple[Span, ...]:
    """One for each coordinate. The ends may be expressions in the parameters."""
    coordinates = scope.coordinates
    if given is None:
        return (LINE,) * len(coordinates)
    if not isinstance(given, Mapping):
        raise InputError(
            "expected a mapping from coordinates to what they run over.",
            f"Write it as {{{coordinates[0]}: [0, inf]}}. Each value is {_FORMS}.",
            "domain",
        )
    found = {}
    for written, value in given.items():
        name = plain(str(written))
        if value is None and name in coordinates:
            continue
        if name not in coordinates:
            remedy = suggest(name, coordinates, "coordinates")
            remedy += f" Write it as {{{coordinates[0]}: ...}}, or list the name in `coordinates`."
            raise InputError(f"{quote(name)} is not a coordinate.", remedy.strip(), "domain")
        found[name] = _span(value, scope, f"domain.{name}")
    return tuple(found.get(name, LINE) for name in coordinates)


def _span(value: Any, scope: Scope, key: str) -> Span:
    if not isinstance(value, Mapping):
        return Span(*_ends(value, scope, key))
    value = {str(kind).lower(): item for kind, item in value.items() if item is not None}
    if list(value) == ["periodic"]:
        low, high = _ends(value["periodic"], scope, f"{key}.periodic")
        if not isfinite(high - low):
            raise InputError("a period cannot be infinite.", "Give two finite ends.", key)
        return Span(low, high, periodic=True)
    if list(value) == ["radial"]:
        dimension = position(value["radial"], scope, f"{key}.radial")
        if not 1 <= dimension <= _MOST_DIMENSIONS or dimension % 1:
            raise InputError(
                f"{dimension:g} is no number of dimensions.",
                f"Give a whole number from 1 to {_MOST_DIMENSIONS}.",
                f"{key}.radial",
            )
        return Span(0.0, inf, dimension=int(dimension))
    raise InputError(f"{quote(dict(value))} is no kind of domain.", f"Give {_FORMS}.", key)


def _ends(value: Any, scope: Scope, key: str) -> tuple[float, float]:
    if not isinstance(value, list | tuple | np.ndarray) or np.shape(value)[:1] != (2,):
        raise InputError(f"{quote(value)} is not a pair of ends.", f"Give {_FORMS}.", key)
    low, high = (position(end, scope, key) for end in value)
    if not low < high:
        raise InputError("the interval is empty.", "Give its lower end first.", key)
    if high - low < _NARROWEST * min(abs(low), abs(high)):
        remedy = "Measure the coordinate from one of its ends."
        raise InputError("the interval is too short for its distance from 0.", remedy, key)
    return low, high


def position(value: Any, scope: Scope, key: str) -> float:
    """A real constant, or an infinity."""
    if isinstance(value, str | float):
        text = str(value).strip().lower().replace("−", "-")
        if text.lstrip("+-. ") in ("inf", "infinity", "∞") and text not in scope.parameters:
            return -inf if text[0] == "-" else inf
    node = scope.bind(value, key, ())
    if node.op != "number" or not isinstance(node.value, float):
        raise InputError(f"{quote(value)} is not a real number.", "Give a constant, or inf.", key)
    return node.value


def as_given(coordinates: tuple[str, ...], given: Mapping[Any, Any]) -> dict[str, Any]:
    """A `domain` that has been read, as plain data. Infinities become text, as JSON has none."""

    def plain_data(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain_data(item) for key, item in value.items()}
        if isinstance(value, list | tuple | np.ndarray):
            return [plain_data(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return str(value) if value in (-inf, inf) else value

    found = {plain(str(name)): plain_data(value) for name, value in given.items()}
    return {name: found[name] for name in coordinates if name in found}
