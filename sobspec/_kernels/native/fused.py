"""One loop over the points for a whole formula, written from its tree.

Numbers are arguments of the kernel, so formulas of one form share their code.
"""

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.tree import Node
from sobspec._kernels.engine import Assignment
from sobspec._kernels.formulas import Role, is_complex
from sobspec._kernels.native import elementary
from sobspec._kernels.native.compiler import compiled
from sobspec._kernels.native.source import LANES, Source, constant

_PAIRS = f"<{2 * LANES} x double>"  # complex numbers as they lie in memory
_HIGHEST_POWER = 32
_OF_ANY = frozenset({"+", "*", "/", "abs", "conj", "real", "imag", "exp"})


def is_fusible(formula: Node) -> bool:
    """Whether a kernel can do the outermost operation."""
    op, args, _ = formula
    if op == "^":
        power = args[1].value
        if type(power) is not float or not 0 < abs(power) <= _HIGHEST_POWER:
            return False
        return power % 1 == 0 or (power % 1 == 0.5 and not is_complex(args[0]))
    return not args or op in _OF_ANY or (op in elementary.OF_REALS and not is_complex(args[0]))


class _Leaf(NamedTuple):
    """How a kernel reads one of its arguments."""

    argument: int
    is_scalar: bool
    parts: str  # "real", "imaginary" or "complex"


def _form(node: Node, leaves: dict[object, Node], arrays: list[Array]) -> Node:
    """The formula with a leaf for each number and array, which are added to those found so far."""
    op, args, held = node
    if op == "^":
        return Node(op, (_form(args[0], leaves, arrays),), float(args[1].value))
    if args:
        return Node(op, tuple([_form(part, leaves, arrays) for part in args]))
    key = held if op == "number" else (id(held.array),)
    if key not in leaves:
        if op != "number":
            array, parts = held.array, "complex" if held.array.dtype.kind == "c" else "real"
        elif type(held) is complex:
            array, parts = np.array([held]), "complex" if held.real else "imaginary"
        else:
            array, parts = np.array([held], float), "real"
        is_scalar = op == "number" or held.role is Role.SCALAR
        leaves[key] = Node("leaf", (), _Leaf(len(arrays), is_scalar, parts))
        arrays.append(array)
    return leaves[key]


def kernel(assignments: Sequence[Assignment]) -> tuple[int, list[Array]]:
    """The address of the code for fusible formulas, and the arrays that are its arguments."""
    arrays = [array for array, _ in assignments]
    leaves: dict[object, Node] = {}
    forms = tuple((array.dtype.kind == "c", _form(f, leaves, arrays)) for array, f in assignments)
    return _address(forms, tuple(leaf.value for leaf in leaves.values())), arrays


@cache
def _address(forms: tuple[tuple[bool, Node], ...], leaves: tuple[_Leaf, ...]) -> int:
    code = Source()
    targets = [code.argument(k) for k in range(len(forms))]
    pointers = {leaf: code.argument(leaf.argument) for leaf in leaves}
    scalars = {leaf: _scalar(code, pointers[leaf], leaf.parts) for leaf in leaves if leaf.is_scalar}
    with code.loop("%first", "%last") as index:
        read = {
            leaf: scalars.get(leaf) or _points(code, pointers[leaf], leaf.parts, index)
            for leaf in leaves
        }
        arithmetic = _Arithmetic(code, read)
        results = [arithmetic(form) for _, form in forms]
        for target, (to_complex, _), parts in zip(targets, forms, results, strict=True):
            real, imaginary = (part or constant(0) for part in parts)
            if to_complex:
                woven = [k // 2 + LANES * (k % 2) for k in range(2 * LANES)]
                code.store(code.shuffle(woven, real, imaginary), target, index, _PAIRS)
            else:
                code.store(real, target, index)
    return compiled(code.text())


class _Value(NamedTuple):
    """The vectors of the real and the imaginary part. None is known to be zero."""

    real: str | None
    imaginary: str | None = None


def _scalar(code: Source, pointer: str, parts: str) -> _Value:
    def spread(index: int) -> str:
        return code.shuffle(
            [0] * LANES, code.load(pointer, index, "<1 x double>"), kind="<1 x double>"
        )

    return _Value(
        None if parts == "imaginary" else spread(0), None if parts == "real" else spread(1)
    )


def _points(code: Source, pointer: str, parts: str, index: str) -> _Value:
    if parts == "real":
        return _Value(code.load(pointer, index))
    pairs = code.load(pointer, index, _PAIRS)
    return _Value(*(code.shuffle(range(k, 2 * LANES, 2), pairs, kind=_PAIRS) for k in (0, 1)))


class _Arithmetic:
    """Writes the instructions for the form of a formula, each of its parts once."""

    def __init__(self, code: Source, leaves: dict[_Leaf, _Value]) -> None:
        self._code = code
        self._done = {Node("leaf", (), leaf): value for leaf, value in leaves.items()}

    def __call__(self, form: Node) -> _Value:
        if form not in self._done:
            self._done[form] = self._operation(form)
        return self._done[form]

    def _operation(self, form: Node) -> _Value:
        op, args, power = form
        if op == "^" and args[0].op == "abs" and power % 2 == 0:
            return self._power(self._squared_modulus(self(args[0].args[0])), power / 2)
        z, *others = map(self, args)
        match op:
            case "+":
                return reduce(self._sum, others, z)
            case "*":  # real factors first, while they are cheap
                return reduce(self._product, sorted([z, *others], key=all))
            case "/":
                return self._product(z, self._reciprocal(others[0]))
            case "^":
                return self._power(z, power)
            case "conj":
                return self._conjugate(z)
            case "real" | "imag":
                return _Value(z.real if op == "real" else z.imaginary)
            case "abs" if z.imaginary:
                return self._power(self._squared_modulus(z), 0.5)
            case "exp" if z.imaginary:
                turn = _Value(*elementary.cosine_and_sine(self._code, z.imaginary))
                gain = z.real and elementary.exp(self._code, z.real)
                return self._product(turn, _Value(gain)) if gain else turn
        return _Value(elementary.OF_REALS[op](self._code, z.real or constant(0)))

    def _sum(self, a: _Value, b: _Value) -> _Value:
        pairs = zip(a, b, strict=True)
        return _Value(*(self._code.add(x, y) if x and y else x or y for x, y in pairs))

    def _product(self, a: _Value, b: _Value) -> _Value:
        def times(x: str | None, y: str | None) -> str | None:
            return x and y and self._code.multiply(x, y)

        both = times(a.imaginary, b.imaginary)
        return self._sum(
            _Value(times(a.real, b.real), times(a.real, b.imaginary)),
            _Value(both and self._code.negate(both), times(a.imaginary, b.real)),
        )

    def _conjugate(self, z: _Value) -> _Value:
        return _Value(z.real, z.imaginary and self._code.negate(z.imaginary))

    def _squared_modulus(self, z: _Value) -> _Value:
        return self._sum(*(_Value(part and self._code.multiply(part, part)) for part in z))

    def _reciprocal(self, z: _Value) -> _Value:
        if z.imaginary:
            return self._product(self._conjugate(z), self._reciprocal(self._squared_modulus(z)))
        return _Value(self._code.divide(constant(1), z.real or constant(0)))

    def _power(self, z: _Value, power: float) -> _Value:
        if power < 0:
            return self._reciprocal(self._power(z, -power))
        if power % 1:
            root = _Value(z.real and self._code.root(z.real))
            return self._product(root, self._power(z, power - 0.5)) if power > 1 else root
        result = z
        for bit in bin(int(power))[3:]:
            result = self._product(result, result)
            result = self._product(result, z) if bit == "1" else result
        return result
