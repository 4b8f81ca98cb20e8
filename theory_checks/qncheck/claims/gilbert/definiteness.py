"""The paper's purpose: an update that is always made, and that keeps H positive definite."""

from collections.abc import Callable

from hypothesis import strategies as st

from qncheck.claims.gilbert.cases import (
    X1_FREE,
    Case,
    Example,
    runs,
    runs_without_tangent,
    wavy_runs,
)
from qncheck.claims.gilbert.faults import SkipsLongSteps, StraightLine
from qncheck.claims.gilbert.runs import Maker, run
from qncheck.engine import (
    Comparisons,
    Control,
    Erratum,
    at_most,
    below,
    claim,
    equal,
    refuted,
    require,
    true,
)
from qncheck.generators import SecantCase, secant_cases
from qncheck.generators.matrices import rationals
from qnref.arithmetic import Matrix, Vector, array, dot, eigenvalues, eye, norm, number, outer
from qnref.methods.gilbert import Gilbert
from qnref.parts.secant import inverse_bfgs, inverse_dfp

NO_LINE_WORKS = (Case.of(Example("gilbert-parabola"), basis=X1_FREE), Case(Example("gilbert-arc")))
"""At every point of the first line y + tau t, gamma'delta is negative."""


def _product_form(H: Matrix, delta: Vector, gamma: Vector) -> Matrix:
    V = eye(len(H)) - outer(delta, gamma) / dot(gamma, delta)
    return V @ H @ V.T + outer(delta, delta) / dot(gamma, delta)  # (1.9)


@claim(
    "gilbert/eq-1.9",
    cites="Gilbert 1988, eqs. 1.9 and 1.10",
    statement="The inverse BFGS update (1.9) of a positive definite H is positive definite if "
    "and only if gamma'delta > 0.",
    cases=secant_cases(curvature="any", max_n=5, decades=2),
    control=Control("the inverse DFP formula is used", update=inverse_dfp),
    needs=["definite if gamma'delta > 0", "indefinite if gamma'delta < 0"],
)
def eq_1_9(
    case: SecantCase, update: Callable[[Matrix, Vector, Vector], Matrix] = inverse_bfgs
) -> Comparisons:
    curvature = rationals(case.s) @ rationals(case.y)
    require(curvature != 0)
    H, delta, gamma = array(case.B), array(case.s), array(case.y)
    new = update(H, delta, gamma)
    yield equal("the update is (1.9)", new, _product_form(H, delta, gamma), scale=norm(H))
    if curvature > 0:
        yield below("definite if gamma'delta > 0", 0, eigenvalues(new)[0], scale=norm(new))
    else:
        yield below("indefinite if gamma'delta < 0", eigenvalues(new)[0], 0, scale=norm(new))


@claim(
    "gilbert/definiteness",
    cites="Gilbert 1988, sections 2 and 3.3",
    statement="Under the longitudinal search every H_k is positive definite, with any basis and "
    "however the path bends, since gamma'delta >= (1 - alpha2) tau g'Hg > 0 whenever t is not 0.",
    cases=runs(max_n=5),
    fixed=NO_LINE_WORKS,
    control=Control(
        "the search keeps to the straight line, on which gamma'delta < 0 for every step",
        cases=st.sampled_from(NO_LINE_WORKS),
        make=StraightLine,
    ),
    needs=["definite after a straight path", "definite after a bent path", "the path turns"],
    extra_digits=10,
)
def definiteness(case: Case, make: Maker = Gilbert) -> Comparisons:
    found = run(case, make, 3)
    for it in found.iterations:
        H, y, end, bent = it.after.H, it.path[0], it.path[-1], len(it.record.nodes) > 1
        label = f"definite after a {'bent' if bent else 'straight'} path"
        yield below(label, 0, eigenvalues(H)[0], scale=norm(H))
        yield equal("H is symmetric", H, H.T)
        if not it.has_tangent:
            continue
        delta, slope = it.d * end.tau, dot(y.g, it.d)
        least = (number(it.method.alpha2) - 1) * end.tau * slope
        yield at_most("gamma'delta >= (1 - alpha2) tau g'Hg", least, dot(end.g - y.g, delta))
        t, last = y.Z @ it.d, end.point.x - it.path[-2].point.x
        if bent and dot(t, last) < (1 - number("1e-6")) * norm(t) * norm(last):
            yield equal("the path turns", H @ (end.g - y.g), delta)  # and the secant equation holds
    yield from found.goes_on(case)


@refuted(
    "gilbert/eq-3.7",
    cites="Gilbert 1988, algorithm 3.7 and the text after it",
    statement="In algorithm (3.7), gamma'delta is positive and H is updated at every iteration.",
    counterexamples=[Case(Example("gilbert-no-tangent"))],
    erratum=Erratum(
        kind="false",
        fault="One case is passed over. If t = 0, the search stops without a step length. Then "
        "gamma and delta are 0, and (1.9) is 0/0. This can happen at every iteration, far from "
        "any solution.",
        correction="If t = 0, take y as the next iterate and keep H. Otherwise H is updated.",
        corrected="gilbert/eq-3.7/corrected",
    ),
)
def eq_3_7(case: Case) -> Comparisons:
    for it in run(case, Gilbert, 2).iterations:
        require(it.record.epsilon > number("0.001"))  # so statement 6 does not stop
        yield below("gamma'delta > 0", 0, dot(it.path[-1].g - it.path[0].g, it.d))


@claim(
    "gilbert/eq-3.7/corrected",
    cites="Gilbert 1988, algorithm 3.7, corrected",
    statement="If t is not 0, then H is updated by (1.9) with gamma = g(x_{k+1}) - g(y_k) and "
    "delta = tau Z(y_k) t_k. If t = 0, then x_{k+1} = y_k and H is kept.",
    cases=st.one_of(wavy_runs(), runs(), runs_without_tangent()),
    control=Control("the update is skipped after a long step", make=SkipsLongSteps),
    needs=["H is updated", "H is kept if t = 0"],
    extra_digits=10,
)
def eq_3_7_corrected(case: Case, make: Maker = Gilbert) -> Comparisons:
    found = run(case, make, 2)
    for it in found.iterations:
        record, y, end = it.record, it.path[0], it.path[-1]
        if not y.g.any():
            yield equal("H is kept if t = 0", it.after.H, record.H)
            yield true("x_{k+1} = y_k if t = 0", (end.point.x == y.point.x).all())
        elif it.has_tangent:
            gamma, delta = end.g - y.g, (record.basis.Z_left @ record.t) * end.tau  # (1.12)
            new = _product_form(record.H, delta, gamma)
            yield equal("H is updated", it.after.H, new, scale=norm(record.H))
    yield from found.goes_on(case)
