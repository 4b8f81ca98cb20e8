"""Whole solvers in NumPy alone, written apart from the reference, with faults to switch on.

Each logs the quantities of a trace. `bites` is the first iteration whose matrix the fault changed,
which the solver finds by making the right update beside the faulty one.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.linalg
import sympy

import qnref

CATALOGUE = Path(qnref.__file__).parent / "problems" / "data" / "hock-schittkowski.json"


class Functions:
    """A problem's functions, compiled by SymPy. They compute in the precision of their argument."""

    def __init__(self, objective, equalities, x0):
        x = sympy.symbols(f"x1:{len(x0) + 1}")
        f = sympy.sympify(objective)
        c = [sympy.sympify("-(".join(e.split("=")) + ")" * e.count("=")) for e in equalities]
        self.x0 = np.array([float(sympy.sympify(v)) for v in x0])
        self.m, n = len(c), len(x)

        def compiled(expressions, shape):
            function = sympy.lambdify([x], expressions, "numpy")
            return lambda at: np.array(function(at), dtype=at.dtype).reshape(shape)

        self.f, self.c = compiled(f, ()), compiled(c, (self.m,))
        self.g = compiled([f.diff(v) for v in x], (n,))
        self.J = compiled([[ci.diff(v) for v in x] for ci in c], (self.m, n))


def equality_forms():
    """Return the catalogue's Hock-Schittkowski problems in their equality forms, by name."""
    entries = json.loads(CATALOGUE.read_text())["problems"]
    return {e["name"]: e for e in entries if e["name"].endswith("-eq")}


def functions(entry):
    return Functions(entry["objective"], entry.get("equalities", []), entry["x0"])


@dataclass
class Run:
    rows: list = field(default_factory=list)
    converged: bool = False
    bites: int | None = None

    @property
    def iterates(self):
        return np.array([row["x"] for row in self.rows])

    def note(self, k, wrong, right):
        if self.bites is None and np.linalg.norm(wrong - right) > 1e-13 * np.linalg.norm(right):
            self.bites = k

    def write(self, path, keys=None):
        rows = ({k: np.asarray(v).tolist() for k, v in r.items()} for r in self.rows)
        kept = ({k: v for k, v in r.items() if keys is None or k in ("x", *keys)} for r in rows)
        path.write_text("".join(json.dumps(row) + "\n" for row in kept))
        return path


def halve(merit, x, d, slope):
    alpha, start = x.dtype.type(1), merit(x)
    noise = 8 * np.finfo(x.dtype).eps * (1 + abs(start))
    with np.errstate(all="ignore"):
        while not merit(x + alpha * d) <= start + 1e-4 * alpha * slope + noise and alpha > 1e-9:
            alpha /= 2
    return alpha


def bfgs(B, s, y):
    Bs = B @ s
    return B + np.outer(y, y) / (y @ s) - np.outer(Bs, Bs) / (s @ Bs)


def dfp(B, s, y):
    V = np.eye(len(s), dtype=s.dtype) - np.outer(y, s) / (y @ s)
    return V @ B @ V.T + np.outer(y, y) / (y @ s)


def damp(y, s, Bs, floor=0.2):
    theta = 1 if s @ y >= floor * (s @ Bs) else (1 - floor) * (s @ Bs) / (s @ Bs - s @ y)
    return theta * y + (1 - theta) * Bs


def solve_qp(form, B, g, J, c):
    """Three textbook ways to the same step and multipliers."""
    n, m = len(g), len(c)
    if form == "kkt":
        K = np.block([[B, J.T], [J, np.zeros((m, m), g.dtype)]])
        z = np.linalg.solve(K, -np.concatenate([g, c]))
        return z[:n], z[n:]
    if form == "range-space":
        H = np.linalg.inv(B)
        lam = np.linalg.solve(J @ H @ J.T, c - J @ H @ g)
        return -H @ (g + J.T @ lam), lam
    Z, v = scipy.linalg.null_space(J), -np.linalg.pinv(J) @ c
    d = v - Z @ np.linalg.solve(Z.T @ B @ Z, Z.T @ (g + B @ v))
    return d, -np.linalg.pinv(J).T @ (g + B @ d)


def sqp(p, fault=None, *, form="kkt", dtype=np.float64, limit=300):
    """Han and Powell's SQP for equalities."""
    x, run = p.x0.astype(dtype), Run()
    B, old, mu = np.eye(len(x), dtype=dtype), np.zeros(p.m, dtype), 0
    for k in range(limit):
        g, J, c = p.g(x), p.J(x), p.c(x)
        d, lam = solve_qp(form, B, g, J, c)
        if np.abs(g + J.T @ lam).max() + np.abs(c).sum() < np.finfo(dtype).eps ** 0.5:
            run.converged = True
            break
        mu = max(mu, 1.5 * np.abs(lam).max(initial=0))
        if fault == "restoration is cut short from iteration 3" and k >= 3:
            d = solve_qp(form, B, g, J, 0.9 * c)[0]
        alpha = halve(
            lambda z, mu=mu: p.f(z) + mu * np.abs(p.c(z)).sum(), x, d, g @ d - mu * np.abs(c).sum()
        )
        new = x + alpha * d
        if (new == x).all():
            break
        shown = {"multipliers lose their sign": np.abs(lam), "multipliers are negated": -lam}
        stated = 1 if fault == "step length is reported as 1" else alpha
        run.rows.append(
            {"x": x, "B": B, "multipliers": shown.get(fault, lam), "step_length": stated}
        )

        def change(at, new=new, g=g, J=J):
            return p.g(new) - g + (p.J(new) - J).T @ at

        s, y = alpha * d, change(lam)
        right = bfgs(B, s, damp(y, s, B @ s))
        if fault == "s is measured from the first iterate":
            s = new - p.x0
        if fault == "s ignores the step length":
            s = d
        if fault == "y uses the old multipliers":
            y = change(old)
        if fault == "y leaves out the constraints":
            y = change(0 * lam)
        if fault == "first matrix is rescaled" and k == 0:
            B = B * (y @ y) / (s @ y)
        r = damp(y, s, B @ s, 0.1 if fault == "damping at 0.1" else 0.2)
        if fault == "damping blends with Hs":
            r = damp(y, s, np.linalg.solve(B, s))
        if fault == "y is rounded to float32":
            r = r.astype(np.float32).astype(float)
        skips = {
            "update is skipped, not damped": s @ y <= 0,
            "no update for short steps": np.linalg.norm(s) < 1e-2,
        }
        if fault == "update is skipped, not damped":
            r = y
        following = dfp(B, s, r) if fault == "DFP" else B if skips.get(fault) else bfgs(B, s, r)
        if fault == "1e-8 in a denominator":
            following += np.outer(r, r) * (1 / (r @ s + 1e-8) - 1 / (r @ s))
        if fault == "matrix is reset every 5 iterations" and k % 5 == 4:
            following = np.eye(len(x))
        run.note(k + 1, following, right)
        x, B, old = new, following, lam
    run.rows.append({"x": x})
    return run


def basis(kind, J, random):
    """Return Z, its left inverse, and a right inverse of J."""
    m, n = J.shape
    if kind == "coordinate":
        C = np.linalg.inv(J[:, n - m :])
        free = np.eye(n - m, n, dtype=J.dtype)
        return (
            np.vstack([free[:, : n - m], -C @ J[:, : n - m]]),
            free,
            np.vstack([0 * J.T[: n - m], C]),
        )
    Z = np.linalg.qr(J.T, "complete")[0][:, m:] if kind == "qr" else scipy.linalg.null_space(J)
    if kind == "turning":
        Z = Z @ np.linalg.qr(np.eye(n - m) + 0.1 * random.normal(size=(n - m, n - m)))[0].astype(
            J.dtype
        )
    return Z, Z.T, np.linalg.pinv(J)


def reduced_sqp(p, fault=None, *, kind="qr", dtype=np.float64, limit=300):
    """Xie and Byrd's Algorithm 2.1, keeping the inverse of B."""
    x, run, random = p.x0.astype(dtype), Run(), np.random.default_rng(1)
    I, mu = np.eye(len(x) - p.m, dtype=dtype), 0
    H = I
    for k in range(limit):
        g, J, c = p.g(x), p.J(x), p.c(x)
        Z, left, R = basis(kind, J, random)
        if fault == "Z is kept from the last iterate" and k % 4 == 3:
            Z = run.rows[-1]["Z"]
        lam = -R.T @ g
        if np.abs(Z.T @ g).max() + np.abs(c).sum() < np.finfo(dtype).eps ** 0.5:
            run.converged = True
            break
        d, mu = -Z @ (H @ (Z.T @ g)) - R @ c, max(mu, np.abs(lam).max(initial=0) + 1)
        slope = g @ d - mu * np.abs(c).sum()
        alpha = halve(lambda z, mu=mu: p.f(z) + mu * np.abs(p.c(z)).sum(), x, d, slope)
        new = x + alpha * d
        if (new == x).all():
            break
        run.rows.append({"x": x, "Z": Z, "H": H, "multipliers": lam, "direction": d})
        s, y = left @ (new - x), Z.T @ (p.g(new) - g + (p.J(new) - J).T @ lam)
        v = new - x - Z @ s
        due = s @ y > 0.01 * (v @ v)
        right = following = dfp(H, y, s) if due else H
        if fault == "update although s'y is not positive" and not due:
            following = dfp(H, y, s)
        if fault == "inverse BFGS loses its last term once" and due and k == 2:
            following = right - np.outer(s, s) / (s @ y)
        if fault == "inverse DFP" and due:
            following = bfgs(H, y, s)
        if fault == "outer products collapse to scalars" and due:
            following = H + (s @ s) / (s @ y) - (H @ y) @ (H @ y) / (y @ H @ y)
        run.note(k + 1, following, right)
        x, H = new, following
    run.rows.append({"x": x})
    return run
