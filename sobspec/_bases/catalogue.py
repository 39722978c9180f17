"""The families by name."""

from collections.abc import Mapping
from typing import Any

from sobspec._bases.family import Family
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE


def parent(
    name: str, kind: str, parameters: Mapping[str, Any], weights: tuple[float, ...], scale: float
) -> Family:
    """The L²-orthonormal family with the spans of the named system, for the norm's weights in x."""
    return {"hermite": HERMITE, "laguerre": LAGUERRE}[name]


def family(description: Mapping[str, Any]) -> Family:
    """The inverse of `Family.describe`."""
    return {"hermite": HERMITE, "laguerre": LAGUERRE}[description["family"]]
