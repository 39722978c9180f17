"""help() on each public name describes every argument, and has an example that runs."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest

import sobspec
from sobspec._api.matrices import Matrices
from sobspec._api.solution import Verdict
from sobspec._api.state import State

EXPORTED = [getattr(sobspec, name) for name in sobspec.__all__ if name != "__version__"]
RETURNED = [Matrices, State, Verdict]
MADE_BY_SOBSPEC = [sobspec.Solution, sobspec.AccuracyWarning, *RETURNED]


def members(subject):
    """The public methods and properties of a class."""
    kinds = (property, cached_property, type(members))
    return {
        name: member
        for name, member in (vars(subject).items() if inspect.isclass(subject) else ())
        if isinstance(member, kinds) and (name[0] != "_" or name in ("__call__", "__getitem__"))
    }


def described(subject, section):
    """The names in one section of a docstring that have a description below them."""
    found = re.search(
        rf"^{section}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(subject), re.M | re.S
    )
    lines = re.findall(r"^\**(\w.*)\n    \S", found[1] if found else "", re.M)
    return [name for line in lines for name in line.split(", ")]


@pytest.mark.parametrize("subject", EXPORTED + RETURNED, ids=lambda subject: subject.__name__)
def test_every_argument_is_described(subject):
    methods = filter(inspect.isfunction, members(subject).values())
    for function in [subject] * (subject not in MADE_BY_SOBSPEC) + list(methods):
        arguments = [name for name in inspect.signature(function).parameters if name != "self"]
        assert described(function, "Parameters") == arguments, function


def test_every_attribute_is_described():
    heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    solution = sobspec.solve(heat, 0.1, snapshots=1)
    for made in (heat, solution, solution[0], sobspec.matrices(heat), sobspec.Basis("hermite", 4)):
        attributes = {name for name in vars(made) if name[0] != "_"}
        assert set(described(type(made), "Attributes")) == attributes, made


@pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
@pytest.mark.parametrize("subject", [sobspec, *EXPORTED, *RETURNED], ids=lambda s: s.__name__)
def test_the_examples_run(subject, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"sobspec": sobspec, "np": np}
    for name, part in {subject.__name__: subject, **members(subject)}.items():
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(part), names, name, None, 0)
        assert test.examples, f"{name} has no example"
        report = []
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, None, report.append, False)
        assert not report, "".join(report)
        if part is subject:  # the members' examples go on from that of their class
            names = test.globs
