"""Certified real roots of a polynomial with rational coefficients.

FLINT isolates only all complex roots at once, which takes about ten times longer here than finding
the few real ones by continued fractions and Descartes' rule of signs.
"""

import operator
from typing import Any

import flint

BITS = 256
Interval = tuple[Any, Any]  # Two flint.fmpq

_PLUS_ONE = flint.fmpz_poly([1, 1])


def _sign_changes(coefficients: list[Any]) -> int:
    signs = [value > 0 for value in coefficients if value]
    return sum(map(operator.ne, signs, signs[1:]))


def _log2_root_bound(coefficients: list[Any]) -> int:
    """Every positive root is below 2 to this power (Kioustelidis' bound)."""
    *lower, leading = coefficients
    return 1 + max(
        -((leading.bit_length() - value.bit_length() - 1) // (len(lower) - power))
        for power, value in enumerate(lower)
        if value and (value > 0) != (leading > 0)
    )


def _isolate_positive(polynomial: Any) -> list[Interval]:
    """Open intervals, or single points, that each hold one root of a square-free polynomial."""
    found: list[Interval] = []
    # The positive roots x of each entry stand for the original's roots (a x + b) / (c x + d).
    pending = [(polynomial, 1, 0, 0, 1)]
    while pending:
        current, a, b, c, d = pending.pop()
        coefficients = current.coeffs()
        while not coefficients[0]:
            coefficients = coefficients[1:]
        changes = _sign_changes(coefficients)
        if changes == 1:
            ends = (
                flint.fmpq(2) ** -_log2_root_bound(coefficients[::-1]),
                flint.fmpq(2) ** _log2_root_bound(coefficients),
            )
            low, high = sorted((a * x + b) / (c * x + d) for x in ends)
            found.append((low, high))
        if changes <= 1:
            continue
        skip = max(-_log2_root_bound(coefficients[::-1]), 0)
        coefficients = [value << (skip * power) for power, value in enumerate(coefficients)]
        a, c = a << skip, c << skip
        if not sum(coefficients):
            found.append((flint.fmpq(a + b, c + d),) * 2)
        pending.append((flint.fmpz_poly(coefficients)(_PLUS_ONE), a, a + b, c, c + d))
        pending.append((flint.fmpz_poly(coefficients[::-1])(_PLUS_ONE), b, a + b, d, c + d))
    return found


def _narrowed(polynomial: Any, low: Any, high: Any) -> Any:
    """The root in an isolating interval to `BITS` bits. Certain signs keep it bracketed."""
    in_balls = flint.arb_poly(polynomial)

    def value_at(x: Any) -> Any:
        ball = in_balls(flint.arb(x))
        return ball if ball.rel_accuracy_bits() > 10 else flint.arb(polynomial(x))

    at_low, at_high = value_at(low), value_at(high)
    bits = 2
    while (high - low) * 2**BITS > low:
        if high > 4 * low:
            trials = [low * 2 ** (int(high / low).bit_length() // 2)]
        else:
            # Abbott's refinement: trust the secant to twice as many bits each time it is right.
            share = at_low / (at_low - at_high)
            cell = min((share * 2**bits).mid().floor().unique_fmpz(), 2**bits - 1)
            trials = [low + (high - low) * (cell + end) / 2**bits for end in (0, 1)]
        width = high - low
        for trial in trials:
            if low < trial < high:
                value = value_at(trial)
                if value.is_zero():
                    return trial
                if (value > 0) == (at_low > 0):
                    low, at_low = trial, value
                else:
                    high, at_high = trial, value
        bits = min(2 * bits, BITS // 2) if (high - low) * 2**bits <= width else max(bits // 2, 1)
    return low


def positive_roots(polynomial: Any) -> list[Any]:
    """The distinct positive roots of a flint.fmpq_poly, ascending, as `BITS`-bit rationals."""
    if polynomial.degree() < 1:
        return []
    square_free = (polynomial / polynomial.gcd(polynomial.derivative())).numer()
    with flint.ctx.workprec(3 * BITS):
        return sorted(_narrowed(square_free, *each) for each in _isolate_positive(square_free))


def real_roots(polynomial: Any) -> list[Any]:
    """The distinct real roots, ascending. A constant, even zero, has none."""
    if polynomial.degree() < 1:
        return []
    negative = [-root for root in positive_roots(polynomial(flint.fmpq_poly([0, -1])))]
    zero = [] if polynomial[0] else [flint.fmpq(0)]
    return [*negative[::-1], *zero, *positive_roots(polynomial)]
