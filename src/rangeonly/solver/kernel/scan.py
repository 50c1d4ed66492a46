"""Guesses, from a scan along the one curve on which m0..m5 all hold.

Fix the angle between the line of sight and R, and so r. Then m0..m2 give d.d, d.u and u.u; m3
confines (d.T, u.R) to a line; and m4 and m5, both linear in u.T, leave a cubic along that line.
It is the paper's p1, but measured along the line, so that nothing is divided by r³ - 1 or by β.
"""

import math

import numpy as np

from rangeonly.solver.kernel.compiler import Array, Floats, compiled
from rangeonly.solver.kernel.formulas import m3_terms, m4_and_m5_terms
from rangeonly.solver.kernel.points import gravity_at, speed_unit
from rangeonly.solver.kernel.roots import cubic_near_roots, value_at

# A node's three branches are each (d.T, u.R, u.T, misfit), scaled so that real orbits lie within ±1.
Node = tuple[Floats, Floats, Floats]
REACH = 1.7
MOST_HALVINGS = 14
MOST_GUESSES = 2000


@compiled
def _slice_at(m: Floats, angle: float) -> tuple[Floats, Floats, float]:
    """The products that the angle fixes (the rest are zero), gravity, and the unit of speed."""
    d_r = math.sqrt(m[0]) * math.cos(angle)
    excess = 2 * d_r + m[0]
    gravity = gravity_at(max(1 + excess, 1e-12), excess)
    u_u = m[2] / 2 + gravity[0] * m[0] + gravity[1] * d_r
    return (d_r, 0.0, 0.0, 0.0, m[0], m[1] / 2, u_u), gravity, speed_unit(m[0], u_u)


@compiled
def _branch(m4: Floats, m5: Floats, line: Floats, step: float, speed: float) -> Floats:
    """The u.T that best meets both m4 and m5 at a step along the line, and how badly it does."""
    rest4, rest5 = value_at(m4[:4] + (0.0,), step), value_at(m5[:4] + (0.0,), step)
    slope4, slope5 = m4[4] * speed, (m5[4] + m5[5] * step) * speed
    size4 = 1 / (abs(m4[0]) + abs(m4[1]) + abs(m4[2]) + abs(slope4))
    size5 = 1 / (abs(m5[0]) + abs(m5[1]) + abs(m5[2]) + abs(m5[3]) + abs(slope5))
    rest4, slope4, rest5, slope5 = rest4 * size4, slope4 * size4, rest5 * size5, slope5 * size5
    u_t = -(rest4 * slope4 + rest5 * slope5) / (slope4 * slope4 + slope5 * slope5)
    misfit = abs(rest4 + slope4 * u_t) + abs(rest5 + slope5 * u_t)
    return (line[0] + step * line[1], line[2] + step * line[3], u_t, misfit)


@compiled
def _node_at(m: Floats, angle: float) -> Node:
    products, gravity, speed = _slice_at(m, angle)
    length = math.sqrt(m[0])
    constant, by_d_t, by_u_r = m3_terms(products, gravity)
    inverse_norm = 1 / math.sqrt((by_d_t * length) ** 2 + (by_u_r * speed) ** 2)
    normal = (by_d_t * length * inverse_norm, by_u_r * speed * inverse_norm)
    offset = (m[3] - constant) * inverse_norm
    line = (offset * normal[0], -normal[1], offset * normal[1], normal[0])
    m4, m5 = m4_and_m5_terms(
        products, gravity, (line[0] * length, line[1] * length, line[2] * speed, line[3] * speed)
    )
    m4, m5 = (m4[0] - m[4],) + m4[1:], (m5[0] - m[5],) + m5[1:]
    cubic = (
        m4[4] * m5[0] - m4[0] * m5[4],
        m4[4] * m5[1] - m4[1] * m5[4] - m4[0] * m5[5],
        m4[4] * m5[2] - m4[2] * m5[4] - m4[1] * m5[5],
        m4[4] * m5[3] - m4[2] * m5[5],
        0.0,
    )
    first, second, third = cubic_near_roots(cubic, REACH, 1e-3)
    return (
        _branch(m4, m5, line, first, speed),
        _branch(m4, m5, line, second, speed),
        _branch(m4, m5, line, third, speed),
    )


@compiled
def _jumps_past_orbits(before: Node, after: Node, stride: float) -> bool:
    """Whether a branch moves more than `stride` through the region where real orbits lie."""
    for branch in range(3):
        a, b = before[branch], after[branch]
        jump, outside = 0.0, False
        for axis in range(3):
            jump = max(jump, abs(a[axis] - b[axis]))
            outside |= min(a[axis], b[axis]) > 1.2 or max(a[axis], b[axis]) < -1.2
        if jump > stride and not outside:
            return True
    return False


@compiled
def _add_guesses(
    m: Floats, angle: float, node: Node, stride: float, guesses: Array, count: int
) -> int:
    """Keep the branches that are nearly real orbits and not too like a recent guess."""
    products, _, speed = _slice_at(m, angle)
    length = math.sqrt(m[0])
    for y, a, b, misfit in node:
        x = products[0] / length
        z_z = 1 - x * x - y * y
        z_w = products[5] / (length * speed) - x * a - y * b
        w_w = products[6] / (speed * speed) - a * a - b * b
        off_cone = abs((z_z + w_w) / 2 - math.sqrt((z_z - w_w) ** 2 / 4 + z_w * z_w))
        if not (off_cone < 0.2 + stride and misfit < 0.1) or count == MOST_GUESSES:
            continue
        in_plane = (x * length, y * length, a * speed, b * speed)
        guess = in_plane + (z_z * length * length, z_w * length * speed, w_w * speed * speed)
        nearest = math.inf
        for recent in range(max(count - 6, 0), count):
            in_position = abs(guess[0] - guesses[recent, 0]) + abs(guess[1] - guesses[recent, 1])
            in_velocity = abs(guess[2] - guesses[recent, 2]) + abs(guess[3] - guesses[recent, 3])
            nearest = min(nearest, in_position / length + in_velocity / speed)
        if nearest > stride / 4:
            for axis in range(7):
                guesses[count, axis] = guess[axis]
            count += 1
    return count


@compiled
def scan(m: Floats, intervals: int, guesses: Array, count: int) -> int:
    """Append guesses from the curve, halving each interval of angle where it moves quickly."""
    stride = 6 / intervals
    angle, node = 0.0, _node_at(m, 0.0)
    count = _add_guesses(m, angle, node, stride, guesses, count)
    # The far ends of the intervals still to be crossed, the nearest last.
    pending = np.empty((MOST_HALVINGS + 1, 13))
    for interval in range(1, intervals + 1):
        depth, next_angle = 0, math.pi * interval / intervals
        next_node = _node_at(m, next_angle)
        smallest = (next_angle - angle) * 1.5 / 2**MOST_HALVINGS
        while depth >= 0:
            if next_angle - angle > smallest and _jumps_past_orbits(node, next_node, stride):
                saved = next_node[0] + next_node[1] + next_node[2] + (next_angle,)
                for item in range(13):
                    pending[depth, item] = saved[item]
                depth, next_angle = depth + 1, (angle + next_angle) / 2
                next_node = _node_at(m, next_angle)
                continue
            angle, node, depth = next_angle, next_node, depth - 1
            count = _add_guesses(m, angle, node, stride, guesses, count)
            if depth >= 0:
                p = pending[depth]
                next_node = (
                    (p[0], p[1], p[2], p[3]),
                    (p[4], p[5], p[6], p[7]),
                    (p[8], p[9], p[10], p[11]),
                )
                next_angle = p[12]
    return count
