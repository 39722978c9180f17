"""The speed c of Nagumo's front, found together with its shape."""

import sobspec

problem = sobspec.Problem(
    "u_t = u_xx + c*u_x + u*(1 - u)*(u - a)",
    initial="(1 - tanh(x/2))/2",
    parameters={"a": 0.25, "c": 0},
)

if __name__ == "__main__":
    solution = sobspec.steady(problem, free="c")
    print(solution)
    print("the speed, which is (1 − 2a)/√2:", solution.parameters["c"])
