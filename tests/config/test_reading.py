import copy
import json
import math
import random
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML

from sobspec import InputError, Problem, _limits
from sobspec._config import job, load_mapping, read, restore
from sobspec._config.keys import CONFIG, json_schema
from sobspec._equations.settings import Axis, Check, Grid
from sobspec._expressions import evaluate, show

ROOT = Path(__file__).parents[2]
SHIPPED = sorted((ROOT / "configs").glob("*.yaml"))
CLEAN = """\
equation: u_t = u_xx - a*dx(x*u)  # café
parameters: {a: 2}
initial: exp(-(x - 1)^2)
time:
  end: 0.5
  step: 0.001
  method: crank_nicolson
norm: H1
basis: {family: laguerre, size: 64, center: 2}
integrals: {moment: x^2*u}
checks: {H1: {decays: 1}, moment: conserved}
output: {snapshots: 5, grid: {from: -5, to: 15, points: 401}}
"""
HEAT = {"equation": "u_t = u_xx", "initial": "exp(-x^2)", "time": {"end": 1}}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="run.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def meaning(job):
    return job.settings, job.problem.residuals, job.problem.initial


def repeated(job, run_code=False):
    return restore(json.loads(json.dumps(job.config, allow_nan=False)), run_code)


def test_clean_configuration(saved):
    result = read(saved(CLEAN))
    settings = result.settings
    assert (result.name, result.needs_code) == ("run", False)
    assert settings.times == (0, 0.1, 0.2, 0.3, 0.4, 0.5)
    assert (settings.step, settings.method, settings.tolerance) == (1e-3, "crank_nicolson", None)
    assert settings.basis == (Axis("laguerre", size=64, center=2),)
    assert settings.grid == (Grid(-5, 15, 401),)
    assert settings.checks == (Check("H1", "decays", 1), Check("moment", "conserved", None))
    assert meaning(repeated(result)) == meaning(result)
    with pytest.raises(InputError, match=r"run.yaml:6: time.step: no"), result.located():
        raise InputError("no", key="time.step")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "1e-3"),
        ("0.001", '"1E-3"'),
        ("0.001", "“0.001”"),
        ("0.5", "1/a"),
        ("64", "2^6"),
        ("64", "064"),
        ("64", "64.0"),
        ("time:", "Time:"),
        ("crank_nicolson", "Crank–Nicolson"),
        ("laguerre", "Malmquist Takenaka"),
        ("center", "Centre"),
        ("H1", "h1"),
        ("norm: H1", "norm:\tH¹"),
        ("- a*dx", "− a·dx"),
        ("  end", "\xa0\xa0end"),
        ("{a: 2}", "{<<: {a: &two 2}, b: *two}"),
        ("norm: H1", "norm: H1\ntolerance:\nsweep: {time.end: [1, 2]}"),
    ],
)
def test_as_people_type_it(saved, old, new):
    assert meaning(read(saved(CLEAN.replace(old, new)))) == meaning(read(saved(CLEAN)))


@pytest.mark.parametrize("path", [None, *SHIPPED], ids=lambda path: path.stem if path else "clean")
def test_as_editors_save_it(saved, path):
    text = path.read_text("utf-8") if path else CLEAN
    base = path and path.parent
    expected = read(saved(text), base=base).config
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"):
        content = f"---\n{text}\n\t\n".replace("\n", " \r\n").encode(encoding, "replace")
        assert read(saved(content), base=base).config == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("0.5", "0,5", 5, "decimal comma"),
        ("{a: 2}", "{a: 2,5}", 2, "decimal comma"),
        ("snapshots: 5", "times: [0,1, 0,2]", 12, "decimal comma"),
        ("{a: 2}", "{a: max(1, 2)}", 2, "in quotes"),
        ("{a: 2}", "{a:2}", 2, "a colon and a space"),
        ("{a: 2}", "{a: 2, a: 3}", 2, "twice"),
        ("norm: H1", "norm: H1\nNorm: L2", 9, "twice"),
        ("  step", "\tstep", 6, "tab"),
        ("  step", "  stpe", 6, "Did you mean step?"),
        ("  method", "method", 7, "time.method"),
        ("norm: H1", "tolerence: 1e-3", 8, "Did you mean tolerance?"),
        ("norm: H1", "tolerance: 1e-16", 8, "1e-14"),
        ("norm: H1", "norm: [1, x]", 8, "negative"),
        ("norm: H1", "eigen: {count: 2}", 8, "exclude"),
        ("norm: H1", "norm: !!python/name:os.getcwd", 8, "tag"),
        ("norm: H1", "norm: &loop [*loop]", 8, "anchor"),
        ("norm: H1", "---\nnorm: H1", 9, "second document"),
        ("crank_nicolson", "crank_nicholson", 7, "Did you mean crank_nicolson?"),
        ("crank_nicolson", "crank_nicolson\n  order: 4", 8, "no order"),
        ("0.5", "-1", 5, "not after the start"),
        ("0.5", "x", 5, "cannot depend on x"),
        ("0.5", ".inf", 5, "time.end"),
        ("0.001", "1e-30", 6, "too short"),
        ("64", "6.5", 9, "whole number"),
        ("64", "1e9", 9, str(_limits.SIZE)),
        ("size: 64", "alpha: 1", 9, "ultraspherical"),
        ("{moment:", "{norm_L2:", 10, "already use"),
        ("x^2*u", "u_t", 10, "time derivative"),
        ("moment: cons", "momnet: cons", 11, "Did you mean moment?"),
        ("conserved", "{rate: flux}", 11, "not an integral"),
        ("snapshots: 5", "snapshots: 1e12", 12, str(_limits.SNAPSHOTS)),
        ("snapshots: 5", "times: [0.7]", 12, "outside"),
        ("401", "1e12", 12, str(_limits.GRID_POINTS)),
        ("(x - 1)^2", "2x", 3, "2*x"),
        ("{a: 2}", "{a: 2", 3, "line 2"),
        ("{a: 2}", "[" * 500, 2, "nested"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_get_their_line(saved, old, new, line, said):
    with pytest.raises(InputError) as caught:
        read(saved(CLEAN.replace(old, new)))
    assert caught.value.place.endswith(f"run.yaml:{line}")
    assert said in str(caught.value)


def test_files_past_the_limits(saved, tmp_path):
    laughs = "".join(f"k{k + 1}: &k{k + 1} [{f'*k{k}, ' * 9}]\n" for k in range(30))
    for content, said in [
        ("k0: &k0 1\n" + laughs, "aliases"),
        ("#" * (_limits.CONFIG_BYTES + 1), "larger than"),
        (b"\x89HDF\r\n", "not a text file"),
        ("# nothing\n", "empty"),
    ]:
        with pytest.raises(InputError, match=said):
            read(saved(content))
    with pytest.raises(InputError, match=r"Did you mean run\.yaml"):
        read(tmp_path / "run.yml")


def settings(**options):
    return read(HEAT | options).settings


def test_saved_times():
    assert settings().times == tuple(k / 50 for k in range(51))
    assert settings(time={"end": 1, "step": 0.1}).times == tuple(k / 10 for k in range(11))
    assert settings(time={"end": 1, "step": 0.4}).times == (0, 0.4, 0.8, 1)
    assert settings(time={"end": 1, "step": 5}).times == (0, 1)
    times = np.array(settings(time={"start": 1e6, "end": 1e6 + 0.7, "step": 0.003}).times)
    steps = (times[:-1] - 1e6) / 0.003
    assert (times[0], times[-1]) == (1e6, 1e6 + 0.7)
    assert len(times) <= 51 and abs(steps - steps.round()).max() < 1e-6
    listed = settings(time={"end": 0.3}, output={"times": np.array([0.2, 0.1, 0.1, 0.1 * 3])})
    assert listed.times == (0, 0.1, 0.2, 0.3)
    assert settings(time={}, output={"times": ["pi"]}).times == (0, math.pi)


@pytest.mark.parametrize(
    ("method", "asked", "order"),
    [("radau", 16, 17), ("gauss", 3, 4), ("gauss", 24, 24), (None, 5, 5)],
)
def test_order_is_rounded_up(method, asked, order):
    assert settings(time={"end": 1, "method": method, "order": asked}).order == order


@pytest.mark.parametrize(
    "basis",
    [
        {"family": "hermite", "size": [16, 32], "scale": [None, 2]},
        {"family": "hermite", "x": {"size": 16}, "v": {"size": 32, "scale": 2}},
        [{"family": "hermite", "size": 16}, {"family": "hermite", "size": 32, "scale": 2}],
    ],
)
def test_basis_per_axis(basis):
    result = settings(coordinates=["x", "v"], basis=basis, output={"grid": {"to": [1, 2]}})
    assert result.basis == (Axis("hermite", size=16), Axis("hermite", size=32, scale=2))
    assert result.grid == (Grid(end=1), Grid(end=2))


def test_custom_family():
    basis = {"family": "custom", "weight": "exp(-γ*ξ^2)", "support": ["-pi", math.inf]}
    result = read(HEAT | {"parameters": {"gamma": "1/2"}, "basis": basis})
    expected = {"weight": "exp(-(0.5)*ξ^2)", "support": (-math.pi, math.inf)}
    assert repeated(result).settings.basis[0].parameters == expected


def test_eigen_and_steady():
    oscillator = Problem("lam*u = -u_xx + x^2*u")
    assert job(oscillator, {"eigen": {"count": 3}}).config["eigen"] == {"count": 3, "value": "lam"}
    assert read({"equation": "e*u = -u_xx", "eigen": {"value": "e"}}).problem.eigenvalue == "e"
    assert read({"equation": "u_t = u_xx", "steady": True}).settings.task == "steady"
    assert read({"equation": "u_t = u_xx", "steady": None}).settings.task == "steady"
    with pytest.raises(InputError, match="`lam` is not defined"):
        job(oscillator, {"steady": {}})
    with pytest.raises(InputError, match="is lam, not E"):
        job(oscillator, {"eigen": {"value": "E"}})


def test_a_block_of_equations(saved):
    def equations(*lines):
        block = "".join(f"  {line}\n" for line in lines)
        return read(saved(f"equation: |\n{block}eigen: on")).problem.equation

    system = equations("u_t = u_xx  # heat", "  - (x >= 0)*v,", "", "v_t = v_xx + u")
    assert system == ("u_t = u_xx - (x >= 0)*v", "v_t = v_xx + u")
    assert len(equations("u_t = u_xx", "- (x == 0)*u")) == 1
    with pytest.raises(InputError, match=r"equation: \|"):
        read(saved("equation:\n  u_t = v\n  v_t = u\neigen: on"))
    with pytest.raises(InputError, match="steady: true"):
        read(saved("equation: u_t = u_xx\nsteady: no"))


def test_json_has_lines_and_limits_of_its_own(saved):
    stops = {"time": {"end": 1, "stops": np.linspace(0, 1, 30_000).tolist()}}
    assert len(read(saved(json.dumps(HEAT | stops))).settings.stops) == 29_998
    text = json.dumps(HEAT, indent=1)
    for content, said in [
        (text.replace('"end": 1', '"end": -1'), r"run.yaml:5: time.end"),
        (text.replace('"end": 1', '"end": 1,\n"end": 2'), r"run.yaml:6: .*twice"),
        (text.replace('"end": 1', f'"end": {"[" * 50}{"]" * 50}'), "nested"),
        (json.dumps(HEAT | stops) + "# edited", "strict JSON"),
    ]:
        with pytest.raises(InputError, match=said):
            read(saved(content))


def test_overrides(saved):
    path = saved(CLEAN)
    changes = ["Time.End=2*pi", "time.step=null", "basis.centre=3", "norm=[1, a]", "parameters.a=4"]
    result = read(path, changes).settings
    assert (result.times[-1], result.step, result.basis[0].center) == (2 * math.pi, None, 3)
    assert [weight.value for weight in result.norm.weights] == [1, 4]
    assert (
        read(HEAT | {"basis": "hermite"}, {"basis.size": 8}).settings.basis[0].family == "hermite"
    )
    assert read(HEAT | {"basis": {"x": {"size": 4}}}, ["basis.size=8"]).settings.basis[0].size == 8
    for change, said in [
        ("time.ned=1", "--set: time.ned.*\n.*end"),
        ("tim.end=1", "--set: tim.*\n.*time"),
        ("parameters.A=1", "nothing uses.*\nDid you mean a"),
        ("norm.x=1", "no part"),
        ("time.end", "time.end=2"),
    ]:
        with pytest.raises(InputError, match=said):
            read(path, [change])
    mapping, base = load_mapping(path)
    before = copy.deepcopy(mapping)
    assert read(mapping, {"time.end": 3}, base).settings.times[-1] == 3
    assert mapping == before


SCRIPT = """\
import numpy as np
import sobspec
problem = sobspec.Problem("u_t = a*u_xx", lambda x, b: b*np.exp(-x*x), {"a": 1, "b": 2})
if __name__ == "__main__":
    raise SystemExit("run as a program")
"""


def test_script(saved):
    script = saved(SCRIPT, "mine.py")
    path = saved("problem: mine.py\nparameters: {a: 3, b: 5}\ntime: {end: 1}")
    result = read(path)
    assert show(read(path, ["parameters={}", "initial=sech(x)"]).problem.initial[0]) == "sech(x)"
    with pytest.raises(InputError, match="nothing uses"):
        read(path, ["parameters.c=1"])
    script.write_text("import sobspec\n1/0\n")
    with pytest.raises(InputError, match=r"mine\.py:2: problem: .*ZeroDivisionError"):
        read(path)
    assert result.needs_code
    with pytest.raises(InputError, match="not run here"):
        repeated(result)
    problem = repeated(result, run_code=True).problem
    assert show(problem.residuals[0]) == "u_t - 3*u_xx"
    assert evaluate(problem.initial[0], {"x": 0.0}) == 5


def test_python_values_in_the_resolved_configuration():
    problem = Problem("u_t = a*u_xx", "exp(-x^2)", {"a": np.complex128(1 - 2e-9j), "n": np.int8(2)})
    result = job(problem, {"time": {"end": np.float32(2), "stops": np.arange(4)}})
    assert meaning(repeated(result)) == meaning(result)
    result = job(problem, {"time": {"end": 1}, "integrals": {"m": lambda u: u}})
    assert result.needs_code
    with pytest.raises(InputError, match="Python functions"):
        repeated(result, run_code=True)


def test_options_do_not_import_the_yaml_reader():
    code = f"import sys, sobspec._config as c; c.read({HEAT}); print('ruamel.yaml' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"False"


def test_schema_is_current_and_accepts_what_is_shipped():
    schema = json.loads((ROOT / "docs/sobspec.schema.json").read_text())
    assert schema == json_schema(), "write keys.json_schema() to docs/sobspec.schema.json"
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for text in (CLEAN, *(path.read_text("utf-8") for path in SHIPPED)):
        validator.validate(YAML(typ="safe").load(text))
    for wrong in ({"tme": 1}, {"time": {"method": "euler"}}, {"basis": {"sise": 3}}):
        assert not validator.is_valid(HEAT | wrong)


def test_every_key_is_documented():
    page = (ROOT / "docs/configuration.md").read_text("utf-8")
    assert [key for key in CONFIG.paths() if f"`{key.split('.')[-1]}`" not in page] == []


def test_any_mapping_gives_a_job_or_an_input_error():
    atoms = [None, True, 0, 1, -1, 2.5, 10**400, math.nan, math.inf, 1j, "", "x", "u", "H1", "pi"]
    atoms += ["decays", "custom", "gauss", "\0", b"x", np.ones((2, 2)), np.array(3), range(10**20)]
    atoms += [np.str_("x"), np.array(["a"]), {1}, np.exp, "u_t = u", "E*u = u_xx", 1e300, 1e-300]
    keys = [key for key in CONFIG.paths() if key != "problem"]
    keys += ["checks.H1", "checks.H1.rate", "integrals.m", "parameters.a", "initial.u", "basis.x"]
    names = [*(key.split(".")[-1] for key in keys), "file", "data", "columns", 1, None]
    generator, accepted = random.Random(3), 0

    def value(depth):
        shape, count = generator.randrange(5) if depth else 4, range(generator.randrange(3))
        if shape == 0:
            return [value(depth - 1) for _ in count]
        if shape == 1:
            return {generator.choice(names): value(depth - 1) for _ in count}
        return generator.choice(atoms)

    for _ in range(12_000):
        changes = {generator.choice(keys): value(2) for _ in range(generator.randint(1, 2))}
        try:
            result = read(HEAT, changes)
        except InputError:
            continue
        assert result.needs_code or meaning(repeated(result)) == meaning(result), changes
        accepted += 1
    assert accepted > 500


def test_any_text_gives_a_job_or_an_input_error(saved):
    generator, accepted = random.Random(4), 0
    pieces = [
        *"{}[]:,-?&*!|>'\"#%@`\\\n\t \x1b\x85²0",
        "",
        "",
        "---\n",
        "<<: ",
        "%YAML 1.3\n",
        '"\\U9',
    ]
    for _ in range(700):
        text = CLEAN
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randrange(3) :]
        try:
            accepted += bool(read(saved(text)))
        except InputError as error:
            assert "run.yaml" in error.place
            assert str(error).replace("\n", "").isprintable()
    assert accepted > 10
