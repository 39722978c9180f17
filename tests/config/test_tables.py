import json
import random

import numpy as np
import pytest

import sobspec
from sobspec import InputError, _limits
from sobspec._api.earlier import read_job
from sobspec._config import read, restore
from sobspec._expressions import evaluate

X = np.linspace(-6, 6, 121).round(1)
U = np.exp(-((X - 0.5) ** 2))
BETWEEN = np.linspace(-7, 7, 57) + 0.013
EXACT = np.exp(-((BETWEEN - 0.5) ** 2))
HEAT = {"equation": "u_t = u_xx", "time": {"end": 1}}


def rows(layout, x=X, u=U):
    return "".join(
        layout.format(x=a, u=b, k=k) + "\n" for k, (a, b) in enumerate(zip(x, u, strict=True))
    )


@pytest.fixture
def table(tmp_path):
    def save(content, **keys):
        path = tmp_path / ("data.npy" if isinstance(content, np.ndarray) else "data.csv")
        if isinstance(content, np.ndarray):
            np.save(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return {"file": str(path), **keys}

    return save


def initial(value):
    return evaluate(read_job(HEAT | {"initial": value}).problem.initial[0], {"x": BETWEEN})


FORMS = {
    "bare": rows("{x},{u}"),
    "spaces": "# x u\n" + rows("  {x:.18e}   {u:.18e}"),
    "fortran": rows("{x:.15E} {u:.15E}").replace("E", "D"),
    "quoted": '"x","u"\n' + rows('"{x}", "{u}"'),
    "european": "sep=;\nMessung 3;;\n;;\nx [µm];u;\n" + rows("{x};{u};\n;;").replace(".", ","),
    "quoted commas": rows('"{x}","{u}"').replace(".", ","),
    "spaces and commas": rows("{x} {u}").replace(".", ","),
    "unicode text": ("x\tu\r\n" + rows("{x}\t{u}\r").replace("-", "−")).encode("utf-16"),
    "code page": ("x (µm),u\n" + rows("{x},{u}")).encode("cp1252"),
    "unsorted": rows("{x},{u}", X[::-1], U[::-1]) + rows("{x},{u}", X[:3], U[:3]),
    "titled": "Gain,5\n2024\nx,u\n" + rows("{x},{u}"),
    "swapped": "u,x\n" + rows("{u},{x}"),
    "index": ",x,density\n" + rows("{k},{x},{u}"),
    "named": "x,v,u,note\nm,1/s,kg,\n" + rows("{x},{k},{u},fine"),
    "units": "# x (nm) v [m/s] u / K\n" + rows("{x} {k} {u}"),
    "prose": "# u profile\n# u against x\n# time 0.5\n" + rows("{x} {u}"),
    "count above": "121\n" + rows("{x} {u}"),
    "legend": "# column 1: u\n# column 2: x (nm)\n" + rows("{u} {x}"),
    "numbered titles": "# 1:u 2:k 3:x\n" + rows("{u} {k} {x}"),
    "capitals": "K,U,X\n" + rows("{k},{u},{x}"),
    "grace": '@ xaxis label "x"\n@ s0 legend "v"\n@ s1 legend "u"\n' + rows("{x} {k} {u}") + "&\n",
    "r": '"x" "u"\n"1" -6.5 0\n' + rows('"9{k}" {x} {u}'),
    "touching": rows("{u:.15E}{x: .15E}").join(["u x\n", ""]),
    "mathematica": "{" + rows("{{{x}, {u}}},").replace("e", "*^").replace(", ", ",\n", 9) + "}",
    "matlab": "A = [\n" + rows("{x} {u};") + "];",
    "tuples": rows("({x}, np.float64({u}))"),
    "dated": rows("2024-03-01,{x},{u}"),
    "in rows": "\n".join(" ".join(map(str, row)) for row in (X, U)),
    "in named rows": "\n".join(",".join(map(str, row)) for row in (["u", *U], ["x", *X])),
    "columns": np.column_stack([X, U]),
    "rows": np.array([X, U]),
    "records": np.rec.fromarrays([U, X], names="u,x"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(table, form):
    np.testing.assert_allclose(initial(table(FORMS[form])), EXACT, 0, 2e-8)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (rows("{x},0,{u}"), {"columns": [1, 2, 3]}),
        ("x,im,re\n" + rows("{x},{u},0"), {}),
        (rows("{x} (0+{u}j)"), {}),
        (rows("{x},0 + {u}i"), {}),
        (rows("{x} 0.0 + {u}im"), {}),
        (rows("{x},(0.0,{u})"), {}),
        (rows("{x} 0 {u}i"), {"columns": [1, 2, 3]}),
        ("# x Re u Im u\n" + rows("{x} 0 {u}"), {}),
        (np.column_stack([X, 1j * U]), {}),
    ],
    ids=range(9),
)
def test_complex_samples(table, content, keys):
    np.testing.assert_allclose(initial(table(content, **keys)), 1j * EXACT, 0, 2e-8)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (rows("{x},{u},{k}"), "columns: "),
        (rows("{x:.1f},{u:.9f}").replace(".", ","), "semicolons"),
        (rows("{x},{u}").replace("\n0.0,", "\n0.0,n/a"), r"data\.csv:61: .*not a finite number"),
        (rows("{x},{u}") + "7,\n", r"data\.csv:122: .*missing"),
        (rows("{x},{u}") + "7,nan\n", "not a finite number"),
        (rows("{x},{u}") + "1,000,0\n", "more numbers"),
        (rows("{x},{u}") + "0,5\n", "two different values"),
        ("0,1\n" + rows("{x},{u}", X + 0.05), "heading"),
        ("0;0\n500;1\n1.000;0\n", "thousands"),
        (rows("{x},{u}", X[:70], U[:70]), "not decayed"),
        (rows("{u}"), "no two columns"),
        ("0,0\n" * (_limits.TABLE_ROWS + 1), "more than"),
        (b"PK\x03\x04\0\0", "as CSV"),
        (np.array([{}, {}]), "objects"),
        (U, "column_stack"),
        ("x,u\n(7.0),0\n" + rows("{x},{u}"), r"data\.csv:2: "),
        (rows("{x},{u}") + "#DIV/0!,0\n", r"data\.csv:122: "),
        ("121 0.1\n" + rows("{x} {u}", X[::-1] * 20), r"data\.csv:1: .*count"),
        ("0,1\n" + rows("{x},{u}", X + 6.1), r"data\.csv:1: .*heading"),
        (rows("{x} {u}") + "-999 -999\n", r"data\.csv:122: .*end mark"),
        ("x,u\nabc,0\n" + rows("{x},{u}"), r"data\.csv:2: .*not all numbers"),
        ("# x v u\n" + rows("{x} {u}"), "3 names"),
        ("x,u,u\n" + rows("{x},{u},{k}"), "headed `x`, `u`, `u`"),
        ("x,u,v\nx,v,u\n" + rows("{x},{u},{k}"), "disagree"),
        (rows("{u},{x}"), "which column is the variable"),
        (rows("{x},{u}q,{k}"), "3 columns"),
        (rows("{x},{k},{u}", X[:9], U[:9]) + rows("{x},,{u}", X[9:], U[9:]), "3 columns"),
        (rows("{x} NaN {u}"), "3 columns"),
        ("1.0e+03 *\n" + rows("{x} {u}"), "factor"),
        (rows("{x} {u}") + "&\n7 0\n8 0\n", "second set"),
        (rows("{x};({u:.3f})").replace(".", ","), "mark"),
    ],
    ids=range(31),
)
def test_refusals(table, content, said):
    with pytest.raises(InputError, match=said):
        initial(table(content))


def coefficient(value, text, **variables):
    problem = read(HEAT | {"initial": 1, "parameters": {"a": value}}).problem
    return evaluate(problem.scope.bind(text, ""), variables)


def test_coefficients(table):
    x = np.array([-50, -1.23, 0.77, 50])
    wave = table(rows("{x},{u}", X, np.sin(X)))
    np.testing.assert_allclose(coefficient(wave, "a", x=x), np.sin(x.clip(-6, 6)), 0, 1e-9)
    np.testing.assert_allclose(coefficient(wave, "a_x", x=x), np.cos(x) * (abs(x) < 6), 0, 1e-7)
    assert coefficient(wave, "a(2*t)", t=0.3) == pytest.approx(np.sin(0.6))
    assert coefficient(table("t,a\n0,0\n2,1\n"), "a", t=0.5) == pytest.approx(0.25)


@pytest.mark.parametrize("text", ["{x} {u} + {k}q", "{x} {u} {k}i", "{x} {u} e-3"])
def test_part_of_a_number_is_not_dropped_even_with_columns(table, text):
    with pytest.raises(InputError, match=r"data\.csv:1: "):
        initial(table(rows(text), columns=[1, 2]))


@pytest.mark.parametrize(
    ("heading", "variable"),
    [
        ("Time (s),E", "t"),
        ("t_fs,E", "t"),
        ("t,x", "t"),
        ('@ xaxis label "Time (ps)"', "t"),
        ("position,T", "x"),
        ("# at time 0.5", "x"),
    ],
)
def test_the_variable_of_a_coefficient(table, heading, variable):
    value = table(f"{heading}\n" + rows("{x},{u}"))
    assert coefficient(value, "a", **{variable: 0.5}) == pytest.approx(1)


@pytest.mark.parametrize("heading", ["T,a", "delay (ps),a", "# a as a function of time"])
def test_a_doubtful_variable_is_refused_unless_it_is_written_out(table, heading):
    value = table(f"{heading}\n" + rows("{x},{u}"))
    with pytest.raises(InputError, match=r"csv:1: .*on x or on t"):
        coefficient(value, "a", x=0.5)
    config = HEAT | {"equation": "u_t = a(t)*u", "initial": 1, "parameters": {"a": value}}
    assert read(config).problem.parameters["a"](0.5) == pytest.approx(1)


def test_messages_quote_what_was_written(table):
    config = HEAT | {"initial": "exp(-x^2)", "parameters": {"a": table(rows("{x},{x}"))}}
    with pytest.raises(InputError, match=r"the weight `a/2` is negative"):
        read(config | {"norm": [1, "a/2"]})
    with pytest.raises(InputError, match=r"log\(a\),"):
        sobspec.run(config | {"equation": "u_t = u_xx + log(a)*u"})


def test_a_jump_does_not_ring_and_is_marked(table):
    step = table(rows("{x},{u}", X, 1.0 * (X > 1)))
    values = coefficient(step, "a", x=np.linspace(-7, 7, 5001))
    assert (values.min(), values.max()) == (0, 1)
    marks = read(HEAT | {"initial": 1, "parameters": {"a": step}}).problem.parameters["a"].marks
    assert marks.tolist() == [-6, 1, 1.1, 6]


def test_the_resolved_configuration_needs_no_file(table, tmp_path):
    table(rows("{x},{u}"))
    (tmp_path / "run.yaml").write_text(
        "equation: u_t = a*u_xx\ninitial: {File: ./data.csv}\n"
        "parameters: {a: {file: .\\data.csv}}\ntime: {end: 1}"
    )
    job = read(tmp_path / "run.yaml")
    (tmp_path / "data.csv").unlink()
    again = restore(json.loads(json.dumps(job.config)), run_code=False)
    assert not job.needs_code and again.config == job.config
    first, second = (evaluate(j.problem.initial[0], {"x": BETWEEN}) for j in (job, again))
    assert (first == second).all()


def test_an_earlier_result(tmp_path):
    path = tmp_path / "earlier.h5"
    sobspec.run(HEAT | {"initial": "exp(-x^2)", "output": {"snapshots": 2}}, output=path)
    for t, keys in ((1, {}), (0.5, {"t": "1/2"})):
        exact = np.exp(-(BETWEEN**2) / (1 + 4 * t)) / np.sqrt(1 + 4 * t)
        np.testing.assert_allclose(initial({"file": path, **keys}), exact, 0, 1e-7)
    config = json.loads(json.dumps(read_job(HEAT | {"initial": {"file": path}}).config))
    with pytest.raises(InputError, match="outside"):
        initial({"file": path, "t": 3})
    path.unlink()
    np.testing.assert_allclose(sobspec.run(config)(BETWEEN), np.exp(-(BETWEEN**2) / 9) / 3, 0, 1e-7)


@pytest.mark.filterwarnings("error")
def test_any_text_gives_samples_or_an_input_error(table):
    generator, accepted = random.Random(5), 0
    pieces = [*',;\t"\n #.-+ej()', "", "1e308", "1e-320", "nan", "é", "\x0c"]
    for _ in range(1000):
        text = "x,u\n" + rows("{x},{u:.3f}", X[::12], U[::12])
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randrange(4) :]
        try:
            accepted += initial(table(text)).shape == BETWEEN.shape
        except InputError as error:
            assert error.key.startswith("initial")
    assert accepted > 50
