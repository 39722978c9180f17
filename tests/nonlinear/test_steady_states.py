"""Newton's method from crude guesses, free parameters and spectra, against closed forms."""

import numpy as np
import pytest

import sobspec
from sobspec import AccuracyWarning, InputError, Problem

X = np.linspace(-12, 12, 97)
SECH = 1 / np.cosh(X)
KDV = "u_t = c*u_x - 6*u*u_x - u_xxx"
NAGUMO = "u_t = u_xx + c*u_x + u*(1 - u)*(u - 0.25)"


@pytest.mark.parametrize(
    ("equation", "guess", "truth"),
    [
        ("u_xx - u + u^3 = 0", "exp(-x^2)/2", np.sqrt(2) * SECH),
        ("u_xx - u + u^3 = 0", "exp(-(x - 3)^2)", np.sqrt(2) / np.cosh(X - 3)),
        ("i*u_t = -u_xx + u - 2*abs(u)^2*u", "exp(i - x^2)", np.exp(1j) * SECH),
        ("u_t = u_x - u*u_x + hilbert(u_xx)", "3*exp(-x^2)", 4 / (1 + X**2)),
        ("u_t = u_xx - u - u^3 + 3*sech(x)^3", None, SECH),
        ("i*u_t = -u_xx/2 + abs(u)^2*u - u", "tanh(2*x)", np.tanh(X)),
        ("u_t = u_xx + 2*u - 2*u^3", "0.8*tanh(x)", np.tanh(X)),
        (
            "u_t = u_xx + dx((3*x - 2*integral(x*u))*u)",
            "exp(-(x - 1)^2)",
            np.sqrt(1.5) * np.exp(-1.5 * X**2),
        ),
    ],
)
def test_closed_forms(equation, guess, truth):
    found = sobspec.steady(Problem(equation, guess))
    error = np.abs(found(X) - truth).max() / np.abs(truth).max()
    assert error <= found.error_estimate + 1e-12 <= 1e-8


def test_a_front_into_an_unstable_state_exists_at_a_given_speed():
    """Ablowitz and Zeppetella's solution of Fisher's equation."""
    found = sobspec.steady(Problem("u_t = u_xx + 5/sqrt(6)*u_x + u*(1 - u)", "(1 - tanh(x/3))/2"))
    truth = (1 + (found(0) ** -0.5 - 1) * np.exp(X / np.sqrt(6))) ** -2
    assert np.abs(found(X) - truth).max() < 1e-8


def test_a_mass_fixes_the_speed_of_a_soliton_and_integrals_use_that_speed():
    problem = Problem(KDV, "exp(-x^2/2)", {"c": 1})
    found = sobspec.steady(problem, free="c", mass=4, integrals={"momentum": "c*u"})
    assert found.parameters == {"c": pytest.approx(4, 1e-8)}
    assert set(found.integrals) == set(found[0].integrals) == {"mass", "momentum"}
    assert found.integrals["momentum"][0] == pytest.approx(16, 1e-7)


def test_a_free_parameter_may_be_spelled_in_greek():
    problem = Problem(NAGUMO.replace("c*", "ν*"), "(1 - tanh(x/3))/2", {"nu": 0})
    found = sobspec.steady(problem, free="ν", tolerance=1e-4)
    assert found.parameters == {"nu": pytest.approx(0.5 / np.sqrt(2), 1e-4)}


def test_a_dissipative_pulse_finds_its_frequency():
    """Pereira and Stenflo's u = A sech(kx)^(1 + i), with A = 1 and k = 1."""
    problem = Problem(
        "u_t = (1 - i)*u_xx - 2*u + (4 + 2*i)*abs(u)^2*u - i*w*u", "sech(x)^(1 + 0.8*i)", {"w": 1}
    )
    found = sobspec.steady(problem, free="w")
    assert found.parameters["w"] == pytest.approx(2, 1e-8)
    assert np.abs(np.abs(found(X)) - SECH).max() < 1e-8


@pytest.mark.parametrize(
    ("equation", "guess", "values", "stable"),
    [
        ("u_t = u_xx - u + u^3", "sech(x)", [3, 0], False),
        ("i*u_t = -u_xx + u - abs(u)^2*u", "sech(x)", [0, 0, 0, 0], True),
        ("u_tt = u_xx + 2*u - 2*u^3", {"u": "tanh(x)", "u_t": 0}, [0, 0, -(3**0.5) * 1j], True),
    ],
)
def test_spectra_beside_a_continuum(equation, guess, values, stable):
    found = sobspec.steady(Problem(equation, guess), stability={"count": len(values)})
    assert found.eigenvalues == pytest.approx(values, abs=1e-8)
    assert found.stable is stable


def test_a_continuum_is_not_reported():
    with pytest.warns(AccuracyWarning, match="1 of the 3 .* continuous spectrum"):
        found = sobspec.steady(
            Problem(NAGUMO, "(1 - tanh(x/3))/2", {"c": 0}), free="c", stability={"count": 3}
        )
    assert list(found.eigenvalues) == [0]


def test_an_instability_far_from_the_target_still_counts():
    """A double vortex splits, by a mode of about twice the trap's frequency."""
    equation = "i*u_t = -laplacian(u)/2 + (x^2 + y^2)/2*u + 10*abs(u)^2*u - mu*u"
    problem = Problem(equation, "(x + i*y)^2*exp(-(x^2 + y^2)/2)", {"mu": 4}, "x y")
    wanted = {"count": 2, "near": 0}
    found = sobspec.steady(problem, mass=1, free="mu", stability=wanted, tolerance=1e-3)
    assert (list(found.eigenvalues), found.stable) == ([0, 0], False)


def test_a_condensate_in_the_plane_swings_and_breathes_with_its_trap():
    """By the theorems of Kohn, and of Pitaevskii and Rosch, at once and at twice its frequency."""
    equation = "i*u_t = -laplacian(u)/2 + 1.3^2*(x^2 + y^2)/2*u + 5*abs(u)^2*u - mu*u"
    problem = Problem(equation, "exp(-(x^2 + y^2)/2)", {"mu": 2}, "x y")
    found = sobspec.steady(problem, mass=1, free="mu", stability={"count": 12, "near": 0})
    frequencies = np.sort(found.eigenvalues.imag)[-5:]
    assert frequencies[[0, 1, 4]] == pytest.approx([1.3, 1.3, 2.6], 1e-8)
    assert found.stable


@pytest.mark.parametrize(
    ("equation", "guess", "options", "cause"),
    [
        ("u_t = u_xx - u - u^3", "exp(-x^2)", {}, "fell to zero"),
        ("u_t = u_xx - u + u^3", "exp(-x^2)/100", {}, "fell to zero"),
        ("u_t = u_xx - u + 2*sech(x)^2*(1 + u^2)", "0", {}, "There may be no solution"),
        (NAGUMO, "(1 - tanh(x))/2", {}, "frame that goes with it"),
        ("u_t = u_xx - u + u^3", "exp(-x^2)", {"basis": {"size": 24}}, "estimated error"),
        ("u_t = u_xx - (1 + 1e-13*x^2)*u + u^3", "sech(x)", {}, "not resolved"),
    ],
)
def test_a_failure_says_which_and_keeps_its_iterate(equation, guess, options, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        found = sobspec.steady(Problem(equation, guess, {"c": 0}), **options)
    assert not found.resolved
    assert np.isfinite(found(X)).all()


@pytest.mark.parametrize(
    ("guess", "options", "words"),
    [
        (None, {}, "needs a guess"),
        ("sech(x)", {"free": "b"}, "not a parameter"),
        ("sech(x)", {"free": "V"}, "not a real number"),
        ("sech(x)", {"free": "a"}, "nothing determines a"),
        ("sech(x)", {"mass": 1}, "does not leave this mass open"),
        ("sech(x)", {"follow": {"parameter": "a"}}, "missing"),
        ("sech(x)", {"follow": {"parameter": "a", "to": 1}}, "starts at this value"),
        ("sech(x)", {"norm": "H1"}, "L2 only"),
    ],
)
def test_refusals(guess, options, words):
    problem = Problem("u_t = u_xx - V*u + a*u^3", guess, {"a": 1, "V": "1 + x^2"})
    with pytest.raises(InputError, match=words):
        sobspec.steady(problem, **options)


def test_fishers_front_from_a_guess_that_is_too_steep():
    problem = Problem("u_t = u_xx + c*u_x + u*(1 - u)", "1/(1 + exp(x))", {"c": 5 / 6**0.5})
    near, far = sobspec.steady(problem)(np.array([0.0, 3.0])) ** -0.5 - 1
    assert far / near == pytest.approx(np.exp(3 / 6**0.5), rel=1e-6)  # Ablowitz and Zeppetella


def test_a_bright_soliton_within_a_dark_one():
    gain = "(abs(u)^2 + abs(v)^2 - {})"
    equations = [
        f"i*u_t = -u_xx/2 + {gain.format(1)}*u",
        f"i*v_t = -v_xx/2 + {gain.format(0.68)}*v",
    ]
    found = sobspec.steady(Problem(equations, {"u": "tanh(x)", "v": "sech(x)/2"}))
    assert np.abs(found["v"](X)) == pytest.approx(0.6 / np.cosh(0.8 * X), abs=1e-8)


def test_a_wave_of_the_second_order_in_time_stands_still_in_its_frame():
    boussinesq = "u_tt = (1 - c^2)*u_xx + 2*c*u_xt - u_xxxx - dx(dx(u^2))"
    problem = Problem(boussinesq, {"u": "sech(x/2)^2", "u_t": 0}, {"c": 0.3})
    assert sobspec.steady(problem)["u"](0) == pytest.approx(1.5 * 0.91, rel=1e-8)
