import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import sobspec
from sobspec._cli.init import shipped
from sobspec._config import read
from sobspec._plots.marginals import marginal


def test_init_then_run(cli):
    cli("init")
    printed = cli("run ornstein_uhlenbeck.yaml")
    assert all(word in printed for word in ("basis", "H1", "error bound", "passed", "wrote"))
    for kind in ("snapshots", "spacetime", "norms", "spectrum", "basis"):
        assert f"ornstein_uhlenbeck_{kind}.png" in printed
        assert Image.open(f"ornstein_uhlenbeck_{kind}.png").width > 1000
    assert "--overwrite" in cli("run ornstein_uhlenbeck.yaml", status=2)


def test_init_copies_every_example_whole_and_destroys_nothing(cli):
    os.remove("heat.yaml")
    names = [row.split()[0] for row in cli("init --list").splitlines()]
    assert names == list(shipped()) and not os.listdir()
    cli(["init", *names])
    assert all(read(f"{name}.yaml").name == name for name in names)
    Path("ornstein_uhlenbeck.yaml").write_text("mine")
    assert "--overwrite" in cli("init", status=2)
    assert Path("ornstein_uhlenbeck.yaml").read_text() == "mine"
    assert "ornstein_uhlenbeck?" in cli("init ornstein_ulenbeck", status=2)


@pytest.mark.parametrize(
    ("options", "status", "word"),
    [
        ("--set checks.L2=conserved", 3, "FAILED"),
        ("--set basis.size=6", 3, "NOT RESOLVED"),
        ("--set basis.size=6 --set time.step=0.25", 0, "warning"),
        ("--set basis.size=6 --set time.step=0.25 --set tolerance=1e-8", 3, "warning"),
        ("--set time.ennd=2", 2, "end"),
        ("--set initial=x^2", 2, "initial"),
        ("-o heat.yaml --overwrite", 2, "made from"),
        ("-o .", 2, "name of a file"),
        ("-o heat.yaml/a.h5", 2, "directory"),
    ],
)
def test_exit_statuses(cli, options, status, word):
    assert word in cli(f"run heat.yaml --no-plots {options}", status)
    assert sorted(os.listdir()) == ["heat.h5"] * (status != 2) + ["heat.yaml"]


def test_the_module_runs_on_an_ascii_terminal():
    command = [sys.executable, "-m", "sobspec", "run", "heat.yaml", "--no-plots", "-o", "ε\x1b.h5"]
    done = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 0 and b"\\u03b5\\x1b.h5" in done.stdout


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_info_repeats_a_run_with_a_large_table_in_any_encoding(cli, encoding):
    x = np.linspace(-8, 8, 20_001)
    np.savetxt("𝜓.txt", np.c_[x, np.exp(-(x**2))], header="x (µm)  ψ", encoding="utf-8")
    config = {"equation": "ψ_t = ε*ψ_xx", "parameters": {"ε": 2}, "initial": {"file": "𝜓.txt"}}
    first = sobspec.run(config | {"time": {"end": 1}, "tolerance": 1e-4}, output="a.h5")
    os.remove("𝜓.txt")
    said = "column 2 `ψ` as a function of x (column 1 `x (µm)`); 20001 rows, x = -8 to 8"
    assert said in " ".join(cli("info a.h5").split())
    Path("again.yaml").write_text(cli("info a.h5 --config"), encoding)
    assert sobspec.run("again.yaml")(0.0) == first(0.0) == pytest.approx(1 / 3, abs=1e-4)


def test_the_norm_plot_shows_the_bound_or_the_drift():
    decaying = sobspec.run("heat.yaml")
    (axes,) = decaying.plot("norms").axes
    t, bound = axes.lines[-1].get_data()
    assert bound == pytest.approx(decaying.norms["norm"][0] * np.exp(decaying.growth_rate * t))
    problem = sobspec.Problem("i*u_t = -u_xx + x^2*u + abs(u)^2*u", "exp(-x^2)")
    _, drift = sobspec.solve(problem, 0.1, snapshots=2).plot("norms").axes
    assert drift.get_ylabel() == "relative drift" and drift.lines[0].get_ydata().max() < 1e-7
    with pytest.raises(sobspec.InputError, match="spacetime"):
        decaying.plot("space")


def test_figures_show_in_notebooks_and_keep_text_as_text():
    solution = sobspec.run("heat.yaml")
    solution._record.unknowns, solution._record.report.norm = ("$\\nonsense{$",), "_$^^$"
    figure = solution.plot()
    assert figure._repr_png_().startswith(b"\x89PNG") and figure.canvas.manager is None


@pytest.mark.parametrize("coordinates", ["x", "xy", "xyz"])
def test_animation_in_each_dimension(cli, coordinates):
    squares = " + ".join(f"(-{c}^2/2)" for c in coordinates)
    problem = sobspec.Problem("u_t = -u_x", f"exp({squares})", coordinates=list(coordinates))
    sobspec.solve(problem, 0.5, snapshots=2, tolerance=1e-3, output="a.h5")
    cli("plot a.h5 --animate -o pictures")
    assert Image.open("pictures/a.gif").n_frames == 3


def test_marginals_and_slices():
    problem = sobspec.Problem(
        "u_t = -u_x", "exp(-x^2 - 4*y^2 - (z - 3)^2)", coordinates=list("xyz")
    )
    solution = sobspec.solve(problem, 1, snapshots=1, tolerance=1e-6)
    x, last = np.linspace(-2, 4, 7), solution._record.snapshot(1)
    exact = np.exp(-((x - 1) ** 2))
    assert marginal(last, 0, 0, x, False) == pytest.approx(np.pi / 2 * exact, abs=1e-4)
    assert marginal(last, 0, 0, x, True) == pytest.approx(np.pi / 4 * exact**2, abs=1e-4)
    peaks = [
        axes.images[0].get_array().max() for axes in solution.plot("snapshots").axes if axes.images
    ]
    assert peaks == pytest.approx([1] * 6, abs=0.05)


def test_eigenfunctions_are_plotted(cli):
    sobspec.eigen(sobspec.Problem("E*u = -u_xx + x^2*u"), 2, output="a.h5")
    assert "a_eigenfunctions.pdf" in cli("plot a.h5 --format pdf")
    assert Path("a_eigenvalues.pdf").read_bytes().startswith(b"%PDF")
    assert "only an evolution" in cli("resume a.h5", status=2)
