"""The scalar rules of Algorithm I."""

from qnref.arithmetic import Matrix, Real, Vector, dot, norm, number, solve, sqrt


def clipped(w: Vector, longest: Real) -> Vector:
    """Return w, scaled down to the length `longest` if it is longer: (2.9) and (2.10)."""
    length = norm(w)
    return w if length <= longest else w * (longest / length)


def damping(B: Matrix, r: Vector, w: Vector, room: Real) -> Real:
    """Return zeta by (2.40) and (2.41), where `room` is rho |c|_1.

    The paper's cos(theta) depends on zeta itself. Its bound 1 is used instead, which makes (2.40)
    the quadratic a zeta^2 + b zeta <= room and implies (2.38).
    """
    u = solve(B, w)
    a, b = dot(w, u), 2 * abs(dot(r, w)) + dot(r, u)
    if a + b <= room:
        return number(1)
    root = sqrt(b * b + 4 * a * room)
    return 2 * room / (b + root) if b > 0 else (root - b) / (2 * a)


def penalty(mu: Real, gdY: Real, c_1: Real, rho: Real) -> Real:
    """Return the penalty (2.42), from the last one, g'Y p_Y and |c|_1."""
    return mu if mu * c_1 >= abs(gdY) + 2 * rho * c_1 else abs(gdY) / c_1 + 3 * rho
