"""The journal and the HDF5 file, fed with made-up checkpoints so that every bit is known."""

import io
import math
import os
from dataclasses import asdict, replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import sobspec
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.settings import Grid
from sobspec._files import reader
from sobspec._files.journal import Journal
from sobspec._files.output import Output
from sobspec._files.record import Header
from sobspec._monitor.snapshot import Snapshot, Verdict
from sobspec._tasks.result import Checkpoint, Report

HEADER = Header("evolve", ("x",), ("u",), (Grid(),), (0.0, 0.1, 0.2, 0.3), {"k": 1}, False)


def report(status="running"):
    verdicts = [Verdict("H1", "decays", True, "so it does")]
    return Report(status, True, True, 1e-8, 1 / 3e9, "H1", "why", lambda: -0.5, "m", 7, verdicts)


def checkpoint(number, seed=0, size=12):
    random = np.random.default_rng([number, seed])
    frame = Frame(LAGUERRE if number == 2 else HERMITE, size + number, *random.random(2) + 1)
    a = random.normal(size=(1, frame.size)) + (1j if number == 2 else 0)
    measures = {"norm": random.random(), "norm_L2": 1.0, "mass": 1j if number else 2.0}
    snapshot = Snapshot(number / 10, (frame,), a, True, 1e-9, lambda: measures, lambda: 2 * a)
    history = {name: random.random(number + 1) for name in ("t", "norm")}
    state = {"step": random.random(), "limit": math.inf, "rest": [1, None, True, "é", -0.0]}
    arrays = {"z": random.random((2, 3)).T * 1j, "flags": np.ones(2, bool), "none": np.zeros(0)}
    return Checkpoint(number, snapshot, history, state, arrays, report())


def same(a, b, state=True):
    def bits(c):
        s = c.snapshot
        arrays = {
            "a": s.coefficients,
            "b": s.orthonormal(),
            **c.history,
            **(c.arrays if state else {}),
        }
        exact = {name: (v.dtype, v.shape, v.tobytes()) for name, v in arrays.items()}
        rest = (repr(c.state), asdict(replace(c.report, certify=None))) if state else ()
        return c.number, s.t, s.space, s.real, s.error, s.measures, exact, rest

    return bits(a) == bits(b)


def write(checkpoints, status="complete", overwrite=False):
    with Output("a.h5") as file:
        file.create(HEADER, overwrite)
        for c in checkpoints:
            file(c)
        return file.finish(report(status))


def test_a_finished_file_gives_back_every_bit():
    record = write(map(checkpoint, range(4)))
    assert same(record.last, checkpoint(3))
    assert all(same(record.checkpoint(k), checkpoint(k), state=False) for k in range(4))
    assert (record.header, record.status, record.report.growth_rate) == (HEADER, "complete", -0.5)
    assert sorted(os.listdir()) == ["a.h5", "heat.yaml"]


def test_a_journal_cut_or_spoiled_anywhere_keeps_the_entries_before():
    buffer = io.BytesIO()
    journal, ends = Journal.start(buffer, HEADER), []
    for number in range(3):
        journal.add(checkpoint(number))
        ends.append(len(buffer.getvalue()))
    data = buffer.getvalue()
    for cut in [*range(0, len(data), 7), *ends, *(end - 1 for end in ends)]:
        for tail in (b"", b"\xee" * 4096):
            read = Journal(io.BytesIO(data[:cut] + tail))
            assert len(read) == sum(end <= cut for end in ends)
            assert not len(read) or same(read.last, checkpoint(len(read) - 1))


def test_a_run_that_starts_again_keeps_later_snapshots_until_it_ends():
    def interrupted():
        yield from map(checkpoint, range(4))
        yield checkpoint(1, seed=1)
        assert (len(reader.read("a.h5")), reader.read("a.h5").status) == (4, "running")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"sobspec resume a\.h5"):
        write(interrupted())
    with Output("a.h5") as file:
        record = file.reopen()
        assert (len(record), record.status) == (4, "interrupted")
        assert same(record.last, checkpoint(1, seed=1))
        file(checkpoint(2, seed=1))
        assert same(reader.read("a.h5").checkpoint(3), checkpoint(3), state=False)
        record = file.finish(report("failed"))
    expected = [checkpoint(0), checkpoint(1, seed=1), checkpoint(2, seed=1)]
    assert len(record) == 3
    assert all(same(record.checkpoint(k), c, state=False) for k, c in enumerate(expected))


def test_nothing_is_touched_before_the_first_checkpoint():
    write([checkpoint(0)])
    before = Path("a.h5").read_bytes()

    def refused():
        raise sobspec.InputError("no")
        yield

    with pytest.raises(sobspec.InputError, match="no"):
        write(refused(), overwrite=True)
    assert Path("a.h5").read_bytes() == before
    assert sorted(os.listdir()) == ["a.h5", "heat.yaml"]


def test_two_runs_cannot_write_one_file():
    os.symlink("a.h5", "link.h5")
    with Output("a.h5") as first, Output("a.h5") as second:
        first.create(HEADER, True)
        second.create(HEADER, True)
        first(checkpoint(0))
        for attempt in (
            lambda: second(checkpoint(0, seed=1)),
            lambda: Output("link.h5").create(HEADER, True),
            lambda: sobspec.resume("a.h5"),
        ):
            with pytest.raises(sobspec.InputError, match="another run"):
                attempt()
        assert same(first.finish(report("complete")).last, checkpoint(0))


def test_a_stale_journal_is_not_taken_for_that_of_a_newer_file():
    with Output("a.h5") as file:
        file.create(HEADER, False)
        file(checkpoint(0))
        stale = Path("a.h5.journal").read_bytes()
    write([checkpoint(0, seed=5)], overwrite=True)
    Path("a.h5.journal").write_bytes(stale)
    assert same(reader.read("a.h5").last, checkpoint(0, seed=5))


def test_a_solution_stays_right_or_says_that_its_file_was_replaced(monkeypatch):
    small = write(map(checkpoint, range(4)))
    monkeypatch.setattr(reader, "_WINDOW", 20)
    large = reader.read("a.h5")
    assert same(large.checkpoint(2), checkpoint(2), state=False)
    write([checkpoint(k, seed=1) for k in range(4)], overwrite=True)
    assert same(small.checkpoint(1), checkpoint(1), state=False)
    assert same(large.last, checkpoint(3))
    with pytest.raises(sobspec.InputError, match="replaced"):
        large.snapshot(1)


@pytest.mark.parametrize("name", ["snapshots/coefficients", "snapshots/scale", "t", "norm"])
def test_a_changed_number_is_noticed(name):
    write(map(checkpoint, range(3)))
    with h5py.File("a.h5", "r+") as file:
        file[name][1] += 1e-9
    with pytest.raises(sobspec.InputError, match="damaged"):
        sobspec.load("a.h5")(0.0, t=0)


@pytest.mark.parametrize("command", ["info", "plot", "export", "resume"])
def test_unusable_files_get_their_cause(cli, command):
    write([checkpoint(0)])
    data = Path("a.h5").read_bytes()
    Path("cut.h5").write_bytes(data[: len(data) // 2])
    Path("empty.h5").touch()
    h5py.File("foreign.h5", "w").close()
    for name in ("newer.h5", "gutted.h5"):
        Path(name).write_bytes(data)
    with h5py.File("newer.h5", "r+") as newer, h5py.File("gutted.h5", "r+") as gutted:
        newer.attrs["format_version"] = 99
        del gutted["snapshots"]
    causes = {"cut.h5": "truncated", "empty.h5": "empty", "foreign.h5": "not written by sobspec"}
    causes |= {"newer.h5": "newer", "gutted.h5": "damaged", "heat.yaml": "not an HDF5"}
    before = sorted(os.listdir())
    for name, cause in {**causes, "none.h5": "no such file", ".": "not a file"}.items():
        assert cause in cli([command, name], status=2)
    assert sorted(os.listdir()) == before
