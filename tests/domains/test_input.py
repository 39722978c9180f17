"""What is refused of domains and conditions, and what files keep of them."""

import numpy as np
import pytest

import sobspec
from sobspec import InputError, Problem
from sobspec._cli import main

HALF, UNIT, BALL = {"x": [0, "inf"]}, {"x": [0, 1]}, {"x": {"radial": 3}}
HEAT, WALL = "u_t = u_xx", "u = 0 at x = 0"

REFUSED = [
    (HEAT, HALF, [], r"too few conditions: at x = 0 .* takes 1.*Add to `boundary`"),
    (HEAT, UNIT, [WALL], "too few conditions: at x = 1"),
    (HEAT, HALF, [WALL, "u_x = 0 at x = 0"], "too many conditions.*Remove 1"),
    ("u_t = u_x", HALF, [WALL], "too many conditions.*Nothing flows in"),
    ("u_t = -u_x", HALF, [], "too few"),
    ("u_t = u_xxx", HALF, [WALL], "too few.*takes 2"),
    ("u_t = -u_xxxx", HALF, [WALL, "2*u = 1 at x = 0"], "repeats or contradicts"),
    ("u_t = cos(4*t)*u_x", HALF, [WALL], "both in and out"),
    (HEAT, HALF, ["u_xx = 0 at x = 0"], "of order 2.*lower derivative"),
    (HEAT, HALF, ["u = 0 at x = 1"], "x = 1 is no edge: the domain ends at 0"),
    (HEAT, None, [WALL], r"no edge: x runs over the whole line.*domain: \{x: \[0, inf\]\}"),
    (HEAT, HALF, [WALL, "u = 0 at x = inf"], "no edge.*Remove"),
    (HEAT, {"x": {"periodic": [0, 1]}}, [WALL], "no edge: x is periodic"),
    ("u_t = laplacian(u)", BALL, ["u = 0 at x = 1"], "no edge.*For a ball"),
    (HEAT, BALL, [], "without the drift.*laplacian"),
    ("u_t = laplacian(u) + 0.3*u/x^2", BALL, [], "too strong a singularity.*0.25"),
    ("u_t = laplacian(u) + u/x^3", BALL, [], "too strong a singularity"),
    ("u_t = u_xx + u/x", HALF, ["u_x = 0 at x = 0"], "too strong a singularity.*Write u = 0"),
    ("u_t = u_xx + u/(x - 1)", HALF, [WALL], "pole at x = 1"),
    (HEAT, HALF, ["u^2 = u at x = 0"], "not linear"),
    (HEAT, HALF, ["t*u = 1 at x = 0"], "Divide the condition"),
    (HEAT, HALF, ["u_t = 1 at x = 0"], "Integrate the condition"),
    (HEAT, HALF, ["u(0) = 0"], "not a condition at one place"),
    (HEAT, HALF, ["u = 0 at t = 0"], "under `initial`"),
    ("u_t = hilbert(u_x)", HALF, [], "nonlocal"),
    ("u_t = dx(dx((2 + sign(x - 1))*u))", HALF, [WALL], "Solve for that product"),
    (HEAT, {"y": [0, 1]}, [], "not a coordinate"),
    (HEAT, [0, 1], [], "expected a mapping"),
    (HEAT, {"x": [1, 0]}, [], "empty"),
    (HEAT, {"x": [0, 1, 2]}, [], "not a pair"),
    (HEAT, {"x": {"periodic": [0, "inf"]}}, [], "infinite"),
    (HEAT, {"x": {"radial": 2.5}}, [], "whole number"),
]


@pytest.mark.parametrize(("equation", "domain", "boundary", "message"), REFUSED)
def test_refused(equation, domain, boundary, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        sobspec.solve(Problem(equation, "exp(-x^2)", domain=domain, boundary=boundary), 1)


@pytest.mark.parametrize(("data", "message"), [("x", "grows without"), ("exp(-x)/x", "unbounded")])
def test_data_without_bound_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        sobspec.solve(Problem(HEAT, data, domain=HALF, boundary=WALL), 1)


def test_only_the_size_can_be_pinned():
    problem = Problem(HEAT, "x*exp(-x^2)", domain=HALF, boundary=WALL)
    assert sobspec.solve(problem, 0.1, snapshots=1, basis={"size": 90}).size == 90
    with pytest.raises(InputError, match=r"basis\.family"):
        sobspec.solve(problem, 1, basis="hermite")


def test_a_run_is_saved_resumed_and_plotted(tmp_path, capsys):
    config, file = tmp_path / "wall.yaml", tmp_path / "wall.h5"
    config.write_text(
        "equation: u_t = u_xx\nparameters: {a: 2}\ninitial: (x - a)*exp(-(x - a)^2)\n"
        "domain: {x: [a, .inf]}\nboundary: [u = 0 at x = a]\ntime: {end: 1}\n"
        "output: {snapshots: 2}\n"
    )
    assert main(["run", str(config), "-o", str(file), "--no-plots"]) == 0
    assert main(["resume", str(file), "--end", "2", "--no-plots"]) == 0
    solution, z = sobspec.load(file), np.linspace(0, 12, 50)
    for t in (0.7, 2):
        truth = z * np.exp(-z * z / (1 + 4 * t)) / (1 + 4 * t) ** 1.5
        assert solution(z + 2, t=t) == pytest.approx(truth, abs=1e-9)
    assert np.isnan(solution(1.9))
    assert solution.plot().axes[0].lines[0].get_xdata()[0] == 2
    assert main(["run", str(config), "--set", "boundary=[]", "-o", str(tmp_path / "b.h5")]) == 2
    assert "boundary: too few" in capsys.readouterr().err
