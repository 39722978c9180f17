import numpy as np
import pytest

from sobspec import InputError, Problem
from sobspec._expressions import show
from sobspec._expressions.algebra import substitute


@pytest.mark.parametrize(
    ("equation", "unknowns", "eigenvalue"),
    [
        ("i*a*ψ_t = -psi_xx", ("ψ",), None),
        ("dt(a*p) = dx(x*p)", ("p",), None),
        (["v_t = u_x", "u_t = v_x"], ("v", "u"), None),
        (["u_t = w_xx", "w = u^3 - u_xx"], ("u", "w"), None),
        ("e_t = e_xx", ("e",), None),
        ("E*u = -u_xx + x^4*u", ("u",), "E"),
        ("-dx(a*dx(f)) = λ*f", ("f",), "λ"),
        ("0 = p_xx + dx(x*p)", ("p",), None),
        (["E*u = -u_xx + v", "E*v = -v_xx + u"], ("u", "v"), "E"),
        (["u_ttt = v_x", "v_t = u"], ("u", "u_t", "u_tt", "v"), None),
    ],
)
def test_inference(equation, unknowns, eigenvalue):
    problem = Problem(equation, parameters={"a": 2})
    assert (problem.unknowns, problem.eigenvalue) == (unknowns, eigenvalue)
    assert len(problem.residuals) == len(unknowns)


def test_second_order_in_time_becomes_a_system():
    problem = Problem("dt(t*u_t) = u_xx + u_xt", initial={"u_t": 0, "u": "sech(x)"})
    u, rate = (problem.scope.bind(name, "") for name in ("u", "u_t"))
    assert (rate.op, rate.value) == ("unknown", "u_t")
    assert problem.residuals[0].args[0] == ("d", (u,), "t")
    assert show(substitute(problem.residuals[1], {})) == "u_t + t*u_tt - (u_xx + u_tx)"
    assert [show(node) for node in problem.initial] == ["sech(x)", "0"]


def test_coordinates_with_long_names():
    problem = Problem("u_t = u_thetaxi + dxi(u) + laplacian(u)", coordinates=["theta", "xi"])
    assert (
        show(substitute(problem.residuals[0], {}))
        == "u_t - (u_thetaxi + u_xi + u_thetatheta + u_xixi)"
    )


def test_repr():
    problem = Problem("u_t = a*u_xx", np.sin, {"a": np.float64(2)})
    assert repr(problem) == "Problem('u_t = a*u_xx', initial=<sin>, parameters={'a': 2.0})"


@pytest.mark.parametrize(
    ("arguments", "key", "said"),
    [
        (("u_t = nuu*u_xx", 1, {"nu": 1}), "equation", "Did you mean nu?"),
        (("E*u = -u_xx + Vx*u",), "equation", "`Vx` is not defined"),
        (("0 = dx(b*p) + dx(dx(p))",), "equation", "`b` is not defined"),
        (("u_t = u_yy",), "equation", "coordinates"),
        (("u_t - u_xx",), "equation", "not an equation"),
        (("u_t = v_t",), "equation", "more unknowns"),
        ((["u_t = u", "u_t = u_x"],), "equation", "more equations"),
        ((["u_t = v", "v_t = 2u"],), "equation.1", "2*u"),
        (("u_tt = u_xx", "sech(x)"), "initial", "u_t"),
        (("u_t = u_xx", {"U": 1}), "initial.U", "Did you mean u?"),
        (("u_t = u_xx", "u + 1"), "initial", "cannot depend on u"),
        (("u_t = u_xx", np.ones(3)), "initial", "an array"),
        (("u_t = u_xx", 1, {"a": "b"}), "parameters.a", "`b` is not defined"),
        (("u_t = u_xx", 1, {"a": np.nan}), "parameters.a", "finite"),
        (("u_t = u_xx", 1, {"a": True}), "parameters.a", "expected a number"),
        (("u_t = u_xx", 1, {"x": 1}), "parameters.x", "variable"),
        (("u_t = u_xx", 1, {"u_xx": 1}), "parameters.u_xx", "derivative"),
        (("u_t = u_xx", 1, None, ["x", "t"]), "coordinates", "time: {variable: z}"),
    ],
)
def test_refusals(arguments, key, said):
    with pytest.raises(InputError) as caught:
        Problem(*arguments)
    assert said in str(caught.value)
    assert caught.value.key == key
