"""The case m0 = 0, which the paper omits: the trackee is at the tracker, with some velocity.

With u the relative velocity, m1 = m3 = 0, m2 = 2 u.u and m4 = 24 (u.R)² - 8 u.u. Then m5 is linear
in u.T unless u.R = 0, and m6 is quadratic in it.
"""

from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.optimize import least_squares

from rangeonly.solver.derivatives import differentiate
from rangeonly.solver.outcomes import TRACKER, WIDEST_EXTENT, count_in_words, with_mirrors
from rangeonly.solver.result import Solution

USED = [2, 4, 5, 6]
AT_TRACKER = "m0 = 0, so the trackee is at the tracker"


def _derivatives(u_r: object, u_t: object, u_u: object) -> list:
    return differentiate((0, 0, u_r, u_t, 0, 0, u_u), (1, 0, 1))


def _guesses(m: NDArray) -> list[NDArray]:
    """The relative velocities that meet m2, m4 and either m5 or m6, as nearly as can be."""
    u_u = m[2] / 2
    radial = np.sqrt(np.clip((m[4] + 8 * u_u) / 24, 0, u_u))
    room = np.sqrt(max(u_u - radial**2, 0))
    guesses = []
    for u_r in {radial, -radial}:
        in_u_t = _derivatives(u_r, Polynomial([0, 1]), u_u)
        roots = np.concatenate([(in_u_t[order] - m[order]).trim().roots() for order in (5, 6)])
        for u_t in np.clip(roots.real, -room, room):
            guesses.append(np.array([u_r, u_t, np.sqrt(room**2 - u_t**2)]))
    return guesses


def _fitted(m: NDArray, tolerance: NDArray, guess: NDArray) -> tuple[NDArray, float]:
    """The best relative velocity near a guess, with u.H ≥ 0, and its worst misfit in tolerances."""
    speed = np.sqrt(m[2] / 2)

    def misfits(scaled: NDArray) -> NDArray:
        u = scaled * speed
        return ((np.array(_derivatives(u[0], u[1], u @ u)) - m) / tolerance)[USED]

    # A guess that is already exact has no gradient, which SciPy divides by.
    with np.errstate(invalid="ignore", divide="ignore"):
        fit = least_squares(
            misfits, guess / speed, "cs", xtol=1e-15, ftol=1e-12, gtol=None, max_nfev=60
        )
    return np.array([*fit.x[:2], abs(fit.x[2])]) * speed, float(np.abs(fit.fun).max())


def _errors(m: NDArray, tolerance: NDArray, velocity: NDArray) -> NDArray:
    """The furthest the fit moves when the inputs go to the corners of their tolerances."""
    moves = []
    for signs in product((-1, 1), repeat=len(USED)):
        corner = m.copy()
        corner[USED] += signs * tolerance[USED]
        # Starting afresh lets the fit leave a point of symmetry, such as u.R = 0 or u.H = 0.
        start = min(_guesses(corner), key=lambda guess: np.abs(guess - velocity).max())
        start[2] = max(start[2], np.sqrt(tolerance[2]))
        moves.append(np.abs(_fitted(corner, tolerance, start)[0] - velocity))
    return np.max(moves, axis=0)


def _states(velocities: list[NDArray]) -> NDArray:
    return np.pad(velocities, ((0, 0), (3, 0)))


def solve_coincident(m: NDArray, rtol: float) -> Solution:
    """Every orbit for inputs with m0 = 0."""
    if not m.any():
        reason = f"{AT_TRACKER}, and m2 = 0, so it has the tracker's velocity: the orbits are one."
        return Solution(m, rtol, "coincident", reason, TRACKER[None], np.zeros(1), np.zeros((1, 6)))
    if m[1] or m[3] or m[2] <= 0:
        reason = f"{AT_TRACKER}. No orbit fits, since that needs m1 = m3 = 0 and a positive m2."
        return Solution(m, rtol, "none", reason)
    speed = np.sqrt(m[2] / 2)
    tolerance = rtol * np.maximum(np.abs(m), 1e-3 * m[2]) + 1e-13 * m[2] * (1 + speed) ** 2
    plausible = np.abs(m).max() < 1e4 * m[2] * (1 + speed) ** 2
    fits = [_fitted(m, tolerance, guess) for guess in _guesses(m)] if plausible else []
    velocities: list[NDArray] = []
    errors: list[NDArray] = []
    misfits = []
    for velocity, misfit in sorted(fits, key=lambda fit: fit[1]):
        known = zip(velocities, errors, strict=True)
        if misfit <= 1 and not any((np.abs(velocity - v) <= error).all() for v, error in known):
            velocities.append(velocity)
            misfits.append(misfit * rtol)
            errors.append(_errors(m, tolerance, velocity))
    known_so_far = f"{AT_TRACKER}, passing at the relative speed {speed:.6g}."
    if not velocities:
        return Solution(m, rtol, "none", f"{known_so_far} No direction reproduces m4, m5 and m6.")
    if np.max(errors) > WIDEST_EXTENT * speed:
        bounds = TRACKER + _states([np.full(3, -speed), np.full(3, speed)]) * (1 + rtol)
        reason = f"{known_so_far} A continuum of directions fits within rtol = {rtol:g}."
        return Solution(m, rtol, "continuum", reason, bounds=bounds)
    listed = with_mirrors(_states(velocities) + TRACKER, np.array(misfits), _states(errors))
    reason = f"{known_so_far} {count_in_words(len(listed[0]), len(velocities))}"
    return Solution(m, rtol, "coincident", reason, *listed)
