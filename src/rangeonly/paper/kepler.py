"""The independent route: Kepler's equation at 50 digits, differentiated numerically.

Nothing here uses an equation of the paper or a step of its derivation. Results are SymPy Floats,
which keep their precision in whatever arithmetic follows.
"""

import random
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from mpmath import mp

from rangeonly.paper.symbols import STATE, m, named, r, s, w

DIGITS = 50
Values = dict[sp.Symbol, Any]


def _universal_anomaly(radius: Any, radial: Any, inverse_axis: Any, time: Any) -> tuple[Any, ...]:
    """Solve Kepler's equation for any conic; return its universal functions U1 and U2."""
    low, high = (mp.zero, mp.inf) if time >= 0 else (-mp.inf, mp.zero)
    anomaly = time / radius
    for _ in range(500):
        argument = -inverse_axis * anomaly**2 / 4
        u2 = anomaly**2 * mp.hyp1f2(1, 1.5, 2, argument) / 2
        u3 = anomaly**3 * mp.hyp1f2(1, 2, 2.5, argument) / 6
        u0, u1 = 1 - inverse_axis * u2, anomaly - inverse_axis * u3
        step = (radius * u1 + radial * u2 + u3 - time) / (radius * u0 + radial * u1 + u2)
        if abs(step) <= 2**16 * mp.eps * abs(anomaly):
            return u1, u2
        # Newton's method, kept inside a bracket because it overshoots near periapsis.
        low, high = (low, anomaly) if step > 0 else (anomaly, high)
        anomaly = anomaly - step if low < anomaly - step < high else (low + high) / 2
    raise ArithmeticError("Kepler's equation did not converge.")


def propagate(state: Sequence[Any], time: Any) -> list[Any]:
    """Position and velocity after `time`, on fixed axes, at mpmath's working precision."""
    position, velocity = mp.matrix(state[:3]), mp.matrix(state[3:])
    radius, radial = mp.norm(position), mp.fdot(position, velocity)
    inverse_axis = 2 / radius - mp.fdot(velocity, velocity)
    u1, u2 = _universal_anomaly(radius, radial, inverse_axis, mp.mpf(time))
    later = (1 - u2 / radius) * position + (radius * u1 + radial * u2) * velocity
    later_radius = mp.norm(later)
    moving = -u1 / (radius * later_radius) * position + (1 - u2 / later_radius) * velocity
    return [*later, *moving]


def _precise(numbers: Sequence[Any]) -> list[Any]:
    return [mp.mpf(sp.N(number, DIGITS)) for number in numbers]


def _floats(numbers: Sequence[Any]) -> list[sp.Float]:
    return [sp.Float(number, DIGITS) for number in numbers]


def _derivatives(function: Callable[[Any], Any], time: Any, order: int) -> list[sp.Float]:
    # mpmath raises its working precision by as much as the finite differences will cancel.
    return _floats(list(mp.diffs(function, time, order)))


TRACKER = (1, 0, 0, 0, 1, 0)


@mp.workdps(DIGITS)
def state_and_rate(state: Sequence[Any], time: Any) -> tuple[sp.Matrix, sp.Matrix]:
    """The state after `time` on fixed axes, and its derivative by finite differences."""
    start, (moment,) = _precise(state), _precise([time])
    rate = mp.diff(lambda t: mp.matrix(propagate(start, t)), moment)
    return sp.Matrix(_floats(propagate(start, moment))), sp.Matrix(_floats(rate))


@mp.workdps(DIGITS)
def state_at(state: Sequence[Any], time: Any) -> list[sp.Float]:
    """The state after `time`, on the tracker's axes at that time."""
    (moment,) = _precise([time])
    x, y, z, vx, vy, vz = propagate(_precise(state), moment)
    cos, sin = mp.cos_sin(moment)
    turned = [cos * x + sin * y, cos * y - sin * x, z, cos * vx + sin * vy, cos * vy - sin * vx, vz]
    return _floats(turned)


@mp.workdps(DIGITS)
def observe(state: Sequence[Any]) -> Values:
    """The true value of every symbol for this state: its components, r, s, w and m0..m6."""
    start = _precise(state)
    position, velocity = start[:3], start[3:]

    def squared_range(time: Any) -> Any:
        x, y, z = propagate(start, time)[:3]
        return (x - mp.cos(time)) ** 2 + (y - mp.sin(time)) ** 2 + z**2

    derivatives = _derivatives(squared_range, 0, 6)
    scalars = [mp.norm(position), mp.fdot(position, velocity), mp.fdot(velocity, velocity)]
    return {
        **dict(zip((*STATE, r, s, w), _floats(start + scalars), strict=True)),
        **dict(zip(m, derivatives, strict=True)),
        **{named(f"q{order}"): value for order, value in enumerate(derivatives)},
    }


def random_states(count: int, seed: int) -> list[list[sp.Rational]]:
    """Ellipses and hyperbolas, inside and outside the tracker's orbit; the same on any machine."""
    draw = random.Random(seed).random
    scales = (1100,) * 3 + (1100,) * 3
    return [
        [sp.Rational(round(scale * (2 * draw() - 1)), 1000) for scale in scales]
        for _ in range(count)
    ]
