import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from qnref import InputError, scipy_method


def solve(fun, x0, **keywords):
    return minimize(fun, x0, method=scipy_method, **keywords)


def distance(x):
    return (x[0] - 3) ** 2 + (x[1] - 1) ** 2


def total(x):
    return x[0] + x[1]


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x: total(x) - 2},
        [{"type": "INEQ", "fun": lambda x, a: a - total(x), "args": (2,)}],
        (
            {
                "type": "ineq",
                "fun": lambda x, a: [a - total(x)],
                "jac": lambda x, a: [-1, -1],
                "args": [2],
            },
        ),
        LinearConstraint([1, 1], 2, 2),
        LinearConstraint([[1, 1], [1, 0], [0, 1]], [-5, -np.inf, -9], [2, np.inf, 9]),
        LinearConstraint(csr_array([[-1.0, -1.0]]), lb=-2),
        NonlinearConstraint(total, -np.inf, 2, jac="3-point", hess=BFGS()),
        NonlinearConstraint(lambda x: [total(x), x[0]], [2, -1], [2, 7], jac="cs"),
        NonlinearConstraint(
            total, 0, 2, jac=lambda x: csr_array([[1.0, 1.0]]), hess=lambda x, v: np.zeros((2, 2))
        ),
        [LinearConstraint([1, 0], ub=9), {"type": "eq", "fun": lambda x: total(x) - 2}],
    ],
)
def test_every_form_of_constraint(constraints):
    result = solve(distance, [0, 0], constraints=constraints)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert result.x == pytest.approx([2, 0], abs=1e-9)  # the projection of (3, 1) on the line
    assert result.fun == pytest.approx(2)
    assert result.jac == pytest.approx([-2, -2])
    assert result.maxcv < 1e-12
    assert max(result.multipliers) == pytest.approx(2)


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        ([(None, 2), (1.5, None)], [2, 1.5]),
        (np.array([[-np.inf, 2], [1.5, np.inf]]), [2, 1.5]),
        (Bounds(1.5, 2), [2, 1.5]),
        (Bounds([0, 0], [2, np.inf], keep_feasible=True), [2, 1]),
        ([(0, 0.5)], [0.5, 0.5]),
        ([(4, 4), (None, None)], [4, 1]),
    ],
)
def test_every_form_of_bound(bounds, x):
    result = solve(distance, [0, 0], bounds=bounds)
    assert result.success
    assert result.x == pytest.approx(x, abs=1e-9)


def test_functions_are_called_only_within_the_bounds():
    result = solve(
        lambda x: math.sqrt(x[0]) ** 4 + x[0] + distance(x[1:]), [1, 0, 0], bounds=[(0, 2)]
    )
    assert result.success
    assert result.x == pytest.approx([0, 2, 1], abs=1e-8)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"jac": "2-point", "hess": "2-point"},
        {"jac": rosen_der, "hess": BFGS()},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
    ],
)
def test_every_form_of_derivative(keywords):
    calls = []
    result = solve(lambda x: calls.append(1) or rosen(x), [-1.2, 1], **keywords)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-8)
    assert result.nfev == len(calls)
    assert (result.njev > 0) == callable(keywords.get("jac"))
    assert (result.nhev > 0) == callable(keywords.get("hess", keywords.get("hessp")))


def test_args_and_a_function_that_returns_its_gradient():
    result = solve(lambda x, a: ((x[0] - a) ** 2, 2 * (x - a)), 0, args=5, jac=True)
    assert result.x == pytest.approx([5])


def test_tol_and_maxiter():
    full, loose = (solve(rosen, [-1.2, 1], jac=rosen_der, tol=tol) for tol in (None, 1e-2))
    assert loose.success
    assert loose.nit < full.nit
    cut = solve(rosen, [-1.2, 1], jac=rosen_der, options={"maxiter": 3.0})
    assert (cut.success, cut.status, cut.nit) == (False, 1, 3)


def test_each_style_of_callback():
    plain, named = [], []
    result = solve(distance, [0, 0], callback=plain.append)
    solve(distance, [0, 0], callback=lambda intermediate_result: named.append(intermediate_result))
    assert len(plain) == len(named) == result.nit > 0
    assert [state.fun for state in named] == [distance(x) for x in plain]
    assert solve(rosen, [0, 0], callback=lambda x, state: state.nit == 2).nit == 2


def test_a_callback_can_stop_the_run():
    def stop(x):
        raise StopIteration

    result = solve(rosen, [0, 0], callback=stop)
    assert (result.success, result.status, result.nit) == (False, 99, 1)


@pytest.mark.parametrize("kind", [ValueError, ZeroDivisionError, StopIteration, TypeError])
@pytest.mark.parametrize("count", [1, 30, 60])
def test_an_exception_reaches_the_caller_unchanged(kind, count):
    error, calls = kind("mine"), []

    def constraint(x):
        calls.append(x)
        if len(calls) == count:
            raise error
        return total(x) - 2

    with pytest.raises(kind) as caught:
        solve(distance, [0, 0], constraints={"type": "eq", "fun": constraint})
    assert caught.value is error


@pytest.mark.parametrize("method", ["auto", "han-powell", "xie-byrd"])
def test_digits_and_method_are_options(method):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    options = {"digits": 40, "method": method}
    result = solve(total, [mpmath.mpf(-1), mpmath.mpf("-0.5")], constraints=circle, options=options)
    assert result.qnref.method == method
    assert result.qnref.optimality.verdict == "minimiser"
    with mpmath.workdps(50):
        assert abs(result.x[0] + mpmath.sqrt(0.5)) < (1e-39 if method == "auto" else 1e-18)


def test_decimal_limits_are_exact_at_many_digits():
    row = LinearConstraint([[0, 0.3]], ub=0.1)
    result = solve(
        distance, [0, 0], bounds=[(0, 0.1), (0, 9)], constraints=row, options={"digits": 80}
    )
    with mpmath.workdps(90):
        assert abs(result.x - [mpmath.mpf("0.1"), mpmath.mpf(1) / 3]).max() < 1e-79


def test_failures_have_their_own_status():
    assert solve(total, [0, 0], jac=lambda x: [1, 1], hess=lambda x: np.zeros((2, 2))).status == 3
    assert (
        solve(distance, [0, 0], bounds=Bounds(0, 1), constraints=LinearConstraint([1, 1], 3)).status
        == 2
    )
    assert solve(lambda x: math.nan, [0]).status == 9


def test_unknown_options_give_a_warning_and_known_ones_are_checked(capsys):
    with pytest.warns(OptimizeWarning, match="ftol"):
        assert solve(distance, [0, 0], options={"ftol": 1e-9, "disp": True}).success
    assert capsys.readouterr().out.startswith("converged")
    with pytest.raises(InputError, match="damping"):
        solve(distance, [0, 0], options={"method": "han-powell", "damping": 2})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraints": {"type": "less", "fun": total}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq"}}, "needs a function"),
        ({"constraints": [total]}, "must be a dict"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, "3 columns"),
        ({"constraints": NonlinearConstraint(total, [0, 0], 1)}, "2 entries"),
        ({"bounds": [(1, 0), (0, 1)]}, "above its upper"),
        ({"bounds": [(0, 1, 2)]}, "pair"),
        ({"options": {"method": "slsqp"}}, "unknown method"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        solve(distance, [0, 0], **keywords)


def test_importing_qnref_does_not_import_scipy():
    code = "import sys, qnref; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
