"""Limits on memory and cores, read from made-up control groups."""

import os

import pytest

from sobspec._machine import available_memory, cores

VERSION_2 = "42 32 0:39 / {}/groups\\040here rw,relatime shared:4 - cgroup2 cgroup2 rw"
VERSION_1 = "36 32 0:33 {root} {}/groups\\040here rw - cgroup cgroup rw,cpu,cpuacct,memory"


@pytest.fixture
def process(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)

    def make(membership, mount, files, root="/"):
        (tmp_path / "cgroup").write_text(membership)
        (tmp_path / "mountinfo").write_text(mount.format(tmp_path, root=root))
        for name, text in files.items():
            file = tmp_path / "groups here" / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{text}\n")
        return tmp_path

    return make


def test_the_limits_of_an_ancestor_bind_a_nested_group(process):
    files = {
        "job/memory.max": 3 * 2**20,
        "job/step/memory.max": "max",
        "job/cpu.max": "250000 100000",
        "job/step/cpu.max": "max 100000",
        "other/memory.max": 2**20,
    }
    folder = process("0::/job/step", VERSION_2, files)
    assert (available_memory(folder), cores(folder)) == (3 * 2**20, 3)


@pytest.mark.parametrize(("root", "inside"), [("/", "docker/a/"), ("/docker/a", "")])
def test_version_1_from_the_host_and_from_inside_a_container(process, root, inside):
    files = {
        f"{inside}memory.limit_in_bytes": 2**22,
        f"{inside}cpu.cfs_quota_us": 50000,
        f"{inside}cpu.cfs_period_us": 100000,
    }
    folder = process("5:pids:/b\n4:cpu,cpuacct,memory:/docker/a\n0::/", VERSION_1, files, root)
    assert (available_memory(folder), cores(folder)) == (2**22, 1)


def test_groups_without_limits_change_nothing(process, tmp_path):
    files = {"memory.limit_in_bytes": 2**63, "cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}
    folder = process("4:cpu,memory:/", VERSION_1, files)
    assert (available_memory(folder), cores(folder)) == (available_memory(tmp_path / "none"), 64)
