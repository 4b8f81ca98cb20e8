"""Correct parts, written in several ways and without qnref. Each keeps the dtype of its input."""

import numpy as np
import scipy.linalg
from numpy import outer
from numpy.linalg import inv, norm, solve
from scipy.optimize import BFGS


def eye(like):
    return np.eye(len(like), dtype=like.dtype)


def bfgs(B, s, y):
    return B - outer(B @ s, B @ s) / (s @ B @ s) + outer(y, y) / (y @ s)


def bfgs_cholesky(B, s, y):
    L = np.linalg.cholesky(B)
    v = L.T @ s
    v *= np.sqrt((y @ s) / (v @ v))
    factor = L + outer(y - L @ v, v) / (v @ v)
    return factor @ factor.T


def bfgs_in_place(B, s, y):
    if s @ y > 1e-8 * norm(s) * norm(y):
        Bs = B @ s
        Bs /= np.sqrt(s @ Bs)
        y /= np.sqrt(s @ y)
        B += outer(y, y)
        B -= outer(Bs, Bs)


def bfgs_cautious(B, s, y):
    return bfgs(B, s, y) if s @ y > 1e-6 * (s @ s) else B


def bfgs_resetting(B, s, y):
    return bfgs(B, s, y) if s @ y > 0 else eye(B)


def product(H, s, y):
    rho = 1 / (y @ s)
    return (eye(H) - rho * outer(s, y)) @ H @ (eye(H) - rho * outer(y, s)) + rho * outer(s, s)


def expanded(H, s, y):
    Hy, sy = H @ y, s @ y
    return H + (sy + y @ Hy) * outer(s, s) / sy**2 - (outer(Hy, s) + outer(s, Hy)) / sy


def two_loop(H, s, y):
    if s @ y <= np.finfo(H.dtype).eps * (y @ y):
        return H
    columns = []
    for q in eye(H):
        alpha = (s @ q) / (s @ y)
        r = H @ (q - alpha * y)
        columns.append(r + s * (alpha - (y @ r) / (s @ y)))
    return np.array(columns).T


def skipping(update):
    return lambda M, s, y: update(M, s, y) if s @ y > 0 else M


def exchanged(update):
    return lambda M, s, y: update(M, y, s)


def powell(B, s, y, floor=0.2):
    sBs = s @ B @ s
    theta = 1 if s @ y >= floor * sBs else (1 - floor) * sBs / (sBs - s @ y)
    return theta * y + (1 - theta) * (B @ s)


def damped(B, s, y):
    return bfgs(B, s, powell(B, s, y))


def damped_cholesky(B, s, y):
    return bfgs_cholesky(B, s, powell(B, s, y))


def damped_inverse(H, s, y):
    return expanded(H, s, powell(inv(H), s, y))


def from_scipy(strategy, form, **options):
    def update(M, s, y):
        state = strategy(init_scale=M if len(M) > 1 else M.item(), **options)
        state.initialize(len(s), form)
        state.update(s, y)
        return M if state.first_iteration else state.get_matrix()

    return update


def psb(B, s, y):
    r, ss = y - B @ s, s @ s
    return B + (outer(r, s) + outer(s, r)) / ss - (r @ s) * outer(s, s) / ss**2


def psb_projected(B, s, y):
    P = eye(B) - outer(s, s) / (s @ s)
    return P @ B @ P + (P @ outer(y, s) + outer(s, y)) / (s @ s)


def sr1(B, s, y):
    r = y - B @ s
    return B + outer(r, r) / (r @ s)


def sr1_guarded(B, s, y):
    r = y - B @ s
    return sr1(B, s, y) if abs(r @ s) > 1e-8 * norm(r) * norm(s) else B


def broyden(B, s, y):
    return B + outer(y - B @ s, s) / (s @ s)


def broyden_projected(B, s, y):
    u = s / (s @ s)
    return B @ (eye(B) - outer(s, u)) + outer(y, u)


def null_qr(J):
    return np.linalg.qr(J.T, mode="complete").Q[:, len(J) :]


def null_coordinates(J):
    m, n = J.shape
    order = scipy.linalg.qr(J, pivoting=True)[2]
    Z = np.zeros((n, n - m), dtype=J.dtype)
    Z[order[:m]], Z[order[m:]] = -solve(J[:, order[:m]], J[:, order[m:]]), np.eye(n - m)
    return Z


def null_svd(J):
    _, sigma, Vt = np.linalg.svd(J)
    return 3 * Vt[(sigma > 100 * np.finfo(J.dtype).eps * sigma[0]).sum() :].T


def normal_equations(J, g):
    return -inv(J @ J.T) @ (J @ g)


def least_squares(J, g):
    return scipy.linalg.lstsq(J.T, -g)[0]


def multipliers_qr(J, g):
    Q, R = scipy.linalg.qr(J.T, mode="economic")
    return -scipy.linalg.solve_triangular(R, Q.T @ g)


def schur(B, J, g, c):
    return inv(J @ inv(B) @ J.T) @ (c - J @ inv(B) @ g)


def kkt(B, J, g, c):
    K = np.block([[B, J.T], [J, np.zeros((len(c), len(c)), dtype=B.dtype)]])
    return solve(K, -np.concatenate([g, c]))[len(g) :]


def reduced_step(B, Z, g):
    return -Z @ inv(B) @ Z.T @ g


def reduced_step_cholesky(B, Z, g):
    return Z @ scipy.linalg.cho_solve(scipy.linalg.cho_factor(B), -Z.T @ g)


def halving(phi, dphi, c1=1e-4, factor=0.5):
    a = 1.0
    while phi(a) > phi(0) + c1 * a * dphi(0):
        a *= factor
    return a


def interpolating(phi, dphi):
    a, start, slope = 1.0, float(phi(0)), float(dphi(0))
    while (value := float(phi(a))) > start + 1e-4 * a * slope:
        a = min(max(-slope * a * a / (2 * (value - start - slope * a)), a / 10), a / 2)
    return a


def bisecting(phi, dphi, c1=1e-4, c2=0.9, strong=False):
    low, high, a = 0.0, np.inf, 1.0
    while True:
        if phi(a) > phi(0) + c1 * a * dphi(0) or (strong and dphi(a) > -c2 * dphi(0)):
            high = a
        elif dphi(a) < c2 * dphi(0):
            low = a
        else:
            return a
        a = 2 * a if high == np.inf else (low + high) / 2


def bisecting_strong(phi, dphi):
    return bisecting(phi, dphi, strong=True)


def nearly_exact(phi, dphi):
    return bisecting(phi, dphi, c1=1e-3, c2=0.1, strong=True)


CORRECT = {
    "bfgs": {
        "textbook": skipping(bfgs),
        "cholesky": skipping(bfgs_cholesky),
        "in-place": bfgs_in_place,
        "cautious": bfgs_cautious,
        "resetting": bfgs_resetting,
        "damped": damped,
        "scipy": from_scipy(BFGS, "hess"),
    },
    "inverse-bfgs": {
        "product": skipping(product),
        "expanded": skipping(expanded),
        "two-loop": two_loop,
        "damped": damped_inverse,
        "scipy": from_scipy(BFGS, "inv_hess"),
        "scipy-damped": from_scipy(BFGS, "inv_hess", exception_strategy="damp_update"),
    },
    "dfp": {"product": skipping(exchanged(product)), "expanded": skipping(exchanged(expanded))},
    "inverse-dfp": {
        "textbook": skipping(exchanged(bfgs)),
        "cholesky": skipping(exchanged(bfgs_cholesky)),
    },
    "damped-bfgs": {"textbook": damped, "cholesky": damped_cholesky},
    "psb": {"textbook": psb, "projected": psb_projected},
    "sr1": {"textbook": sr1, "guarded": sr1_guarded},
    "broyden": {"textbook": broyden, "projected": broyden_projected},
    "null-space": {
        "qr": null_qr,
        "coordinates": null_coordinates,
        "svd": null_svd,
        "scipy": scipy.linalg.null_space,
    },
    "multipliers": {"normal": normal_equations, "lstsq": least_squares, "qr": multipliers_qr},
    "qp-multipliers": {"schur": schur, "kkt": kkt},
    "reduced-step": {"inverse": reduced_step, "cholesky": reduced_step_cholesky},
    "armijo": {"halving": halving, "interpolating": interpolating},
    "wolfe": {"bisecting": bisecting, "strong": bisecting_strong},
    "strong-wolfe": {"bisecting": bisecting_strong, "nearly-exact": nearly_exact},
}
