"""The plane of r and r.v: how much of it to draw, and where p1 or p2 changes sign in it."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyvander

from rangeonly.solver.polynomials import equations

if TYPE_CHECKING:
    from rangeonly.solver.result import Solution


def window(solution: "Solution") -> tuple[float, float]:
    """The largest r and |r.v| to draw: every orbit, and the rejected pairs that are not remote."""
    furthest = 1 + float(np.sqrt(solution.m[0]))
    kept = [abs(c.r_dot_v) for c in solution.candidates if c.kept]
    fastest = max([1.0, *kept])
    near = [c for c in solution.candidates if c.r < 2 * furthest and abs(c.r_dot_v) < 5 * fastest]
    return (
        1.05 * max([furthest, *(c.r for c in near)]),
        1.25 * max([fastest, *(abs(c.r_dot_v) for c in near)]),
    )


def balance(table: np.ndarray, radii: np.ndarray, products: np.ndarray) -> np.ma.MaskedArray:
    """A polynomial on a grid with a row for each r.v, divided by the size of its terms.

    The division keeps the sign and evens out a range of many decades.
    """
    with np.errstate(all="ignore"):
        across, up = polyvander(radii, len(table) - 1).T, polyvander(products, len(table.T) - 1)
        return np.ma.masked_invalid(
            (up @ table.T @ across) / (abs(up) @ abs(table.T) @ abs(across))
        )


def about_unit_radius(m: np.ndarray) -> list[np.ndarray]:
    """p1 and p2 by powers of r - 1 and r.v. Near r = 1, powers of r cancel to rounding noise."""
    system, tables = equations(m), []
    for polynomial in (system.p1, system.p2):
        r, *others = polynomial.context().gens()
        tables.append(np.zeros((30, 5)))
        for powers, coefficient in polynomial.compose(r + 1, *others).terms():
            tables[-1][int(powers[0]), int(powers[1])] = float(coefficient)
    return tables
