"""What replacing a file must keep: its permissions, and its name through a power cut."""

import os
import stat
from pathlib import Path

import pytest

import sobspec

pytestmark = pytest.mark.skipif(os.name != "posix", reason="modes and fsync(2) are POSIX's")


def mode(name):
    return stat.S_IMODE(os.stat(name).st_mode)


def test_each_rename_is_synced_before_the_journal_is_removed(monkeypatch, scratch):
    events = []

    def spy(owner, name, event):
        original = getattr(owner, name)

        def call(*args, **options):
            events.append(event(*args))
            return original(*args, **options)

        monkeypatch.setattr(owner, name, call)

    spy(os, "fsync", lambda descriptor: os.fstat(descriptor).st_ino)
    spy(os, "replace", lambda *_: "rename")
    spy(Path, "unlink", lambda path: path.suffix)
    sobspec.run("heat.yaml", output="new/a.h5")
    folder = os.stat("new").st_ino
    renames = [k for k, event in enumerate(events) if event == "rename"]
    assert len(renames) >= 2 and all(events[k + 1] == folder for k in renames)
    assert events[renames[-1] - 1] == os.stat("new/a.h5").st_ino
    assert events[0] == scratch.stat().st_ino and events[-1] == ".journal"


def test_resume_keeps_the_permissions_and_gives_them_to_the_journal():
    sobspec.run("heat.yaml", output="a.h5")
    os.chmod("a.h5", 0o640)
    seen = set()
    sobspec.resume("a.h5", end=2, callback=lambda _: seen.add(mode("a.h5.journal")))
    assert mode("a.h5") == 0o640 and seen == {0o640}


def test_a_write_protected_file_is_not_resumed(cli):
    sobspec.run("heat.yaml", output="a.h5")
    os.chmod("a.h5", 0o444)
    before = Path("a.h5").read_bytes()
    assert "write-protected" in cli("resume a.h5 --end 2", status=2)
    assert Path("a.h5").read_bytes() == before and sorted(os.listdir()) == ["a.h5", "heat.yaml"]
