"""Classical orbital elements, to and from a state, in any consistent units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Below this a node or a periapsis is rounding noise, and the angle is set to zero.
_UNDEFINED = 1e-11


@dataclass(frozen=True)
class Elements:
    """An orbit, with angles measured from the first axis and the plane of the first two.

    The semi-major axis is negative for a hyperbola and infinite for a parabola. An orbit in the
    reference plane has its node on the first axis; a circular one has its periapsis at the node.
    """

    semi_major_axis: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    periapsis_deg: float
    true_anomaly_deg: float


def _angle_deg(start: NDArray, end: NDArray, axis: NDArray) -> float:
    angle_deg = math.degrees(math.atan2(np.cross(start, end) @ axis, start @ end))
    return 0.0 if abs(angle_deg) < _UNDEFINED else angle_deg % 360


def _orbit_normal(position: NDArray, velocity: NDArray) -> NDArray:
    momentum = np.cross(position, velocity)
    if not momentum.any():
        # A straight fall lies in every plane through it; any one of them will do.
        momentum = np.cross(position, np.eye(3)[np.argmin(np.abs(position))])
    return momentum / np.linalg.norm(momentum)


def orbital_elements(state: ArrayLike, mu: float = 1.0) -> Elements:
    """The elements of the two-body orbit through `state` (position, then velocity)."""
    position, velocity = np.asarray(state, dtype=float).reshape(2, 3)
    radius = np.linalg.norm(position)
    normal = _orbit_normal(position, velocity)
    to_periapsis = np.cross(velocity, np.cross(position, velocity)) / mu - position / radius
    eccentricity = float(np.linalg.norm(to_periapsis))
    to_node = np.array([-normal[1], normal[0], 0.0])
    sine_of_inclination = float(np.linalg.norm(to_node))
    first_axis, _, pole = np.eye(3)
    if sine_of_inclination < _UNDEFINED:
        to_node = first_axis
    if eccentricity < _UNDEFINED:
        to_periapsis = to_node
    inverse_axis = float(2 / radius - velocity @ velocity / mu)
    return Elements(
        semi_major_axis=1 / inverse_axis if inverse_axis else math.inf,
        eccentricity=eccentricity,
        inclination_deg=math.degrees(math.atan2(sine_of_inclination, normal[2])),
        node_deg=_angle_deg(first_axis, to_node, pole),
        periapsis_deg=_angle_deg(to_node, to_periapsis, normal),
        true_anomaly_deg=_angle_deg(to_periapsis, position, normal),
    )


def _turn(angle_deg: float, about: int) -> NDArray:
    cosine, sine = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return np.roll([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]], about, axis=(0, 1))


def state_from_elements(elements: Elements, mu: float = 1.0) -> NDArray[np.float64]:
    """The position and velocity that `elements` describe."""
    eccentricity = elements.eccentricity
    semi_latus_rectum = elements.semi_major_axis * (1 - eccentricity**2)
    if eccentricity < 0 or not 0 < semi_latus_rectum < math.inf:
        raise ValueError(
            "An ellipse needs a positive semi-major axis and an eccentricity from 0 to below 1, "
            "and a hyperbola a negative semi-major axis and an eccentricity above 1."
        )
    anomaly = math.radians(elements.true_anomaly_deg)
    cosine, sine = math.cos(anomaly), math.sin(anomaly)
    if 1 + eccentricity * cosine <= 0:
        limit_deg = math.degrees(math.acos(-1 / eccentricity))
        raise ValueError(f"On this hyperbola the true anomaly stays within ±{limit_deg:.1f}°.")
    position = semi_latus_rectum / (1 + eccentricity * cosine) * np.array([cosine, sine, 0])
    velocity = math.sqrt(mu / semi_latus_rectum) * np.array([-sine, eccentricity + cosine, 0])
    to_frame = (
        _turn(elements.node_deg, about=2)
        @ _turn(elements.inclination_deg, about=0)
        @ _turn(elements.periapsis_deg, about=2)
    )
    return np.concatenate([to_frame @ position, to_frame @ velocity])
