import pytest

from sobspec._cli import main

HEAT = "equation: u_t = a*u_xx\nparameters: {a: 1}\ninitial: exp(-x^2)\ntime: {end: 1}\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Each test works in a directory of its own, which holds heat.yaml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "heat.yaml").write_text(HEAT + "output: {snapshots: 4}\n")
    return tmp_path


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, insist on its exit status, and give what it printed."""

    def call(line, status=0):
        code = main(line.split() if isinstance(line, str) else line)
        printed = capsys.readouterr()
        assert code == status, printed.out + printed.err
        return printed.out + printed.err

    return call
