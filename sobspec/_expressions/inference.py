"""Which names of some equations are their unknowns, and which is an eigenvalue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sobspec._errors import InputError
from sobspec._expressions.guards import too_high
from sobspec._expressions.multipliers import TABLE
from sobspec._expressions.naming import Naming
from sobspec._expressions.text.spelling import synonyms
from sobspec._expressions.tree import Node
from sobspec._expressions.vocabulary import CONSTANTS, split_derivative, undefined
from sobspec._limits import DERIVATIVE_ORDER, EQUATIONS

# How much standing inside each function says that a name is an unknown: about its order in space.
_IN_SPACE = {"laplacian": 2} | dict.fromkeys(TABLE, 1)


@dataclass(slots=True)
class _Use:
    """How an undefined name is used."""

    key: str  # of the equation that defines it, or else of the first that has it
    in_time: int = 0  # the highest order of its derivatives
    in_space: int = 0
    suffixed: bool = False  # as in u_x, which is surer than standing somewhere inside dx(...)
    count: int = 0


def infer(
    sides: Mapping[str, tuple[Node, Node]],
    naming: Naming,
    parameters: Mapping[str, Any],
    hints: Sequence[str],
    eigenvalue: str | None,
) -> tuple[dict[str, int], str | None]:
    """One unknown for each equation, with its order in time, and the name of the eigenvalue."""
    uses: dict[str, _Use] = {}
    (coordinates, time), variables = naming, naming.variables
    defined = {*variables, "t", *parameters}
    greek = not "".join(defined).isascii()

    def visit(node: Node, key: str, in_time: int, in_space: int) -> None:
        op, args, name = node
        if op == "symbol" and name not in defined:
            name, directions = split_derivative(name, variables)
            if name in defined or (name in (*CONSTANTS, "π", "1j") and not directions):
                return
            if (greek or not name.isascii()) and synonyms(name, defined):
                defined.add(name)
                return
            if len(uses) > 8 * EQUATIONS:  # so many cannot all be unknowns
                return
            if name not in uses:
                name = [*synonyms(name, uses), name][0] if uses else name
            use = uses.get(name) or uses.setdefault(name, _Use(key))
            times = directions.count(time)
            if in_time + times > use.in_time:
                use.key, use.in_time = key, in_time + times
            use.in_space = max(use.in_space, in_space + len(directions) - times)
            use.suffixed |= bool(directions)
            use.count += 1
        elif op == "call":
            in_time += name == f"d{time}"
            in_space += _IN_SPACE.get(name, name[0] == "d" and name[1:] in coordinates)
        for place, arg in enumerate(args):
            entry = TABLE.get(name) if op == "call" and name not in parameters else None
            if arg.op != "number" and (not entry or place == min(entry.operand, len(args) - 1)):
                visit(arg, key, in_time, in_space)

    for key, (left, right) in sides.items():
        visit(left, key, 0, 0)
        visit(right, key, 0, 0)

    evolves = any(use.in_time for use in uses.values())
    if eigenvalue is not None and not evolves:
        if eigenvalue in defined:
            raise InputError(
                f"{eigenvalue} is already a parameter or a variable.",
                "Remove the parameter, or give the eigenvalue another name.",
                "eigen.value",
            )
        eigenvalue = [*synonyms(eigenvalue, uses), eigenvalue][0]
        uses.pop(eigenvalue, None)

    # What multiplies a whole side of every equation of a system is rather its eigenvalue.
    factors = [
        {arg.value for side in pair if side.op == "*" for arg in side.args if arg.op == "symbol"}
        for pair in sides.values()
    ]
    common = set.intersection(*factors) if len(factors) > 1 else set()

    def evidence(name: str) -> tuple[int, ...]:
        use = uses[name]
        strong = use.in_time > 0, use.suffixed, name in hints, use.in_space
        return *strong, name not in common, use.count, name == "u"

    ranked = sorted(uses, key=evidence, reverse=True) if len(uses) > 1 else list(uses)
    unknowns, rest = ranked[: len(sides)], ranked[len(sides) :]
    if len(unknowns) < len(sides):
        raise InputError(
            f"there are more equations ({len(sides)}) than unknowns ({len(unknowns)}).",
            "Give one equation for each unknown, and no parameter with the name of an unknown.",
            "equation",
        )
    for name in unknowns:
        if uses[name].in_time > DERIVATIVE_ORDER:
            raise too_high(uses[name].key)
    if len(unknowns) > 1:
        keys, first_seen = list(sides), list(uses)
        unknowns.sort(key=lambda name: (keys.index(uses[name].key), first_seen.index(name)))
    if evolves:
        eigenvalue = None
    elif eigenvalue is None:
        free = [name for name in uses if name in rest and not uses[name].in_space]
        eigenvalue = "E" if "E" in free else free[0] if free else None
    for name in rest:
        if uses[name].in_time and uses[name].suffixed:
            raise InputError(
                f"there are more unknowns ({', '.join([*unknowns, name])}) than equations.",
                "Give a list with one equation for each unknown, or correct the name.",
                uses[name].key,
            )
        if name != eigenvalue:
            error = undefined(name, [*unknowns, *parameters], variables, uses[name].key)
            if eigenvalue and len(sides) > 1:
                error.remedy += f" If it is an eigenvalue, write {eigenvalue} in every equation."
            raise error
    return {name: uses[name].in_time for name in unknowns}, eigenvalue
