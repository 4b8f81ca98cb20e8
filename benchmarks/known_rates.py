"""Sequences of errors whose rate is known from theory, for measuring the classifier.

The real ones come from small iterations written here with mpmath alone. Each family takes a
random generator and the digits at which the sequence is cut.
"""

from itertools import count, islice, takewhile

import numpy as np
from mpmath import atan, cos, exp, factorial, log, mp, mpf, sin, sqrt

FAMILIES = []


def family(rate, kind):
    def register(function):
        FAMILIES.append((function, rate, kind))
        return function

    return register


def sequences(random):
    """Yield the name, kind, true rate and errors of one sequence from each family."""
    for function, rate, kind in FAMILIES:
        digits, steps = random.choice([300, 500, 1000]), random.choice([60, 150, 300])
        with mp.workdps(digits + 30):
            scale, floor = mpf(10) ** random.uniform(-3, 3), mpf(10) ** -digits
            errors = takewhile(floor.__lt__, islice(function(random), steps + 1))
            yield function.__name__, kind, rate, [error * scale for error in errors]


def _from_gains(gains):
    level = 0.0
    for gain in gains:
        yield mpf(10) ** -level
        level += gain


@family("sublinear", "synthetic")
def power_law(random):
    p, k0 = random.uniform(0.3, 4), random.randint(1, 20)
    return (mpf(k) ** -p for k in count(k0))


@family("sublinear", "synthetic")
def stretched_exponential(random):
    p, c = random.uniform(0.2, 0.8), random.uniform(0.2, 3)
    return (exp(-c * mpf(k) ** p) for k in count(1))


@family("sublinear", "synthetic")
def power_with_logarithm(random):
    p, q = random.choice([(0, -1), (1, 1), (1, -1), (2, 1)])
    return (mpf(k) ** -p * log(k) ** q for k in count(3))


@family("q-linear", "synthetic")
def geometric(random):
    gain = 10 ** random.uniform(-3, 1.6)
    return _from_gains(gain for _ in count())


@family("q-linear", "synthetic")
def geometric_with_power(random):
    r, p = mpf(random.uniform(0.05, 0.8)), random.uniform(-2, 2)
    return (r**k * mpf(k) ** p for k in count(random.randint(1, 10)))


@family("q-linear", "synthetic")
def cycling_ratios(random):
    cycle = [random.uniform(0.1, 2) for _ in range(random.randint(2, 4))]
    return _from_gains(cycle[k % len(cycle)] for k in count())


@family("q-linear", "synthetic")
def scattered_ratios(random):
    gain, noise = random.uniform(0.2, 4), random.uniform(0.01, 0.3)
    return _from_gains(gain * (1 + random.uniform(-noise, noise)) for _ in count())


@family("r-linear", "synthetic")
def modulated(random):
    r, w = mpf(random.uniform(0.6, 0.9)), random.uniform(1, 3)
    return (r**k * (1.05 + sin(w * k)) for k in count())


@family("r-linear", "synthetic")
def staircase(random):
    r, width = mpf(random.uniform(0.05, 0.8)), random.randint(2, 4)
    return (r ** (k // width) for k in count())


@family("r-linear", "synthetic")
def two_interleaved(random):
    r, s = mpf(random.uniform(0.5, 0.9)), mpf(random.uniform(0.1, 0.45))
    return ((r if k % 2 else s) ** k for k in count())


@family("two-step-superlinear", "synthetic")
def alternating_order(random):
    p, rest = random.uniform(1.3, 2.2), random.uniform(-0.3, 0.5)
    return _from_gains(p ** (k // 2) if k % 2 else rest for k in count())


@family("two-step-superlinear", "synthetic")
def alternating_growth(random):
    slope, rest = random.uniform(0.1, 1), random.uniform(-0.2, 0.4)
    return _from_gains(1 + slope * k if k % 2 else rest for k in count())


@family("q-superlinear", "synthetic")
def order_below_two(random):
    p = random.uniform(1.1, 1.95)
    return _from_gains(p**k / 2 for k in count())


@family("q-superlinear", "synthetic")
def factorials(random):
    r = mpf(random.uniform(0.1, 2))
    return (r**k / factorial(k) for k in count(random.randint(1, 5)))


@family("q-superlinear", "synthetic")
def growing_gains(random):
    slope, noise = random.uniform(0.1, 1), random.uniform(0, 0.5)
    return _from_gains(1 + slope * k + random.uniform(-noise, noise) for k in count())


@family("q-quadratic", "synthetic")
def order_two_or_three(random):
    e, p, noise = mpf(random.uniform(0.001, 0.05)), random.choice([2, 2, 3]), random.uniform(0, 0.5)
    while True:
        yield e
        e = e**p * 10 ** random.uniform(-noise, noise)


@family("undecided", "synthetic")
def stalled(random):
    level, r = 10 ** random.uniform(-4, -1), mpf(random.uniform(0.2, 0.7))
    return (level + r**k for k in count())


@family("undecided", "synthetic")
def not_converging(random):
    growth = mpf(random.choice([1, 1.05, 2]))
    return (growth**k * random.uniform(0.5, 2) for k in count())


def _scalar(random):
    """Return a function with a simple root at 0 and f''(0) != 0, its derivative, and a start."""
    a, b = random.uniform(0.3, 1), random.uniform(-1, 1)
    return (
        lambda x: sin(x) + a * x * x + b * x**3,
        lambda x: cos(x) + 2 * a * x + 3 * b * x * x,
        mpf(random.uniform(0.02, 0.2)),
    )


@family("q-quadratic", "real")
def newton(random):
    f, slope, x = _scalar(random)
    while True:
        yield abs(x)
        x -= f(x) / slope(x)


@family("q-superlinear", "real")
def secant(random):
    f, _, x = _scalar(random)
    old = x * 2
    while True:
        yield abs(x)
        x, old = x - f(x) * (x - old) / (f(x) - f(old)), x


@family("q-linear", "real")
def chord_with_tiny_ratio(random):
    f, _, x = _scalar(random)
    slope = 1 + mpf(10) ** -random.uniform(0.3, 25)
    while True:
        yield abs(x)
        x -= f(x) / slope


@family("q-linear", "real")
def newton_at_a_multiple_root(random):
    (f, slope, x), m = _scalar(random), random.randint(2, 5)
    while True:
        yield abs(x)
        x -= f(x) / (m * slope(x))


@family("r-linear", "real")
def bisection(random):
    low, high, root = mpf(0), mpf(1), atan(random.uniform(0.1, 1))
    while True:
        middle = (low + high) / 2
        yield abs(middle - root)
        low, high = (middle, high) if middle < root else (low, middle)


@family("sublinear", "real")
def descent_on_a_quartic(random):
    x, step = mpf(random.uniform(0.5, 1)), random.uniform(0.05, 0.4)
    while True:
        yield abs(x)
        x -= step * (x**3 + x**5)


def _convex(random):
    """Return the gradient of a convex function that is least at 0, and a start."""
    n = random.randint(2, 4)
    w = np.array([mpf(random.uniform(-1, 1)) for _ in range(n)])
    d = np.array([mpf(random.uniform(0.6, 1.5)) for _ in range(n)])
    x = np.array([mpf(random.uniform(-0.1, 0.1)) for _ in range(n)])
    return lambda x: d * x + w * ((w @ x) ** 2 + sin(w @ x) / 8), x


@family("q-linear", "real")
def steepest_descent(random):
    gradient, x = _convex(random)
    while True:
        yield sqrt(x @ x)
        x = x - gradient(x) / 2


@family("q-superlinear", "real")
def bfgs(random):
    gradient, x = _convex(random)
    H = identity = np.eye(len(x), dtype=int)
    while True:
        yield sqrt(x @ x)
        s = -(H @ gradient(x))
        y, x = gradient(x + s) - gradient(x), x + s
        V = identity - np.outer(s, y) / (s @ y)
        H = V @ H @ V.T + np.outer(s, s) / (s @ y)


@family("q-superlinear", "real")
def broyden(random):
    gradient, x = _convex(random)
    H = np.eye(len(x), dtype=int)
    while True:
        yield sqrt(x @ x)
        s = -(H @ gradient(x))
        y, x = gradient(x + s) - gradient(x), x + s
        H = H + np.outer(s - H @ y, s @ H) / (s @ H @ y)


@family("two-step-superlinear", "real")
def newton_one_variable_at_a_time(random):
    f, slope, u = _scalar(random)
    v, weight = u, random.uniform(0.2, 5)
    while True:
        yield abs(u) + weight * abs(v)
        u -= f(u) / slope(u)
        yield abs(u) + weight * abs(v)
        v -= f(v) / slope(v)
