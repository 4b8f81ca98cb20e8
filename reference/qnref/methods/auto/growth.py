"""Telling an unbounded problem from one whose solution is far away.

No finite test proves that a problem is unbounded. This one asks for feasible points over many
decades of |x|, on which the objective falls no slower at the end than at first, with no constraint
in the way and no sign of a minimiser ahead.
"""

from dataclasses import replace

from qnref.arithmetic import Vector, current, dot, log10, norm_inf, number, rounded_string
from qnref.errors import Status, Stop
from qnref.methods.auto.course import Course, Milestone
from qnref.optimality import scales
from qnref.optimality.curvature import hessian
from qnref.optimality.faces import face_at
from qnref.optimality.probes import project
from qnref.problems import Point

_DECADES = 30
_HUGE = 10**100


def watched(course: Course) -> Course:
    """Lay a milestone whenever |x| has grown tenfold, and end the run if they show enough."""
    point, first = course.point, course.first
    deep = point.f < -_HUGE * (abs(first.f) + dot(abs(first.gradient), scales.units(first.x)) or 1)
    if course.restoring or not (deep or norm_inf(point.x) >= 10 * course.horizon):
        return course
    course = replace(course, horizon=max(course.horizon, norm_inf(point.x)))
    feasible = project(point)
    try:
        if feasible is None:
            course = replace(course, milestones=(), idle=course.idle + 5)
        else:
            d = feasible.x - (course.milestones[-1].x if course.milestones else first.x)
            course = replace(
                course, milestones=(*course.milestones, _milestone(course, feasible, d))
            )
            falls = (deep and 2 * feasible.f < point.f) or _keeps_falling(course.milestones)
            if falls and not _blocked(course, feasible, d):
                return replace(course, point=feasible, ending=_unbounded(feasible))
    except Stop:
        course = replace(course, milestones=())
    if norm_inf(point.x) > _HUGE * (1 + norm_inf(first.x)):
        raise Stop(Status.DIVERGED, "the iterates grow without bound")
    return course


def _unbounded(point: Point) -> Stop:
    return Stop(
        Status.UNBOUNDED,
        f"the objective is {rounded_string(point.f)} at a feasible point of size "
        f"{rounded_string(norm_inf(point.x))}, and shows no sign of levelling off",
    )


def _milestone(course: Course, point: Point, d: Vector) -> Milestone:
    """Model the objective along the constraints, in the iterates' direction d."""
    face = face_at(point, sorted({*range(len(point.h)), *course.rows}))
    multipliers = face.multipliers(point.gradient)
    d = d + face.restoration(point.J @ d)
    W, terms = hessian(point, multipliers)
    curvature = dot(d, W @ d)
    flat = abs(curvature) <= dot(abs(d), scales.noise(point, multipliers, terms)[1] @ abs(d))
    if flat or curvature < 0:
        return Milestone(point.x, point.f, course.rows, None, flat)
    ahead = -dot(point.gradient, d) / curvature * norm_inf(d) / (norm_inf(point.x) or 1)
    return Milestone(point.x, point.f, course.rows, ahead, flat)


def _keeps_falling(milestones: tuple[Milestone, ...]) -> bool:
    """Where rounding hides all curvature, as in a valley, the precision limits the range."""
    if len(milestones) < 3:
        return False
    first, middle, last = milestones[0], milestones[len(milestones) // 2], milestones[-1]
    a, b, c = (log10(max(norm_inf(stone.x), 1)) for stone in (first, middle, last))
    needed = min(_DECADES, 3 * current().digits // 4) if last.flat else _DECADES
    if not (a < b < c and c - a >= needed and first.f > middle.f > last.f):
        return False
    if 100 * (middle.f - last.f) * (b - a) < 99 * (first.f - middle.f) * (c - b):
        return False
    # A minimiser that stays ahead in proportion, as that of -log x does, is never reached.
    return last.ahead is None or (middle.ahead is not None and last.ahead * 2 > middle.ahead > 0)


def _blocked(course: Course, point: Point, d: Vector) -> bool:
    """Say whether the iterates are heading for an inequality that they have not been following."""
    rising = point.J @ d > abs(point.J) @ scales.units(point.x) * number("1e-6")
    followed = set.intersection(*(set(stone.rows) for stone in course.milestones[-3:]))
    if len(course.milestones) < 3:
        followed = set()
    return any(rising[i] and i not in followed for i in range(len(point.h), len(point.c)))
