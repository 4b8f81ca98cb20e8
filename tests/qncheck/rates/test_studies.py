import csv
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from qncheck.rates import study_errors, study_iterates, study_method, write_csv, write_plot
from qncheck.rates.plots import figure
from qnref import InputError, Problem, load_problem

CIRCLE = Problem.from_expressions("x1 + x2", equalities=["x1^2 + x2^2 = 2"], x0=["-1.1", "-0.8"])


def test_the_limit_is_found_and_the_paper_is_cited():
    study = study_method(CIRCLE, "fontecilla-alg2", digits=300)
    assert all(abs(x + 1) < mpmath.mpf("1e-295") for x in study.limit)
    assert float(study.rows[0].error) == pytest.approx(0.05**0.5)
    assert (study.rate, study.claimed.rate) == ("q-superlinear", "two-step-superlinear")
    assert not study.degenerate


def test_the_columns_on_a_quadratic_with_a_fixed_matrix():
    """With B = 4 against curvature 1, each step keeps 3/4 of the error, and |B - W| = 3."""
    problem = Problem.from_expressions("x1^2/2 + x2", equalities=["x2"], x0=[1, 0])
    study = study_method(problem, "biegler", digits=60, max_iterations=20, reduced_hessian=[[4]])
    row = study.rows[5]
    measured = row.error, row.one_step_ratio, row.two_step_ratio, row.order, row.step_length
    assert list(map(float, measured)) == pytest.approx([0.75**5, 0.75, 0.5625, 1, 1])
    assert list(map(float, (row.dennis_more, row.cos_theta, row.psi))) == pytest.approx(
        [3, 1, 4 - np.log(4)]
    )
    assert (study.rate, study.status) == ("q-linear", "iteration-limit")


def test_a_local_method_may_converge_to_a_maximum():
    study = study_method(
        CIRCLE.starting_at(["1.1", "0.8"]),
        "polak-tits-local",
        digits=200,
        hessian="exact",
        sequence="x-multipliers",
    )
    assert list(map(float, study.limit)) == pytest.approx([1, 1, -0.5])
    assert study.rate == "q-quadratic"


def test_a_degenerate_limit_is_flagged():
    """The secant method on a triple root is linear, with the ratio r that solves r^3 + r^2 = 1."""
    quartic = Problem.from_expressions("(x1 - 1)^4", equalities=["x2"], x0=["1.3", 0])
    study = study_method(quartic, "xie-byrd", digits=100, max_iterations=60)
    assert study.degenerate
    assert study.rate == "q-linear"
    assert float(study.rows[-1].one_step_ratio) == pytest.approx(0.7548776662)


def test_inequalities_and_intermediate_points():
    assert study_method(load_problem("hs43"), "han-powell", digits=300).rate == "q-superlinear"
    x, intermediate = (
        study_method(load_problem("hs79"), "fontecilla-idqn", digits=300, sequence=s)
        for s in ("x", "intermediate")
    )
    assert intermediate.rate == "q-superlinear"
    assert intermediate.rows[3].error != x.rows[3].error
    with pytest.raises(InputError, match="only fontecilla-idqn"):
        study_method(CIRCLE, "xie-byrd", sequence="intermediate")


def test_iterates_in_floats_with_and_without_the_problem():
    iterates = [[-1 + 0.4**k, -1 - 0.4**k] for k in range(1, 60)]
    known, unknown = study_iterates(iterates, CIRCLE), study_iterates(np.array(iterates))
    assert known.rate == unknown.rate == "q-linear"
    assert float(known.rows[0].error) == pytest.approx(0.4 * 2**0.5)
    assert "steps stand in" in unknown.notes[0]


def test_slow_iterates_without_a_limit_are_not_taken_for_fast_ones():
    assert study_iterates([[1 + 1 / k] for k in range(1, 200)]).rate == "sublinear"


@pytest.fixture
def deep():
    return study_errors(
        [Fraction(1, 10 ** (2**k)) for k in range(12)], label="=cost in $ of_a $\\x"
    )


def test_csv_keeps_tiny_errors_and_labels(deep, tmp_path):
    write_csv(deep, tmp_path / "rates.csv")
    last = list(csv.DictReader((tmp_path / "rates.csv").read_text().splitlines()))[-1]
    assert Fraction(last["error"]) == Fraction(1, 10**2048)
    assert float(last["log10_error"]) == pytest.approx(-2048)
    assert (last["label"], last["format_version"]) == ("'" + deep.label, "1")


def test_a_plot_draws_errors_far_below_the_range_of_floats(deep):
    assert figure([deep]).axes[0].lines[0].get_ydata() == pytest.approx(
        [-(2**k) for k in range(12)]
    )


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plot_formats(deep, tmp_path, suffix, start):
    write_plot(deep, tmp_path / f"rates.{suffix}", title="$\\nonsense$")
    assert (tmp_path / f"rates.{suffix}").read_bytes().startswith(start)
