import json

import numpy as np
import pytest

from qncheck.cli import main
from qnref import InputError, Problem, check_optimality, known_solution, load_problem, minimize

YES, NO, UNDECIDED = "minimiser", "not-a-minimiser", "degenerate"
CIRCLE = "x1^2 + x2^2 = 1"
CORNER = {"bounds": [(0, None)] * 2}


def report(objective, x, digits=None, tol=None, **constraints):
    problem = Problem.from_expressions(objective, x0=[1] * len(x), **constraints)
    return check_optimality(problem, x, digits=digits, tol=tol)


@pytest.mark.parametrize("digits", ["double", 50])
@pytest.mark.parametrize("factor", ["1", "1e-20", "1e20"])
@pytest.mark.parametrize(
    ("objective", "x", "constraints", "verdict"),
    [
        ("3*x1^2 + x2^2", [0, 1], {"equalities": CIRCLE}, YES),
        ("3*x1^2 + x2^2", [1, 0], {"equalities": CIRCLE}, NO),
        ("3*x1^2 + x2^2", [1, 0], {"equalities": [CIRCLE, CIRCLE]}, NO),
        ("3*x1^2 + x2^2", [0.6, 0.8], {"equalities": CIRCLE}, NO),
        ("x1^2 + x2^2", [0.6, 0.8], {"equalities": CIRCLE}, UNDECIDED),
        ("x1^2 + 4*x1*x2 + x2^2", [0, 0], CORNER, YES),
        ("x1^2 - 4*x1*x2 + x2^2", [0, 0], CORNER, NO),
        ("x1^2 + x1*x2", [0, 0], CORNER, UNDECIDED),
        ("x1 - x1^2 + x2^2", [0, 0], CORNER, YES),
        ("x1 - x2^2", [0, 0], CORNER, NO),
        ("x1^4", [0], {}, UNDECIDED),
        ("x1^3", [1e-14], {}, UNDECIDED),  # the curvature is positive, but only just here
        ("x1^4 + x1", [0], {}, NO),
        ("-log(x1)", [1e-30], {}, NO),  # Newton's step is tiny, and growing
        ("x1*log(x1)", [1e-30], {}, NO),
        ("exp(-x1)", [100], {}, NO),
        ("1e9*(x1 - x2)^2 + (x1 + x2)^2", [1, 1], {}, NO),
        ("-x2^2", [0, 0], {"equalities": ["x1", "x1 + x2^2"]}, UNDECIDED),  # an isolated point
        ("x1", [0], {"equalities": "x1^2"}, "not-tested"),  # a minimiser without multipliers
    ],
)
def test_verdicts(objective, x, constraints, verdict, factor, digits):
    assert report(f"{factor}*({objective})", x, digits, **constraints).verdict == verdict


def test_the_evidence_at_a_minimiser():
    found = report(
        "x1^2 + x2^2 + x3^2",
        [1, 1, -3],
        equalities=["x1 + x2 = 2"],
        inequalities=["x1 <= 5", "x3 <= -3"],
    )
    assert (found.feasible, found.stationary, found.signs_right) == (True, True, True)
    assert (found.active, found.rank, found.violation) == ((0, 2), 2, 0)
    assert found.multipliers == pytest.approx([-2, 0, 6])
    assert found.tol == pytest.approx(1e-6)
    assert found.stationarity < 1e-11


def test_a_wrong_sign():
    found = report("-2*x1", [0], bounds=[(0, 1)])
    assert (found.verdict, found.stationary, found.signs_right) == (NO, True, False)
    assert list(found.multipliers) == [-2, 0]


def test_infeasible_and_undefined_points():
    found = report("x1", [2, 0], equalities=CIRCLE)
    assert (found.verdict, found.feasible, found.violation, found.stationary) == (
        NO,
        False,
        3,
        None,
    )
    assert not report("x1", [1e-9], equalities=["x1 = 1e-9", "x1 = 2e-9"]).feasible
    assert report("log(x1)", [-1]).feasible is False


def test_tol_is_a_distance():
    far, near = (report("(x1 - 100)^2", [100.01], tol=tol) for tol in (5e-5, 2e-4))
    assert (far.verdict, far.stationary, near.verdict) == (NO, False, YES)
    assert far.distance == near.distance == pytest.approx(0.01 / 100.01)


def test_the_direction_at_a_maximum_is_the_tangent():
    assert abs(report("3*x1^2 + x2^2", [1, 0], equalities=CIRCLE).direction) == pytest.approx(
        [0, 1]
    )


@pytest.mark.parametrize("name", ["hs26", "hs46", "hs47", "hs71", "hs100", "hs93-eq"])
@pytest.mark.parametrize("digits", ["double", 50])
def test_published_solutions(name, digits):
    problem = load_problem(name)
    solution = known_solution(problem, digits)
    found = check_optimality(problem, solution.x)
    assert found.verdict == (UNDECIDED if solution.degenerate else YES)
    assert abs(found.multipliers - solution.multipliers).max() < 1e-9
    assert check_optimality(problem, solution.x + 0.05).verdict == NO


def test_a_result_makes_its_report_only_when_it_is_read():
    calls, centre = [], [2.0]

    def gradient(x):
        calls.append(x)
        return 2 * (x - centre[0])

    problem = Problem.from_callables(lambda x: (x[0] - centre[0]) ** 2, gradient=gradient, x0=[0])
    first, second = (minimize(problem, "han-powell", digits="double") for _ in range(2))
    counted = dict(first.evaluations)
    assert len(calls) == 2 * counted["gradient"]
    assert first.optimality.verdict == YES
    assert first.evaluations == counted
    centre[0] = 7.0
    assert second.optimality.verdict == "not-tested"


def test_a_large_problem_is_not_tested():
    x = np.ones(1001)
    problem = Problem.from_callables(lambda x: x @ x, x0=x, equalities=lambda x: x[1:] - 3)
    found = check_optimality(problem, x)
    assert (found.verdict, found.violation, found.feasible) == ("not-tested", 2, None)


@pytest.mark.parametrize(
    ("x", "keywords", "message"),
    [([1], {}, "2 variables"), ([1, "a"], {}, "entry 2 of x"), ([1, 1], {"tol": 0}, "tol")],
)
def test_bad_input(x, keywords, message):
    with pytest.raises(InputError, match=message):
        check_optimality(load_problem("hs6"), x, **keywords)


def test_solve_shows_the_report(capsys):
    main(["solve", "hs71"])
    assert "optimality: minimiser" in capsys.readouterr().out
    main(["solve", "hs71", "--json"])
    shown = json.loads(capsys.readouterr().out)["optimality"]
    assert (shown["verdict"], shown["active"], shown["rank"]) == (YES, [0, 1, 2], 3)
