"""Decay, conservation, the certificate, the choice of norm, and the checks."""

import random

import closed_forms as forms
import numpy as np
import pytest
import studies
from scipy import integrate

import sobspec
from sobspec._cli import main

HERMITE = {"family": "hermite", "size": 64, "scale": 1, "center": 0}
HEAT = sobspec.Problem("u_t = u_xx", "exp(-x^2)")
DOUBLE_WELL = sobspec.Problem("i*u_t = -u_xx + (x^4 - 4*x^2)*u", "exp(-(x - 1)^2)")
ROUGH_STEPS = [1e-3, 0.1, 10, 1000]


@pytest.mark.parametrize("run", random.Random(0).sample(studies.DECAY_GRID, 120), ids=str)
def test_h1_never_rises_under_the_papers_equation(run, coarse):
    rise, rate = studies.decay(*run)
    assert rise <= 0
    assert rate <= -run[0] / 2


def test_h1_rises_when_tested_in_l2(coarse):
    options = {"step": 0.01, "basis": HERMITE | {"size": 32}, "checks": {"H1": "decays"}}
    assert sobspec.solve(studies.paper(5), 1, norm="H1", **options).checks["H1"]
    solution = sobspec.solve(studies.paper(5), 1, norm="L2", **options)
    assert studies.largest_change(solution.norms["H1"]) > 0.01
    assert not solution.checks["H1"]


@pytest.mark.parametrize("a", [1, 5])
@pytest.mark.parametrize(("factor", "passes"), [(3, True), (2.99, False)])
def test_the_energy_identity(a, factor, passes, coarse):
    integrals = {
        "energy": "u^2 + u_x^2",
        "dissipation": f"-a*u^2 - (2 + {factor}*a)*u_x^2 - 2*u_xx^2",
    }
    checks = {"energy": {"rate": "dissipation"}}
    solution = sobspec.solve(studies.paper(a), 0.5, snapshots=5, integrals=integrals, checks=checks)
    assert solution.resolved
    assert solution.checks["energy"].passed == passes


def test_norms_and_integrals_match_their_closed_forms():
    solution = sobspec.solve(HEAT, 2, snapshots=4, tolerance=1e-11, integrals={"second": "x^2*u"})
    square = 1 + 4 * solution.t
    l2 = np.sqrt(np.pi / 2 / square)
    assert solution.norms["L2"] == pytest.approx(np.sqrt(l2), 1e-10)
    assert solution.norms["H1"] == pytest.approx(np.sqrt(l2 * (1 + 1 / square)), 1e-10)
    assert solution.integrals["mass"] == pytest.approx(np.pi**0.5, 1e-9)
    assert solution.integrals["second"] == pytest.approx(np.pi**0.5 * square / 2, 1e-8)


@pytest.mark.parametrize("order", [2, 8, 16])
@pytest.mark.parametrize("potential", ["x^2", "x^2 + x^4/4 + sech(x)"])
def test_gauss_keeps_mass_and_hamiltonian_for_100_periods(potential, order, coarse):
    problem = sobspec.Problem(
        "i*eps*u_t = -eps^2*u_xx + V*u", "exp(-(x - 1)^2/(2*eps))", {"eps": 0.05, "V": potential}
    )
    solution = sobspec.solve(
        problem,
        100 * np.pi,
        step=np.pi / 10,
        method="gauss",
        order=order,
        basis=HERMITE | {"scale": 0.05**0.5},
        integrals={"hamiltonian": "eps^2*abs(u_x)^2 + V*abs(u)^2"},
    )
    for values in solution.integrals.values():
        assert np.abs(values / values[0] - 1).max() < 1e-11


def test_nls_keeps_its_mass_for_1000_gauss_steps(coarse):
    basis = {"family": "laguerre", "size": 96, "scale": 8, "center": 0}
    solution = forms.nls(10).solve(step=0.01, method="gauss", order=4, basis=basis)
    assert np.abs(solution.integrals["mass"] / solution.integrals["mass"][0] - 1).max() < 1e-11


def test_a_norm_with_spurious_modes_is_refused():
    with pytest.raises(sobspec.InputError, match=r"(?s)H1.*spurious modes that grow.*norm: L2"):
        sobspec.solve(DOUBLE_WELL, 1, norm="H1", basis={"family": "hermite", "size": 64})


@pytest.mark.parametrize("step", ROUGH_STEPS)
@pytest.mark.parametrize("method", ["backward_euler", "crank_nicolson", "gauss", "radau"])
@pytest.mark.parametrize("a", ["1 + x^2", "1 + 0.9*sin(x)*sech(x/2)"])
def test_the_norm_weighted_by_the_diffusivity_never_rises(a, method, step, coarse):
    problem = sobspec.Problem("u_t = dx(a*u_x)", "exp(-(x - 1)^2)", {"a": a})
    solution = sobspec.solve(
        problem, 10 * step, step=step, method=method, norm=[1, "a"], basis=HERMITE
    )
    assert studies.largest_change(solution.norms["norm"]) <= 0
    assert solution.growth_rate <= 0


@pytest.mark.parametrize("step", ROUGH_STEPS)
@pytest.mark.parametrize("potential", ["x^2", "(x^2 - 1)^2", "x^2 + sech(x)"])
def test_the_hamiltonian_norm_is_kept(potential, step, coarse):
    problem = sobspec.Problem(
        "i*eps*u_t = -eps^2*u_xx + V*u", "exp(-(x - 1)^2/(2*eps))", {"eps": 0.1, "V": potential}
    )
    options = {"norm": ["V/eps", "eps"], "basis": HERMITE | {"scale": 0.3}}
    norms = sobspec.solve(problem, 50 * step, step=step, method="gauss", **options).norms["norm"]
    assert np.abs(norms / norms[0] - 1).max() < 1e-11


def test_a_weighted_norm_is_its_integral():
    problem = sobspec.Problem("u_t = dx(a*u_x)", "exp(-x^2)", {"a": "1 + sech(x)"})
    square, _ = integrate.quad(
        lambda x: np.exp(-2 * x * x) * (1 + (1 + 1 / np.cosh(x)) * 4 * x * x), -9, 9
    )
    solution = sobspec.solve(problem, 0.1, norm=[1, "a"], snapshots=1)
    assert solution.norms["norm"][0] == pytest.approx(square**0.5, 1e-8)


@pytest.mark.parametrize(
    ("equation", "initial", "norm"),
    [
        ("u_t = u_xx - dx(x*u)", "exp(-x^2)", "H1"),
        ("i*u_t = -u_xx + (x^4 - 4*x^2)*u", "exp(-x^2)", "L2"),
        ("u_t = u_xx - u^3", "exp(-x^2)", "L2"),
        ("u_t = u_xx", "where(abs(x) < 1, 1, 0)", "L2"),
    ],
)
def test_the_default_norm(equation, initial, norm):
    problem = sobspec.Problem(equation, initial)
    assert sobspec.solve(problem, 0.5, tolerance=1e-4, snapshots=1).norm == norm


@pytest.mark.parametrize(
    "equation",
    [
        "u_t = u_xx - u^3",
        "u_t = u_xx + exp(-x^2)",
        "u_t = u_xx + t*u",
        "u_t = u_xx - integral(u)*u",
    ],
)
def test_no_certificate_without_a_proof(equation):
    solution = sobspec.solve(sobspec.Problem(equation, "exp(-x^2)"), 0.5, snapshots=1)
    assert solution.growth_rate is None


@pytest.mark.parametrize("size", [16, 100, 1000])
def test_the_certificate_is_sharp_for_a_symmetric_operator(size):
    problem = sobspec.Problem("u_t = u_xx + (4 - x^2)*u", "exp(-x^2/2)")
    solution = sobspec.solve(problem, 1, norm="L2", basis=HERMITE | {"size": size}, snapshots=1)
    assert solution.growth_rate == pytest.approx(3, 1e-9)


@pytest.mark.parametrize("name", ["W1", "W2", "W3", "W4"])
def test_the_norm_stays_under_its_certified_bound(name):
    solution = forms.WORKLOADS[name].solve()
    norms = solution.norms["norm"]
    bound = norms[:-1] * np.exp(solution.growth_rate * np.diff(solution.t))
    assert (norms[1:] <= bound * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("quantity", "claim", "passes"),
    [
        ("L2", "decays", True),
        ("H2", "decays", True),
        ("mass", "conserved", True),
        ("L2", {"decays": 0.1}, True),
        ("L2", {"decays": 1.1}, False),
        ("L2", "conserved", False),
        ("L2", {"conserved": 0.5}, True),
        ("second", "decays", False),
    ],
)
def test_verdicts(quantity, claim, passes, coarse):
    solution = sobspec.solve(HEAT, 1, integrals={"second": "x^2*u"}, checks={quantity: claim})
    assert solution.checks[quantity].passed == passes


def test_a_check_sees_the_steps_between_snapshots():
    problem = sobspec.Problem("u_t = sin(t)*u", "exp(-x^2)")
    with pytest.warns(sobspec.AccuracyWarning, match="L2"):
        solution = sobspec.solve(
            problem, 2 * np.pi, step=0.2, snapshots=1, checks={"L2": "conserved"}
        )
    assert solution.norms["L2"][1] == pytest.approx(solution.norms["L2"][0], 1e-8)


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        ("time: {end: 1}\nchecks: {L2: decays}", 0),
        ("time: {end: 1}\nchecks: {L2: conserved}", 3),
        ("time: {end: 1}\nbasis: {max_size: 6}", 3),
        ("time: {end: 1, step: 0.5}\nbasis: {size: 6}", 0),
        ("time: {end: 1, step: 0.5}\nbasis: {size: 6}\ntolerance: 1e-8", 3),
        ("time: {end: 1}\nnorm: [1, -x]", 2),
    ],
)
def test_exit_status(lines, status, tmp_path):
    config = tmp_path / "heat.yaml"
    config.write_text(f"equation: u_t = u_xx\ninitial: exp(-x^2)\n{lines}\n")
    assert main(["run", str(config), "-o", str(tmp_path / "heat.h5"), "--no-plots"]) == status
