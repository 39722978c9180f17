import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import sobspec
from sobspec._sweep import cases


def summary(folder="heat_sweep"):
    return xarray.load_dataset(f"{folder}/summary.h5")


def test_a_grid_with_a_bad_case_and_its_repetition(cli):
    with open("heat.yaml", "a") as file:
        file.write("sweep: {time: {end: [0.5, 1]}}\n")
    command = "sweep heat.yaml --vary parameters.a=1/2,2,-1 -j 2 --no-plots"
    assert "4 of 6 cases succeeded" in cli(command, status=3)
    data = summary()
    assert data.norm_L2.dims == ("end", "a") and data.a.values.tolist() == [0.5, 2, -1]
    good = data.isel(a=[0, 1])
    assert abs(good.norm_L2 - (np.pi / 2 / (1 + 4 * good.a * good.end)) ** 0.25).max() < 1e-7
    assert (data.status.sel(a=-1) == "error").all() and data.message.sel(a=-1, end=1).item()
    assert sobspec.load(f"heat_sweep/{data.file.sel(a=2, end=1).item()}")(0) == pytest.approx(1 / 3)

    files = [Path("heat_sweep", name) for name in good.file.values.flat]
    files[0].write_bytes(files[1].read_bytes())
    stamps = [file.stat().st_mtime_ns for file in files[1:]]
    assert cli(f"{command} -j 1", status=3).count("skipped") == 3
    assert [file.stat().st_mtime_ns for file in files[1:]] == stamps
    xarray.testing.assert_identical(summary(), data)
    changed = cases.plan("heat.yaml", ["tolerance=1e-4"], ["parameters.a=2"])
    assert not {changed.file_name(case) for case in changed.cases} & set(data.file.values.flat)
    assert "summary of a sweep" in cli("info heat_sweep/summary.h5", status=2)


def test_the_observed_order_of_each_method(cli):
    methods, steps = "backward_euler,crank_nicolson", "0.01,0.025,0.005,0.0025"
    pinned = ["-j1", "--set=basis={family: hermite, size: 60, scale: 1}", "--set=time.end=0.2"]
    varied = [f"--vary=time.method={methods}", f"--vary=time.step={steps}"]
    assert "observed order 2.0" in cli(["sweep", "heat.yaml", *pinned, *varied])
    assert summary().observed_order.median("step").values == pytest.approx([1, 2], abs=0.06)
    assert Path("heat_sweep/convergence.png").exists() and Path("heat_sweep/summary.png").exists()


def test_a_case_that_kills_its_process_stops_no_other(cli):
    Path("p.py").write_text(
        "import os, numpy, sobspec\n"
        "def start(x, a):\n"
        "    return numpy.exp(-x**2) if a == 1 else os._exit(7)\n"
        "problem = sobspec.Problem('u_t = a*u_xx', start, {'a': 1})\n"
    )
    Path("p.yaml").write_text("problem: p.py\ntime: {end: 1}\n")
    assert "exit code 7" in cli("sweep p.yaml --vary parameters.a=2,1 -j 1 --no-plots", status=3)
    assert summary("p_sweep").status.values.tolist() == ["error", "complete"]


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("", "nothing to vary"),
        ("--vary parameters.a", "KEY=V1"),
        ("--vary parameters.a=1,,2", "missing"),
        ("--vary parameters.a=1,1.0", "twice"),
        ("--vary parameters.b=1,2", "nothing uses"),
        ("--vary tolerence=1e-3,1e-4", "tolerance"),
        ("--set sweep.tolerance=1e-3", "list"),
        ("--vary parameters.a=1 -j 0", "at least one"),
        (" ".join(f"--vary k{n}=0,1,2,3,4,5,6,7,8,9" for n in range(9)), "limit"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(cli, options, word):
    assert word in cli(f"sweep heat.yaml {options}", status=2)
    assert os.listdir() == ["heat.yaml"]


def test_dask_gives_the_same_results_though_a_worker_is_killed():
    """The benchmark starts its own scheduler and workers, on 127.0.0.1 alone."""
    pytest.importorskip("distributed")
    benchmark = Path(__file__).parents[2] / "benchmarks" / "sweeps.py"
    line = [sys.executable, benchmark, "--side", "3", "--timed-cases", "0"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.startswith("9 cases"), done.stdout + done.stderr


def test_a_lost_scheduler_gives_one_message():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": local}
    ) as idle:
        line = [sys.executable, "-m", "sobspec", "sweep", "heat.yaml", "--vary=parameters.a=1,2"]
        sweep = subprocess.Popen(
            [*line, "--scheduler", idle.scheduler_address], stderr=subprocess.PIPE, text=True
        )
        assert "Waiting" in sweep.stderr.readline()
    lost, way_on = sweep.communicate(timeout=120)[1].splitlines()
    assert sweep.returncode == 1 and "was lost" in lost and "Repeat the command" in way_on
