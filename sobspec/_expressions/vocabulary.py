"""The names that need no definition, and what to say of one that has none."""

import math
import re
from collections.abc import Iterable, Sequence

from sobspec._errors import InputError
from sobspec._expressions.functions import ALIASES, FUNCTIONS
from sobspec._expressions.operators import NONLOCAL
from sobspec._expressions.parser import DERIVATIVES
from sobspec._expressions.spelling import quote, suggest
from sobspec._expressions.tree import number

CONSTANTS = {"pi": number(math.pi), "e": number(math.e), "i": number(1j)}


def operators(coordinates: Sequence[str]) -> list[str]:
    return [*(f"d{name}" for name in (*coordinates, "t")), "laplacian", *NONLOCAL]


def split_derivative(symbol: str, coordinates: Sequence[str]) -> tuple[str, list[str]]:
    """u_xxt as ("u", ["x", "x", "t"]). Any other symbol comes back whole, with no directions."""
    base, _, suffix = symbol.rpartition("_")
    if not base or not suffix:
        return symbol, []
    if all(letter in coordinates or letter == "t" for letter in suffix):
        return base, list(suffix)
    directions = re.findall("|".join(sorted((*coordinates, "t"), key=len)[::-1]), suffix)
    return (base, directions) if "".join(directions) == suffix else (symbol, [])


def time_derivative_name(unknown: str) -> str:
    """u_t for u, and u_tt for u_t."""
    return unknown + ("t" if unknown.rstrip("t").endswith("_") and unknown[-1] == "t" else "_t")


def undefined(
    name: str, defined: Iterable[str], coordinates: Sequence[str], key: str
) -> InputError:
    """The error for a name that means nothing, with the likeliest remedy."""
    known = [*defined, *coordinates, "t", *CONSTANTS]
    base, _, suffix = name.rpartition("_")
    halves = [f"{a}*{name[len(a) :]}" for a in known if name.removeprefix(a) in known]
    remedy = suggest(name, known) + " Define any other under `parameters`."
    if name in FUNCTIONS or name in ALIASES:
        remedy = f"It is a function: write {name}(...), and a power of it as {name}(...)^2."
    elif name in operators(coordinates) or (name[0] in "dΔ" and name[1:] in known):
        remedy = DERIVATIVES
    elif base in known and suffix.isalpha():
        along = ", ".join((*coordinates, "t"))
        remedy = f"Derivatives are along {along}; to use {suffix}, list it in `coordinates`."
    elif name[0] in known and split_derivative(f"u_{name[1:]}", coordinates)[1]:
        remedy = f"Write {name[0]}_{name[1:]} for a derivative, and * between factors."
    elif halves:
        remedy = f"For a product, write {halves[0]}. {remedy}"
    return InputError(f"{quote(name)} is not defined.", remedy, key)
