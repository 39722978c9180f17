"""Formulas in a normal form with rational coefficients, in which terms cancel exactly.

An energy estimate rests on cancellation: V − V has to be 0, and no interval. A formula is a sum of
products of powers of atoms. An atom is a variable, the unit i, or a real function of a real
formula. So formulas are a commutative ring with a derivative, and every identity that follows from
the product rule holds term by term.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from math import isfinite, pi
from typing import TypeAlias

from sobspec._arrays import EPS

Rational: TypeAlias = Fraction | int

# Of a formula, and of a product before its terms are gathered. More would take minutes, and their
# intervals would be too wide to be of use.
_MOST_TERMS, _MOST_PRODUCTS = 1000, 20_000
_TOO_LONG = "a formula has too many terms"
_HIGHEST_EXPANDED = 24  # a higher power of a sum is left whole, as the Galerkin matrices leave it
_SIMPLE = 10**6  # a denominator: one number in a thousand is that near such a fraction by chance
_NON_NEGATIVE = ("exp", "sech", "abs")  # a fractional power of their product is that of each


class Unproved(Exception):
    """Something that a proof needs does not hold, or cannot be checked. The argument says what."""


class Atom:
    """A variable, i, or `op` of a real formula. The op "sum" only puts brackets around it."""

    __slots__ = ("argument", "key", "names", "op")

    def __init__(self, op: str, argument: "Formula | None" = None) -> None:
        self.op, self.argument = op, argument
        self.key = op if argument is None else f"{op}({argument.key})"
        self.names: frozenset[str] = frozenset({op} - {"i"}) if argument is None else argument.names

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Atom) and self.key == other.key


Monomial: TypeAlias = tuple[tuple[Atom, Rational], ...]  # atoms and exponents, sorted by key
UNIT = Atom("i")


def _merged(left: Monomial, right: Monomial) -> tuple[Monomial, int]:
    """The product of two monomials, and the sign that i² = −1 gives it."""
    if not (left and right):
        return left or right, 1
    powers, sign = dict(left), 1
    for atom, exponent in right:
        powers[atom] = powers.get(atom, 0) + exponent
    if powers.get(UNIT) == 2:
        powers[UNIT], sign = 0, -1
    return tuple(sorted((p for p in powers.items() if p[1]), key=lambda p: p[0].key)), sign


class Formula:
    """Σ coefficient · Π atom^exponent. It never changes, and it is false if it is zero."""

    def __init__(self, terms: Iterable[tuple[Monomial, Rational]] = ()) -> None:
        total: dict[Monomial, Rational] = {}
        for monomial, coefficient in terms:
            total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
        self.terms: Mapping[Monomial, Rational] = {m: c for m, c in total.items() if c}
        if len(self.terms) > _MOST_TERMS:
            raise Unproved(_TOO_LONG)

    @cached_property
    def key(self) -> str:
        products = ([str(c), *(f"{a.key}^{p}" for a, p in m)] for m, c in self.terms.items())
        return "+".join(sorted(map("*".join, products)))

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables that it depends on."""
        return frozenset(name for m in self.terms for atom, _ in m for name in atom.names)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.terms == other.terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Formula") -> "Formula":
        if not (self and other):
            return self or other
        return Formula([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "Formula":
        return Formula((m, -c) for m, c in self.terms.items())

    def __sub__(self, other: "Formula") -> "Formula":
        return self + -other

    def __mul__(self, other: "Formula | Rational") -> "Formula":
        if not isinstance(other, Formula):
            return self if other == 1 else Formula((m, c * other) for m, c in self.terms.items())
        if len(self.terms) * len(other.terms) > _MOST_PRODUCTS:
            raise Unproved(_TOO_LONG)
        terms = []
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial, sign = _merged(left, right)
                terms.append((monomial, a * b if sign > 0 else -a * b))
        return Formula(terms)

    @cached_property
    def imag(self) -> "Formula":
        pairs = ((m, c) for m, c in self.terms.items() if (UNIT, 1) in m)
        return Formula((tuple(p for p in m if p[0] != UNIT), c) for m, c in pairs)

    @property
    def real(self) -> "Formula":
        if not self.imag:
            return self
        return Formula((m, c) for m, c in self.terms.items() if (UNIT, 1) not in m)

    def conjugate(self) -> "Formula":
        return self.real - IMAGINARY * self.imag if self.imag else self

    @property
    def value(self) -> Rational | None:
        """The number that it is, if it is a real constant."""
        return None if any(self.terms) else self.terms.get((), 0)

    def split(self, name: str) -> tuple["Formula", "Formula"]:
        """The terms with a variable, and those without."""
        with_it = Formula(t for t in self.terms.items() if any(name in a.names for a, _ in t[0]))
        return with_it, self - with_it

    def bracketed(self) -> "Formula":
        """The same function, with its real and its imaginary part each as one term."""
        if self.imag:
            return self.real.bracketed() + IMAGINARY * self.imag.bracketed()
        return self if len(self.terms) < 2 else of(Atom("sum", self))

    def expanded(self) -> "Formula":
        """With every bracket multiplied out that is raised to a small whole power."""
        total = ZERO
        for monomial, coefficient in self.terms.items():
            term = Formula([((), coefficient)])
            for atom, p in monomial:
                if atom.op == "sum" and atom.argument and p % 1 == 0 < p <= _HIGHEST_EXPANDED:
                    inner = atom.argument.expanded()
                    for _ in range(int(p)):
                        term = term * inner
                else:
                    term = term * of(atom, p)
            total = total + term
        return total

    def simplified(self) -> "Formula":
        """Multiplied out, if terms then cancel."""
        try:
            expanded = self.expanded()
        except Unproved:
            return self
        return expanded if len(expanded.terms) < len(self.terms) else self

    def as_written(self) -> "Formula":
        """With each coefficient that is a simple fraction but for rounding, as 0.05 is, made so."""
        terms = []
        for monomial, c in self.terms.items():
            simple = Fraction(c).limit_denominator(_SIMPLE)
            terms.append((monomial, simple if abs(float(simple / c - 1)) <= 4 * EPS else c))
        return Formula(terms)

    def power(self, exponent: Rational) -> "Formula":
        """A power of a real formula, which is undefined where its base is out of range."""
        if exponent in (0, 1):
            return self if exponent else ONE
        if not self:
            return ZERO if exponent > 0 else constant(float("inf"))
        ((monomial, coefficient),) = self.bracketed().terms.items()
        if exponent % 1 == 0 and abs(int(exponent)) <= _HIGHEST_EXPANDED:
            factor = Formula([((), Fraction(coefficient) ** int(exponent))])
        elif coefficient > 0 and all(
            atom.op in _NON_NEGATIVE or (atom.op == "sum" and p == 1 == len(monomial))
            for atom, p in monomial
        ):
            factor = constant(float(coefficient) ** float(exponent))
        else:
            return of(Atom("sum", self), exponent)
        return factor * Formula([(tuple((atom, p * exponent) for atom, p in monomial), 1)])

    def derivative(self, name: str) -> "Formula":
        """That of a step is a "delta", which may yet cancel, but which has no values."""
        terms: list[tuple[Monomial, Rational]] = []
        for monomial, coefficient in self.terms.items():
            for atom, exponent in monomial:
                if name in atom.names:
                    rest = Formula([(_merged(monomial, ((atom, -1),))[0], coefficient * exponent)])
                    terms += (rest * _derivative(atom, name)).terms.items()
        return Formula(terms)

    @cached_property
    def has_delta(self) -> bool:
        """Whether it is the derivative of something that may jump."""
        return any(
            atom.argument is not None and (atom.op.startswith("delta") or atom.argument.has_delta)
            for monomial in self.terms
            for atom, _ in monomial
        )


def of(atom: Atom, exponent: Rational = 1) -> Formula:
    return Formula([(((atom, exponent),), 1)])


def variable(name: str) -> Formula:
    return of(Atom(name))


def constant(value: complex) -> Formula:
    """Exactly the number that the floating-point one is."""
    if not (isfinite(value.real) and isfinite(value.imag)):
        raise Unproved("a constant is not finite")
    parts = ((), value.real), (((UNIT, 1),), value.imag)
    return Formula((m, int(c) if c % 1 == 0 else Fraction(c)) for m, c in parts)


def function(op: str, argument: Formula) -> Formula:
    """One of the functions that `slope` knows, of a real formula."""
    return of(Atom(op, argument))


def slope(op: str, g: Formula) -> Formula:
    """The derivative of a function, at g. A "step" is 1 where g > 0, and 0 elsewhere."""
    match op:
        case "sum":
            return ONE
        case "exp":
            return function(op, g)
        case "log":
            return g.power(-1)
        case "sin":
            return function("cos", g)
        case "cos":
            return -function("sin", g)
        case "tanh":
            return function("sech", g).power(2)
        case "sech":
            return -function("sech", g) * function("tanh", g)
        case "atan" | "asinh":
            return (ONE + g.power(2)).power(-1 if op == "atan" else Fraction(-1, 2))
        case "erf" | "erfc":
            return constant((2 if op == "erf" else -2) / pi**0.5) * function("exp", -g.power(2))
        case "abs":
            return function("step", g) - function("step", -g)
    return function("delta" if op == "step" else f"{op}'", g)


@lru_cache(maxsize=1024)
def _derivative(atom: Atom, name: str) -> Formula:
    if atom.argument is None:
        return ONE
    return slope(atom.op, atom.argument) * atom.argument.derivative(name)


ZERO, ONE, IMAGINARY = Formula(), constant(1), of(UNIT)
