"""The names that need no definition, and what to say of one that has none."""

import math
import re
from collections.abc import Iterable, Sequence

from sobspec._errors import InputError
from sobspec._expressions.functions import ALIASES, FUNCTIONS
from sobspec._expressions.multipliers import TABLE
from sobspec._expressions.text.parser import DERIVATIVES
from sobspec._expressions.text.spelling import quote, suggest
from sobspec._expressions.tree import number

CONSTANTS = {"pi": number(math.pi), "e": number(math.e), "i": number(1j)}


def operators(variables: Sequence[str]) -> list[str]:
    return [*(f"d{name}" for name in variables), "laplacian", "integral", *TABLE]


def split_derivative(symbol: str, variables: Sequence[str]) -> tuple[str, list[str]]:
    """u_xxt as ("u", ["x", "x", "t"]). Any other symbol comes back whole, with no directions."""
    base, _, suffix = symbol.rpartition("_")
    if not base or not suffix:
        return symbol, []
    if all(letter in variables for letter in suffix):
        return base, list(suffix)
    directions = re.findall("|".join(sorted(variables, key=len)[::-1]), suffix)
    return (base, directions) if "".join(directions) == suffix else (symbol, [])


def time_derivative_name(unknown: str, time: str) -> str:
    """u_t for u, and u_tt for u_t."""
    return unknown + (time if split_derivative(unknown, (time,))[1] else f"_{time}")


def how_to_evolve_in(name: str) -> str:
    return (
        f"If the equation evolves in {name}, say so with `time: {{variable: {name}}}`, "
        f'which in Python is Problem(..., time_variable="{name}").'
    )


def how_to_differentiate(name: str, variables: Sequence[str]) -> str:
    """The remedy for a derivative along a name that is not among the variables."""
    remedy = (
        f"Derivatives are along {', '.join(variables)}; to use {name}, list it in `coordinates`."
    )
    return f"{remedy} {how_to_evolve_in(name)}" if variables[-1:] == ("t",) else remedy


class Undefined(InputError):
    """A name means nothing."""


def undefined(name: str, defined: Iterable[str], variables: Sequence[str], key: str) -> InputError:
    """The error for a name that means nothing, with the likeliest remedy."""
    known = [*defined, *variables, *CONSTANTS]
    base, _, suffix = name.rpartition("_")
    halves = [f"{a}*{name[len(a) :]}" for a in known if name.removeprefix(a) in known]
    remedy = suggest(name, known) + " Define any other under `parameters`."
    if name in FUNCTIONS or name in ALIASES:
        remedy = f"It is a function: write {name}(...), and a power of it as {name}(...)^2."
    elif name in operators(variables) or (name[0] in "dΔ" and name[1:] in known):
        remedy = DERIVATIVES
    elif base in known and suffix.isalpha():
        remedy = how_to_differentiate(suffix[0] if len({*suffix}) == 1 else suffix, variables)
    elif name == "t":
        remedy = f"The equation evolves in {variables[-1]}. List t in `coordinates` if it is one."
    elif name[0] in known and split_derivative(f"u_{name[1:]}", variables)[1]:
        remedy = f"Write {name[0]}_{name[1:]} for a derivative, and * between factors."
    elif halves:
        remedy = f"For a product, write {halves[0]}. {remedy}"
    return Undefined(f"{quote(name)} is not defined.", remedy, key)
