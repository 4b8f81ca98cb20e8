"""The longitudinal search, through its public entry point. Expected paths are worked by hand."""

from fractions import Fraction

import mpmath
import pytest

from qnref import InputError, Problem, load_problem, longitudinal_search

PRECISIONS = [{"digits": "double"}, {"digits": 30, "engine": "mpmath"}, {"digits": 30}]


def x1_free(J):
    return [[1], [-J[0, 0] / J[0, 1]]]


def on_axis(objective, x1=0, **more):
    return Problem.from_expressions(objective, equalities=["x2"], x0=[x1, 0], **more)


def search(problem, **options):
    problem = load_problem(problem) if isinstance(problem, str) else problem
    return longitudinal_search(problem, **{"basis": x1_free} | options)


def rows(vectors):
    return [list(v) for v in vectors]


@pytest.mark.parametrize("precision", PRECISIONS)
def test_the_path_turns_where_no_line_works(precision):
    # Z = (1, 2 x1) and d = 1. g is -1, -3 and 3 at the three points, and mu = 1.
    found = search("gilbert-parabola", **precision)
    assert (found.outcome, found.bends, found.step_length) == ("wolfe", 1, 2)
    assert rows([*found.nodes, found.x]) == [[0, 0], [1, 0], [2, 2]]
    assert (found.taus, found.merits, found.merit) == ((0, 1), (0, -1), -2)
    assert (list(found.s), list(found.y)) == ([2], [4])
    assert isinstance(found.x[0], float if precision["digits"] == "double" else mpmath.mpf)


def test_the_default_basis_follows_the_circle():
    # Each segment has length 0.6 and is normal to the radius, so it turns by atan(0.6 / radius).
    with mpmath.workdps(60):
        radii = [mpmath.sqrt(1 + mpmath.mpf("0.36") * count) for count in range(6)]
        angle = mpmath.atan2(8, 6) - sum(mpmath.atan(mpmath.mpf("0.6") / r) for r in radii[:5])
        found = longitudinal_search(load_problem("gilbert-arc"))
        assert (found.outcome, found.bends, found.step_length) == ("wolfe", 4, 5)
        assert 0 < abs(mpmath.mpc(*found.x) - radii[5] * mpmath.expj(angle)) < 1e-48


@pytest.mark.parametrize(
    ("options", "tau"),
    [  # f = x1^2/2 from 1 with H = h. (2.9) says h tau <= 2 (1 - alpha1).
        ({"first_matrix": [["1.9998"]], "alpha1": "0.00009"}, 1),
        ({"first_matrix": [["1.99979"]]}, 1),
        ({"first_matrix": [["1.99981"]]}, 0.5),
        ({"first_matrix": [["1.5"]], "alpha1": "1/4"}, 1),
        ({"first_matrix": [[16]]}, 1 / 16),
        ({"first_matrix": [[16]], "interpolate": "3/16"}, 9 / 256),
        # (2.10) says h tau >= 1 - alpha2.
        ({"first_matrix": [["0.1001"]]}, 1),
        ({"first_matrix": [["0.0999"]]}, 2),
        ({"first_matrix": [["1/8"]], "alpha2": "1/2"}, 4),
        ({"first_matrix": [["1/8"]], "alpha2": "1/2", "extrapolate": 2}, 5),
        ({"first_matrix": [["1/8"]], "alpha2": "1/2", "extrapolate": 32}, 9),
        ({"first_matrix": [["1/8"]], "alpha2": "1/2", "extrapolate": lambda y: 0.875}, 4.5),
        # By default tau runs 1, ..., 17, and then 15 + 2^j.
        ({"first_matrix": [["1/1024"]], "alpha2": "1/2"}, 527),
    ],
)
def test_step_lengths_on_a_parabola(options, tau):
    found = search(on_axis("x1^2/2", 1), **options)
    assert (found.outcome, found.step_length) == ("wolfe", tau)


def test_both_tests_refer_to_the_start_and_to_the_whole_length():
    # With H = 1/4, (2.9) allows tau <= 5 and (2.10) needs tau >= 2.
    options = {"first_matrix": [["1/4"]], "alpha1": "3/8", "alpha2": "1/2"}
    assert search(on_axis("x1^2/2", 1), extrapolate=4, **options).step_length == 5
    assert search(on_axis("x1^2/2", 1), extrapolate="4.5", **options).step_length == 3.25


def test_the_callers_functions_see_the_node_and_the_step():
    seen = []

    def J(y, step):
        seen.append(("J", y[0], step))
        assert isinstance(step, mpmath.mpf)
        y[0] = 99
        return step / 4

    def E(y):
        seen.append(("E", y[0]))
        y[0] = 99
        return 32

    options = {"first_matrix": [["1/8"]], "alpha2": "1/2", "interpolate": J, "extrapolate": E}
    found = search(on_axis("x1^2/2", 1), **options)
    assert seen == [("E", 0.875), ("J", 0.875, 32)]
    assert (found.step_length, found.x[0]) == (9, -0.125)


@pytest.mark.parametrize(("norm", "size"), [("l2", 5), ("l1", 7), ("max", 4)])
def test_the_merit_function(norm, size):
    problem = Problem.from_expressions("x1^2", equalities=["x2", "x3"], x0=[0, 0, 0])
    found = longitudinal_search(problem, x0=[1, 3, -4], mu=[2, 1], penalty=10, norm=norm)
    assert found.merits == (1 + 2 + 10 * size,)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("problem", "outcome"),
    [
        ("gilbert-ray", "unbounded"),
        (on_axis("-exp(x1)"), "unbounded"),
        (on_axis("-x1/1e9"), "unbounded"),
        ("gilbert-wall", "boundary"),
        (on_axis("-x1", "1 - 1e-13", domain=["x1 < 1"]), "boundary"),
        (on_axis("x1 + x1*sqrt(x1)/100", 1), "boundary"),
        ("gilbert-escape", "escaped"),
        (on_axis("x1^2"), "stationary"),
    ],
)
def test_each_outcome_is_named(problem, outcome, precision):
    found = search(problem, **precision)
    assert found.outcome == outcome
    assert (list(found.x), found.step_length) == (list(found.nodes[-1]), found.taus[-1])


def test_where_the_endless_searches_stop():
    wall, ray = search("gilbert-wall"), search("gilbert-ray")
    assert [1 - node[0] for node in wall.nodes[:40]] == [2.0**-count for count in range(40)]
    assert wall.bends == 100  # the first gap below 1e-30 is 2^-100
    assert ray.step_length == 15 + 2**50  # the first node past 1e15
    assert search(on_axis("-x1", 3)).step_length == 15 + 2**52  # past 4e15
    # The merit falls by e^tau - 1, and must fall by more than 3e15.
    assert search(on_axis("-exp(x1)"), extrapolate=1).step_length == 36


@pytest.mark.parametrize(
    ("problem", "max_nodes", "outcome"),
    [
        ("gilbert-wall", 33, "node-limit"),
        ("gilbert-wall", 34, "boundary"),  # 2^-34 < 1e-10
        ("gilbert-ray", 49, "node-limit"),
        ("gilbert-ray", 50, "unbounded"),  # 15 + 2^34 > 1e10
    ],
)
def test_a_search_that_is_cut_short_names_only_what_it_has_seen(problem, max_nodes, outcome):
    found = search(problem, max_nodes=max_nodes)
    assert (found.outcome, found.bends) == (outcome, max_nodes)


def test_the_default_limit_on_nodes():
    found = search("gilbert-ray", extrapolate=1, digits="double")
    assert (found.outcome, found.bends) == ("node-limit", 1000)


def test_a_remote_minimum_is_not_called_unbounded():
    assert search(on_axis("(x1 - 1e12)^2/1e12")).outcome == "wolfe"
    assert search(on_axis("x1^4 - x1^2", "1e-20")).outcome == "wolfe"


def test_a_trial_where_the_jacobian_loses_rank_is_cut():
    problem = Problem.from_expressions("x1^2/2", equalities=["x1*x2"], x0=[1, 0])
    found = longitudinal_search(problem)
    assert (found.outcome, found.step_length) == ("wolfe", 0.5)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_wrong_gradient_gives_no_decrease(precision):
    problem = Problem.from_callables(lambda x: x[0] ** 2, gradient=lambda x: -2 * x, x0=[1])
    found = longitudinal_search(problem, **precision)
    assert (found.outcome, found.bends) == ("no-decrease", 0)


def test_cuts_that_do_not_tend_to_zero_end():
    steps = []

    def J(y, step):
        steps.append(step)
        return step - 1e-6

    found = search(on_axis("100*x1^2", 1), interpolate=J, digits="double")
    assert (found.outcome, len(steps)) == ("cut-limit", 1000 + 10 * 53)


def test_a_decrease_below_rounding_is_judged_by_the_gradient():
    found = search(on_axis("1 + x1^2/2", "1e-10"), first_matrix=[["1/16"]], digits="double")
    assert (found.outcome, found.step_length) == ("wolfe", 2)
    found = search(on_axis("1 + 2^20*x1^2/2", "1e-14"), digits="double")
    assert found.outcome == "wolfe"
    assert 0 < found.step_length < 1


@pytest.mark.parametrize(("ulps", "stationary"), [(31, True), (33, False)])
def test_a_reduced_gradient_within_rounding_counts_as_zero(ulps, stationary):
    # g = ulps * eps, from terms whose sizes sum to 2.
    tilt = 1 + Fraction(ulps, 2**52)
    problem = Problem.from_expressions(f"{tilt}*x1 - x2", equalities=["x2 - x1"], x0=[0, 0])
    found = search(problem, digits="double", max_nodes=1)
    assert (found.outcome == "stationary") == stationary


def test_a_step_that_cannot_move_x_counts_as_zero():
    assert search(on_axis("x1^2/2", 8), first_matrix=[["2e-16"]], digits="double").bends == 0
    assert search(on_axis("x1^2/2", 8), first_matrix=[["3e-16"]], digits="double").bends > 0


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("hs71", {}, "equalities only"),
        ("hs12-eq", {"basis": "qr"}, "cannot start, since the gradients"),
        ("gilbert-wall", {"x0": [2, 0]}, "cannot start, since x is outside"),
        ("gilbert-wall", {"mu": [1, 2]}, "one entry per equality: 1, not 2"),
        ("gilbert-wall", {"alpha1": "0.9"}, "alpha1 must be below alpha2"),
        ("gilbert-wall", {"first_matrix": [[-1]]}, "positive definite"),
        ("gilbert-wall", {"penalty": 0}, "penalty must be a number above 0"),
        ("gilbert-wall", {"max_nodes": 0}, "max_nodes must be a whole number above 0"),
        ("gilbert-wall", {"digits": 2}, "digits must be"),
        ("gilbert-wall", {"extrapolat": 2}, "did you mean 'extrapolate'"),
        ("gilbert-wall", {"interpolate": lambda y, s: s}, "strictly between 0 and step"),
        ("gilbert-wall", {"interpolate": lambda y, s: 0}, "strictly between 0 and step"),
        ("gilbert-wall", {"extrapolate": lambda y: 0}, "positive and finite"),
        ("gilbert-wall", {"extrapolate": lambda y: mpmath.inf}, "positive and finite"),
        ("gilbert-wall", {"extrapolate": lambda y: y}, "one number, but returned 2"),
    ],
)
def test_bad_input_is_refused(problem, options, message):
    with pytest.raises(InputError, match=message):
        search(problem, **options)


def test_a_name_is_not_a_problem():
    with pytest.raises(InputError, match="must be a Problem"):
        longitudinal_search("gilbert-wall")


def test_the_callers_exception_passes_through():
    with pytest.raises(ZeroDivisionError):
        search("gilbert-wall", extrapolate=lambda y: 1 // 0)


def test_the_search_alone_has_fifty_digits_and_asks_for_a_ten_thousandth_of_the_slope():
    """On x^2/2 from 1, a step H is accepted if H <= 2 (1 - alpha1)."""
    steps = [search(on_axis("x1^2/2", 1), first_matrix=[[H]]) for H in ("1.99979999", "1.99980001")]
    assert [found.step_length for found in steps] == [1, 0.5]
    third = search(on_axis("x1^2/2", 1), first_matrix=[["2/3"]]).x[0]
    with mpmath.workdps(80):
        assert 1e-52 < abs(third - mpmath.mpf(1) / 3) < 1e-50
