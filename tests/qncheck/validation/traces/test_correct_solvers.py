"""No false alarm on correct runs, and no pass where nothing was tested."""

import numpy as np
import pytest
from solvers import Functions, equality_forms, functions, reduced_sqp, sqp

import qnref
from qncheck.validation import record_slsqp, validate_trace

FORMS = equality_forms()
SINGULAR_AT_THE_START = ("hs12-eq", "hs61-eq")


def slsqp(p, **keywords):
    constraint = {"type": "eq", "fun": p.c, "jac": p.J}
    return record_slsqp(p.f, p.x0, jac=p.g, constraints=constraint, **keywords)


@pytest.mark.parametrize("name", [name for name in FORMS if name not in SINGULAR_AT_THE_START])
def test_slsqp_follows_han_powell(name):
    result, iterates = slsqp(functions(FORMS[name]))
    report = validate_trace(iterates, qnref.load_problem(name), "han-powell")
    assert (iterates[-1] == result.x).all()
    assert report.verdict == "pass"
    assert report.tested >= report.iterations - 1


def test_slsqp_with_inequalities_and_bounds():
    p = Functions("x1*x4*(x1 + x2 + x3) + x3", ["x1^2 + x2^2 + x3^2 + x4^2 - 40"], [1, 5, 5, 1])
    product = {"type": "ineq", "fun": lambda x: x.prod() - 25, "jac": lambda x: x.prod() / x}
    constraints = [{"type": "eq", "fun": p.c, "jac": p.J}, product]
    _, iterates = record_slsqp(p.f, p.x0, jac=p.g, constraints=constraints, bounds=[(1, 5)] * 4)
    assert validate_trace(iterates, qnref.load_problem("hs71"), "han-powell").verdict == "pass"


def test_the_reference_cannot_follow_a_start_without_full_rank():
    _, iterates = slsqp(functions(FORMS["hs61-eq"]))
    report = validate_trace([*iterates, [1, 1, 1]], qnref.load_problem("hs61"), "han-powell")
    assert (report.verdict, report.tested) == ("inconclusive", 0)
    assert "cannot go on from iterate 0" in report.message


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("form", "name"), [("kkt", "hs39-eq"), ("range-space", "hs60-eq"), ("null-space", "hs7-eq")]
)
def test_three_forms_of_sqp(tmp_path, form, name, dtype):
    run = sqp(functions(FORMS[name]), form=form, dtype=dtype, limit=5)
    report = validate_trace(run.write(tmp_path / "run"), qnref.load_problem(name), "han-powell")
    assert report.verdict == "pass"
    assert report.precision.startswith(dtype.__name__)
    assert set(report.compared) == {"B", "multipliers", "step", "step length"}


@pytest.mark.parametrize(("dtype", "verdict"), [(np.float64, "pass"), (np.float32, "inconclusive")])
def test_a_right_but_unstable_solve_is_not_blamed(tmp_path, dtype, verdict):
    run = sqp(functions(FORMS["hs81-eq"]), form="range-space", dtype=dtype, limit=5)
    path, problem = run.write(tmp_path / "run"), qnref.load_problem("hs81-eq")
    report = validate_trace(path, problem, "han-powell")
    assert report.verdict == verdict
    assert "less stable" in str(report.notes) or "ill-conditioned" in report.message


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", ["svd", "turning", "coordinate"])
def test_a_solver_in_its_own_basis(tmp_path, kind, dtype):
    run = reduced_sqp(functions(FORMS["hs60-eq"]), kind=kind, dtype=dtype, limit=6)
    problem = qnref.load_problem("hs60-eq")
    report = validate_trace(run.write(tmp_path / "run"), problem, "xie-byrd")
    assert report.verdict == "pass"
    assert set(report.compared) == {"Z", "H", "multipliers", "direction", "step"}
    # From x alone the usual bases are found, and an unusual one is not blamed.
    bare = validate_trace(run.iterates, problem, "xie-byrd")
    assert bare.verdict == ("inconclusive" if kind == "turning" else "pass")


@pytest.mark.parametrize(
    ("form", "verdict"),
    [("%.3g", "inconclusive"), ("%.1f", "inconclusive"), ("%.6f", "pass"), ("%.9e", "pass")],
)
def test_few_printed_digits(tmp_path, form, verdict):
    np.savetxt(path := tmp_path / "run", sqp(functions(FORMS["hs7-eq"])).iterates, form)
    assert validate_trace(path, qnref.load_problem("hs7"), "han-powell").verdict == verdict


@pytest.mark.parametrize("digits", [5, 9, 25])
def test_the_precision_of_bare_iterates_is_found(digits):
    problem = qnref.load_problem("hs7")
    iterates = qnref.minimize(problem, "xie-byrd", digits=digits).iterates
    assert validate_trace(iterates, problem, "xie-byrd").verdict == "pass"


def test_repeated_rows_and_a_missing_start():
    X, problem = sqp(functions(FORMS["hs7-eq"])).iterates, qnref.load_problem("hs7")
    report = validate_trace(np.repeat(X[1:], 2, axis=0), problem, "han-powell")
    assert (report.verdict, report.iterations) == ("pass", len(X) - 1)
    assert "x0 was put before" in report.notes[1]


@pytest.mark.parametrize("rows", [1, 2])
def test_one_step_is_not_a_test(rows):
    X = sqp(functions(FORMS["hs7-eq"])).iterates[:rows]
    assert validate_trace(X, qnref.load_problem("hs7"), "han-powell").verdict == "inconclusive"


def test_steps_that_any_matrix_would_give_are_not_a_test():
    problem = qnref.Problem.from_expressions("x1^4 + x2^2", equalities=["x1 = x2"], x0=[2, 2])
    X = [[t, t] for t in (2, 1.3, 0.7, 0.3, 0.11, 0.05)]
    report = validate_trace(X, problem, "han-powell", digits="double")
    assert (report.verdict, report.tested) == ("inconclusive", 5)


def test_functions_that_only_take_floats():
    p = functions(FORMS["hs7-eq"])
    problem = qnref.Problem.from_callables(
        p.f, x0=p.x0, gradient=p.g, equalities=p.c, equality_jacobian=p.J
    )
    assert validate_trace(sqp(p).iterates, problem, "han-powell").verdict == "pass"
    assert validate_trace(sqp(p, "DFP").iterates, problem, "han-powell").verdict == "fail"
