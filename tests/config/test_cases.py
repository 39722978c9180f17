"""Files in cases/ that are easy to misread, from the file to the result."""

from pathlib import Path

import numpy as np
import pytest

import sobspec

CASES = Path(__file__).with_name("cases")
X = np.linspace(-3, 3, 13)


def start(name, **keys):
    initial = {"file": CASES / name, **keys}
    config = {"equation": "u_t = u_xx", "initial": initial, "time": {"end": 0.01}}
    return sobspec.run(config | {"tolerance": 1e-4, "output": {"snapshots": 1}})


def test_a_unit_is_no_heading():
    modes = sobspec.run(CASES / "units_header_V.yaml")
    assert modes.eigenvalues == pytest.approx([1, 3], rel=1e-4)
    said = "column 2 `V` as a function of x (column 1 `x (nm)`); 33 rows, x = -8 to 8"
    assert said in " ".join(str(modes).split())
    assert sobspec.run(CASES / "units_header.yaml")(0, t=0) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(("name", "mass"), [("profile_T", 0.2473), ("pulse_time", 4.2999)])
def test_the_time_is_told_from_a_temperature(name, mass):
    solution = sobspec.run(CASES / f"{name}.yaml")
    assert solution.integrals["mass"][-1] == pytest.approx(mass, rel=3e-4)


def test_julias_imaginary_part_is_kept():
    solution = sobspec.run(CASES / "julia_complex.yaml")
    assert solution(1, t=0) == pytest.approx(0.3277 + 0.5104j, abs=3e-4)


def test_a_line_with_the_count_is_refused():
    with pytest.raises(sobspec.InputError, match=r"count_line\.dat:1: .*may be a count"):
        sobspec.run(CASES / "count_line.yaml")


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("r_fort3exp.dat", np.exp(-(X**2) / 2) * (1 + 0.3 * X)),
        ("r_mma.csv", np.exp(-(X**2) / 2) * (1 + 0.3 * X)),
        ("r_savetxt_rows_short.txt", np.exp(-(X**2) / 2) * (1 + 0.3 * X)),
        ("c_fortcomplex.dat", np.exp(-(X**2) / 2 + 1j * X)),
    ],
)
def test_numbers_and_layouts_of_other_programs(name, exact):
    assert start(name)(X, t=0) == pytest.approx(exact, abs=5e-4)


def test_a_block_of_equations_is_a_system():
    u, v = sobspec.run(CASES / "sysblock.yaml")(X)
    assert u + 1j * v == pytest.approx(np.exp(1j - X**2 / 5) / 5**0.5, abs=3e-8)


def test_yes_asks_for_a_steady_state():
    spelled_out = {"equation": "u_t = u_xx + dx(x*u) + exp(-x^2) - u", "steady": True}
    state = sobspec.run(CASES / "bool.yaml")
    assert state(X) == pytest.approx(sobspec.run(spelled_out)(X))
    assert state.integrals["mass"] == pytest.approx(np.pi**0.5)
