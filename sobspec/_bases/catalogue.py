"""The families by name."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Movable
from sobspec._bases.fourier import FOURIER, PERIODIC
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bases.names import ALIASES, FAMILIES, KINDS, REQUIRED
from sobspec._bases.parameters import real_number
from sobspec._bases.pieces import chain
from sobspec._bases.weights import weight
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote, suggest

__all__ = ["ALIASES", "DEFAULT", "FAMILIES", "KINDS", "MOVABLE", "REQUIRED", "family", "parent"]

# The families that the planner may choose from, by name, in the order in which it asks them.
MOVABLE: dict[str, Movable] = {"hermite": HERMITE, "laguerre": LAGUERRE}
DEFAULT: Movable = HERMITE  # it decays fast enough for any coefficient
BOX: Movable = FOURIER  # not the planner's to choose, since its edges have to be watched
CIRCLE: Family = PERIODIC  # for a periodic coordinate on which all is smooth
_WAVES = {family.name: family for family in (FOURIER, PERIODIC)}
_RANGES = {
    "rho": (-1e6, 1e6, "The weight is exp(−(ξ − rho)²)."),
    "sigma": (0.0, 1.0, "The norm has the symbol exp(sigma ξ²)."),
    "alpha": (-1.0, 1e3, "The weight (1 − ξ²)^alpha has no integral for alpha ≤ −1."),
}


def not_square_integrable() -> InputError:
    return InputError(
        "the chebyshev functions, the Bessel functions J_n, fall off only like 1/√x. They lie in "
        "no Sobolev space, not even L², so nothing can be expanded or solved in them.",
        "Use legendre or ultraspherical, which span the same wave numbers.",
        "basis.family",
    )


def first_name(name: Any) -> str:
    """The name of a family, however it was spelled."""
    text = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    text = ALIASES.get(text, text)
    if text not in FAMILIES:
        remedy = suggest(text, [*FAMILIES, *ALIASES], "families")
        raise InputError(f"{quote(name)} is not a family.", remedy, "basis.family")
    return text


def checked(name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of a family as plain data, once they are known to be its own and valid."""
    given = {key: value for key, value in parameters.items() if value is not None}
    for key in sorted(given.keys() - FAMILIES[name]):
        owners = " or ".join(other for other, own in FAMILIES.items() if key in own)
        remedy = f"It belongs to {owners}." if owners else "Leave it out."
        raise InputError(f"{name} has no parameter {key}.", remedy, f"basis.{key}")
    for key in FAMILIES[name]:
        if key in REQUIRED and key not in given:
            raise InputError(
                f"{name} needs {key}.", f"Give it, as in {key}: {REQUIRED[key]}.", f"basis.{key}"
            )
    if name == "custom":
        from sobspec._bases.weights.custom import plain

        return plain(**given)
    for key, value in given.items():
        lower, upper, reason = _RANGES[key]
        given[key] = real_number(value, f"basis.{key}")
        if not lower < given[key] < upper:
            remedy = f"{reason} Give a value between {lower:g} and {upper:g}."
            raise InputError(f"{key} is {given[key]:g}.", remedy, f"basis.{key}")
    return given


def trimmed(weights: tuple[float, ...]) -> tuple[float, ...]:
    """The weights of a norm, without zeros at the end."""
    return weights[: max((k + 1 for k, value in enumerate(weights) if value), default=0)]


def parent(
    name: str, kind: str, parameters: Mapping[str, Any], weights: tuple[float, ...], scale: float
) -> Family:
    """The L²-orthonormal family with the spans of the named system, for the norm's weights in x."""
    weights = trimmed(weights)
    divided = kind == "first" and len(weights) > 1
    if name in MOVABLE and not (divided or parameters):
        return MOVABLE[name]
    if name == "chebyshev":
        raise not_square_integrable()
    if name == BOX.name:
        raise InputError(
            "a box of plane waves follows a solution in time, and has nothing to follow here.",
            "Leave the family out.",
            "basis.family",
        )
    description: dict[str, Any] = {"family": name, **checked(name, parameters)}
    if name == "hermite_infinity":
        description["sigma"] /= scale**2
    elif divided:
        description["symbol"] = [v / scale ** (2 * order) for order, v in enumerate(weights)]
    return family(description)


def family(description: Mapping[str, Any]) -> Family:
    """The inverse of `Family.describe`.

    A description holds the name, the parameters, and for the first kind the coefficients of the
    `symbol` v that divides the weight. All are in terms of y, so that it needs no scale.
    """
    if len(description) == 1 and description["family"] in MOVABLE:
        return MOVABLE[description["family"]]
    if description["family"] in _WAVES:
        return _WAVES[description["family"]]
    if description["family"] == chain.Chain.name:
        return chain.described(description)
    return _built(json.dumps(dict(description), sort_keys=True))


def weight_of(description: Mapping[str, Any]) -> weight.Weight:
    """|g|² for the family described: of its positive half, if it has two."""
    match description["family"]:
        case "hermite" | "shifted_hermite" | "hermite_infinity":
            stretch = math.sqrt(1 + description.get("sigma", 0.0))
            found = weight.gaussian(description.get("rho", 0.0), stretch)
        case "laguerre" | "bilateral_laguerre" as name:
            found = weight.exponential(both_sides=name != "laguerre")
        case "legendre" | "ultraspherical":
            found = weight.ultraspherical(description.get("alpha", 0.0))
        case "custom":
            from sobspec._bases.weights.custom import custom_weight

            found = custom_weight(description)
        case name:
            raise InputError(f"{quote(name)} is not a family.", "", "basis.family")
    return found.over(tuple(description["symbol"])) if "symbol" in description else found


@lru_cache(maxsize=64)
def _built(text: str) -> Family:
    from sobspec._bases.computed.general import General
    from sobspec._bases.computed.variants import Gaussian, Mirrored

    description = json.loads(text)
    if description["family"] == "laguerre":
        return Mirrored(weight_of(description), description)
    if "hermite" in description["family"] and "symbol" not in description:
        stretch = math.sqrt(1 + description.get("sigma", 0.0))
        return Gaussian(description.get("rho", 0.0), stretch, description)
    return General(weight_of(description), description)
