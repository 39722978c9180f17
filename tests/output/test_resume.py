"""Runs that are cut short in every way, and then resumed."""

import os
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

import sobspec

X = np.linspace(-20, 30, 101)
MOVING = """
equation: u_t = u_xx - dx(x*u) - u^3
initial: exp(-(x - 1)^2)
time: {end: 1}
tolerance: 1e-6
norm: L2
output: {snapshots: 10}
"""
# The command line, with something done to its process once enough snapshots have been written.
HARMED = """
import os, resource, signal, sys
from sobspec._cli import main
from sobspec._files.journal import Journal
add = Journal.add
def harm(journal, checkpoint):
    add(journal, checkpoint)
    if checkpoint.number == {number}:
        {harm}
Journal.add = harm
sys.argv[1:] = "run moving.yaml --no-plots".split()
sys.exit(main())
"""
FULL = "resource.setrlimit(resource.RLIMIT_FSIZE, (journal._end + {},) * 2)"


@pytest.fixture
def whole(scratch):
    (scratch / "moving.yaml").write_text(MOVING)
    return sobspec.run("moving.yaml", output="whole.h5")


def assert_same(path, other="whole.h5"):
    with h5py.File(path) as a, h5py.File(other) as b:
        for name in ("t", "x", "u", "norm", "history/t", "history/norm", "snapshots/scale"):
            np.testing.assert_allclose(a[name][:], b[name][:], rtol=0, atol=1e-12)
        assert a.attrs["status"] == "complete"
    assert not [name for name in os.listdir() if ".h5." in name]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals and limits")
@pytest.mark.parametrize(
    ("number", "harm", "status"),
    [
        (4, "os.kill(os.getpid(), signal.SIGKILL)", -9),
        (0, "os.kill(os.getpid(), signal.SIGKILL)", -9),
        (10, "os.kill(os.getpid(), signal.SIGKILL)", -9),
        (4, "signal.default_int_handler(signal.SIGINT, None)", 128 + signal.SIGINT),
        (4, "os.kill(os.getpid(), signal.SIGTERM)", 128 + signal.SIGTERM),
        (4, FULL.format(100), 1),
        (10, FULL.format(5000), 1),
    ],
)
def test_no_snapshot_is_lost(cli, whole, number, harm, status):
    code = HARMED.format(number=number, harm=harm)
    child = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert child.returncode == status and "Traceback" not in child.stderr, child.stderr
    assert status < 0 or "sobspec resume moving.h5" in child.stderr
    left = sobspec.load("moving.h5")
    assert len(left) == number + 1
    assert all((state(X) == whole(X, t=state.t)).all() for state in left)
    if left.status != "complete":
        with pytest.warns(sobspec.AccuracyWarning, match="unfinished"):
            left(X)
    assert "snapshot" in cli("info moving.h5")
    assert cli("export moving.h5 --norms -o -").count("\n") == number + 2
    cli("resume moving.h5 --no-plots")
    assert_same("moving.h5")


def test_a_run_stopped_by_its_callback_goes_on(whole):
    sobspec.run("moving.yaml", output="a.h5", callback=lambda state: state.t >= 0.33)
    resumed = sobspec.resume("a.h5")
    assert set(whole.t) <= set(resumed.t) and resumed.status == "complete"
    assert resumed(X) == pytest.approx(whole(X), abs=3e-6)


def test_extending_keeps_the_spacing_and_the_snapshots(cli):
    first = sobspec.run("heat.yaml", output="a.h5")
    cli("resume a.h5 --end 1.6 --no-plots")
    assert sobspec.load("a.h5").t.tolist() == [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.6]
    longer = sobspec.resume("a.h5", end="4/2")
    assert longer.t[-4:].tolist() == [1.5, 1.6, 1.75, 2]
    assert (longer(X, t=0.5) == first(X, t=0.5)).all()
    assert longer(X) == pytest.approx(np.exp(-(X**2) / 9) / 3, abs=3e-8)
    with open("again.yaml", "w") as file:
        file.write(cli("info a.h5 --config"))
    assert sobspec.run("again.yaml").t.tolist() == longer.t.tolist()
    before = os.stat("a.h5").st_mtime_ns
    assert "complete" in cli("resume a.h5 --no-plots")
    for end, cause in [("1", "reached"), ("1e300", "snapshots"), ("i", "real"), ("nan", "nan")]:
        assert cause in cli(f"resume a.h5 --end {end}", status=2)
    assert os.stat("a.h5").st_mtime_ns == before and not os.path.exists("a.h5.journal")


def test_callables_must_be_given_again():
    problem = sobspec.Problem("u_t = a*u_xx", lambda x: np.exp(-(x**2)), {"a": 1})
    sobspec.solve(problem, 1, snapshots=2, output="a.h5")
    with pytest.raises(sobspec.InputError, match="problem=problem"):
        sobspec.resume("a.h5", end=2)
    other = sobspec.Problem("u_t = a*u_xx", lambda x: np.exp(-(x**2)), {"a": 2})
    with pytest.raises(sobspec.InputError, match="parameters"):
        sobspec.resume("a.h5", end=2, problem=other)
    assert sobspec.resume("a.h5", end=2, problem=problem)(0) == pytest.approx(1 / 3)
