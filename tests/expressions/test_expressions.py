import math
import random

import mpmath
import numpy as np
import pytest

from sobspec import InputError, _limits
from sobspec._expressions import Scope, differentiate, evaluate, show
from sobspec._expressions.algebra import substitute
from sobspec._expressions.functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("error")
X = np.array([-1.7, -0.4, 0.3, 0.9, 2.2])


def bind(value, **parameters):
    return Scope(("x",), ("u",), parameters).bind(value, "key")


def resolved(node):
    """The text of the tree itself, and not of what was written for it."""
    return show(substitute(node, {}))


def values(value, x=X, **parameters):
    return evaluate(bind(value, **parameters), {"x": x, "t": 0.5})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2**-x*3", 3 * 2**-X),
        ("1/x/2*3", 1.5 / X),
        ("1 - x - -x - 1e-1", 0.9),
        ("x^-3 + x^0 + x^13", X**-3 + 1 + X**13),
        ("−2×x²·π", -2 * X**2 * np.pi),
        ("x⁻¹ + ½ + √2*√(1 + x²)", 1 / X + 0.5 + np.sqrt(2 + 2 * X**2)),
        ("eˣ", np.exp(X)),
        ("sech²(x) + sin^2(x)", np.cosh(X) ** -2 + np.sin(X) ** 2),
        ("||x| - 1|*|x|", abs(abs(X) - 1) * abs(X)),
        ("𝑥\u00a0+\u200b1", X + 1),
        ("(1+2j)*i", -2 + 1j),
        ("where(-1 < x ≤ 0.9, 1, 2)", [2, 1, 1, 1, 2]),
        ("x < -1 or x > 0 and not x > 1", [1, 0, 1, 1, 0]),
        ("(x > 0) + (x > 0.5) - (x > 1)", [0, 0, 1, 2, 1]),
        ("max(x, 0) + min(x,t)", np.maximum(X, 0) + np.minimum(X, 0.5)),
        ("Re(conj(x + i)^2) + imag(i*x)", X**2 - 1 + X),
        ("dx(dx(exp(-x^2))) + dt(t^2)", (4 * X**2 - 2) * np.exp(-(X**2)) + 1),
    ],
)
def test_meaning_survives_printing(text, expected):
    np.testing.assert_allclose(values(text), expected, 1e-14)
    np.testing.assert_allclose(values(resolved(bind(text))), expected, 1e-13)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2x", "write 2*x"),
        ("2(x + 1)", "write 2*("),
        ("x(x + 1)", "x*(...)"),
        ("0,5*x", "decimal comma"),
        ("exp(-0,5*x)", "0.5, not 0,5"),
        ("max(x, 0,5)", "0.5, not 0,5"),
        ("sin x", "sin(...)"),
        ("sin⁻¹(x)", "ambiguous"),
        ("e²ˣ", "2*x"),
        ("1 000", "one piece"),
        ("exp(x", "closing `)`"),
        ("np.exp(x)", "without a prefix"),
        ("sehc(x)", "Did you mean sech?"),
        ("Pi", "Did you mean pi?"),
        ("uxx", "u_xx"),
        ("u_y", "coordinates"),
        ("∂u/∂x", "u_xx"),
        ("", "empty"),
        ("9^9^9^9", "not a finite number"),
        ("x/0", "not a finite number"),
        ("sqrt(-1)", "imaginary unit"),
        ("fractional_laplacian(u, x)", "constant"),
        ("__import__('os')", "in `__import__"),
        ("x" + "+x" * _limits.EXPRESSION_LENGTH, "longer than"),
        ("(" * 5000 + "x" + ")" * 5000, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x" + "/x" * 5000, "nested"),
        ("x" + "^x" * 5000, "nested"),
        ("x" + "<x" * 5000, "nested"),
        ("u_" + "x" * 17, "order above"),
        ("dx(" * 17 + "u" + ")" * 17, "order above"),
        ("dx(" * 15 + "tan(exp(x))/sin(x)" + ")" * 15, "parts"),
        ("dx(" + "x*" * 5000 + "x)", "parts"),
    ],
    ids=lambda text: text[:20],
)
def test_refusal_gives_the_remedy(text, said):
    with pytest.raises(InputError) as caught:
        bind(text)
    assert said in str(caught.value)
    assert caught.value.key == "key"


def test_names_in_either_alphabet():
    assert values("ε + ħ + ω₀ + lambda", eps=1, hbar=2, omega_0=4, λ=8) == 15
    assert values("eps + ϵ", ε=1) == 2
    assert values("e + π", e=1, pi=2) == 3
    with pytest.raises(InputError, match="eps or epsilon"):
        bind("ε", eps=1, epsilon=2)


def test_parameters_are_substituted():
    np.testing.assert_allclose(values("a_x + a(x)", a="b*x^2", b=np.float32(2)), 4 * X + 2 * X**2)
    assert resolved(bind("dx(a*u_x) + a_x*u", a="x^2")) == "dx(x^2*u_x) + dx(x^2)*u"
    assert resolved(bind("u_xx + g*u^3", g=0)) == "u_xx"
    with pytest.raises(InputError, match="a → b → a"):
        bind("a", a="b + 1", b="2*a")


@pytest.mark.parametrize(
    ("rule", "length"), [("P + P", 40), ("sin(P)*cos(P)", 40), ("sin(P)", 120), ("P", 999)]
)
def test_parameters_cannot_grow_a_tree_without_bound(rule, length):
    chain = {f"p{k + 1}": rule.replace("P", f"p{k}") for k in range(length)}
    with pytest.raises(InputError, match=r"nested|parts"):
        bind(f"p{length}", **chain, p0="x")


@pytest.mark.parametrize("name", [name for name, f in FUNCTIONS.items() if f.slope])
def test_functions_and_their_derivatives_against_mpmath(name):
    exact = getattr(mpmath, name, None) or (lambda z: mpmath.log(z, 2))
    node = bind(f"{name}(x)")
    for z in (1.3 if name == "acosh" else 0.6, -0.4 + 0.3j):
        assert evaluate(node, {"x": z}) == pytest.approx(complex(exact(z)), 1e-13)
        slope = evaluate(differentiate(node, "x"), {"x": z})
        assert slope == pytest.approx(complex(mpmath.diff(exact, z)), 1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "abs(x)^3 + sign(x)",
        "abs(x + i)*sign(x + i*x^2)",
        "(2 + sin(x))^x/(3 + x)",
        "atan2(x, 1 + x^2) + max(x, x^2) + min(x, 0)",
        "where(x > 0, x^2, real(exp(i*x)))",
    ],
)
def test_derivatives_against_differences(text):
    expected = (values(text, X + 1e-6) - values(text, X - 1e-6)) / 2e-6
    np.testing.assert_allclose(values(f"dx({text})"), expected, 1e-7)


def test_far_samples_do_not_warn():
    far = np.array([0, 1e3, -1e16])
    assert values("sech(x) + x*exp(-x^2)", far).tolist() == [1, 0, 0]
    assert values("sech((1 + i)*x)", far).tolist() == [1, 0, 0]
    assert np.isnan(values("sin(x)/x", far)[0])
    assert values("x^-2", 0.0) == math.inf


def shift_in_place(x):
    x -= 1
    return x


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (np.sin, np.sin(X)),
        (math.exp, np.exp(X)),
        (lambda z: z**2, X**2),
        (lambda t, x: x - t, X - 0.5),
        (lambda z, t: z - t, X - 0.5),
        (lambda x, other=3, a=0, *, t: a * x + other + t, 2 * X + 3.5),
        (lambda x: x if x > 0 else 0, np.maximum(X, 0)),
        (np.vectorize(lambda x: x if x > 0 else 0), np.maximum(X, 0)),
        (lambda x: np.max([x, 0 * x]), np.maximum(X, 0)),
        (lambda x: math.sqrt(x), np.sqrt(np.where(X > 0, X, np.nan))),
        (lambda x: math.exp(1e3 * x) * 0, [0, 0, 0, np.nan, np.nan]),
        (lambda x: mpmath.besselj(0.5, abs(x)), np.sqrt(2 / np.pi / abs(X)) * np.sin(abs(X))),
        (lambda x: 7, 7),
        (lambda: 7, 7),
        (shift_in_place, X - 1),
    ],
)
def test_callables(function, expected):
    x = X.copy()
    np.testing.assert_allclose(values(function, x, a=2), expected, 1e-14)
    np.testing.assert_allclose(values(function, x[:1], a=2), np.ravel(expected)[0], 1e-14)
    assert (x == X).all()


def test_callables_with_written_arguments_and_unknowns():
    np.testing.assert_allclose(values("V(x - t)", V=lambda anything: anything**2), (X - 0.5) ** 2)
    assert resolved(bind("f", f=lambda u, u_x: u * u_x)) == "f(u, u_x)"


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda x: {}["gone"], "KeyError"),
        (lambda x: None, "not a number"),
        (lambda x: [x, x], "several values"),
        (lambda x, typo: x, "typo"),
        (lambda x: np.exp(-x * x) / np.exp(-x * x).max(), "other points"),
    ],
)
def test_faulty_callables(function, said):
    with pytest.raises(InputError, match=said):
        values(function)


@pytest.mark.parametrize("width", [1e-3, 1, 1e3])
def test_numerical_derivatives(width):
    z = np.linspace(-6, 6, 61)
    bump = np.exp(-z * z)

    def f(x):
        return math.exp(-((x / width) ** 2))

    np.testing.assert_allclose(values("f_x", z * width, f=f) * width, -2 * z * bump, 0, 1e-12)
    second = values("f_xx", z * width, f=f) * width**2
    np.testing.assert_allclose(second, (4 * z * z - 2) * bump, 0, 1e-10)


def test_numerical_derivative_of_a_function_that_is_not_analytic():
    np.testing.assert_allclose(
        values("dx(f(x + i*x^2))", f=lambda z: abs(z) ** 2), 2 * X + 4 * X**3
    )


def random_text(generator, depth):
    """An expression that means the same in Python."""
    if not depth:
        return generator.choice(["x", "2.0", "0.5", "t", "1e-1", "0.0", "1.0"])
    a, b = (random_text(generator, generator.randrange(depth)) for _ in range(2))
    forms = [f"{a} + {b}", f"{a} - {b}", f"{a}*{b}", f"{a}/{b}", f"-{a}", f"({a})", f"{a}**2"]
    return generator.choice([*forms, f"sin({a})", f"exp(-{a})", f"{a}*({b})", f"2.0**-{a}"])


def test_random_expressions_agree_with_python():
    generator, compared = random.Random(1), 0
    for _ in range(1500):
        text = random_text(generator, 6)
        try:
            expected = eval(text, {"x": 0.73, "t": 0.5, "sin": math.sin, "exp": math.exp})
        except ArithmeticError:
            continue
        if abs(expected) < 1e6:
            assert values(text, 0.73) == pytest.approx(expected, 1e-9, 1e-9), text
            compared += 1
    assert compared > 1000


def test_any_text_gives_a_tree_or_an_input_error():
    pieces = (
        "x u t a 1 0 9e307 .5 j i _ ( ) ( ) , + - * / ^ ** < == | = ² ⁻ √ π ε ₓ ½ ٣ · \0 \ud800"
    )
    pieces += " sin where( dx( dt( u_x a_x and not max( hilbert( fractional_laplacian( sech^2("
    generator, bound = random.Random(2), 0
    for _ in range(20_000):
        text = "".join(generator.choices([*pieces.split(), " "], k=generator.randint(1, 6)))
        try:
            node = bind(text, a="x^2")
        except InputError as error:
            assert str(error).replace("\n", "").isprintable()
            continue
        assert show(differentiate(node, "x"))
        evaluate(node, {"x": X, "t": 0.0}, lambda _: X)
        bound += 1
    assert bound > 500
