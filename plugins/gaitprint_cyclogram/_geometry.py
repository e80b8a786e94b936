"""Measures of a loop in the plane. A loop is (points, 2), and its last point joins its first."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats

_SLICES = 400


def measure(loop: Floats, duration_s: float) -> dict[str, float]:
    """Return a loop's size, in the unit of its axes, and its inclinations, in degrees."""
    (xx, xy), (_, yy) = np.cov(loop.T, bias=True)
    perimeter = np.linalg.norm(loop - np.roll(loop, 1, axis=0), axis=1).sum()
    x_range, y_range = np.ptp(loop, axis=0)
    return {
        "perimeter": perimeter,
        "area": area(loop),
        # A point that goes round an ellipse has a variance of half of each semi-axis squared.
        "ellipse_area": 2 * np.pi * np.sqrt(max(xx * yy - xy**2, 0)),
        "x_range": x_range,
        "y_range": y_range,
        "mean_speed": perimeter / duration_s,
        "y_on_x_deg": np.degrees(np.arctan2(xy, xx)),
        "x_on_y_deg": float(nearest_turn(np.degrees(np.arctan2(yy, xy)), 0)),
        "pca_deg": inclination(loop),
    }


def area(loop: Floats) -> float:
    """Return the area enclosed, slice by slice, so that a figure of eight's lobes add up."""
    (x, y), (next_x, next_y) = loop.T, np.roll(loop, -1, axis=0).T
    thickness = np.ptp(y) / _SLICES
    levels = y.min() + thickness * (np.arange(_SLICES)[:, None] + 0.5)
    level, edge = np.nonzero((y > levels) != (next_y > levels))
    rise = (next_y - y)[edge]
    crossings = x[edge] + (levels[level, 0] - y[edge]) * (next_x - x)[edge] / rise
    order = np.lexsort((crossings, level))
    # The winding number is back at zero after the last crossing of each slice.
    is_inside = np.cumsum(np.sign(rise[order]))[:-1] != 0
    return float(np.diff(crossings[order])[is_inside].sum() * thickness)


def inclination(points: Floats) -> float:
    """Return the angle from the x axis to the covariance's first eigenvector, from -90 to 90."""
    x, y = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    return float(nearest_turn(np.degrees(np.arctan2(y, x)), 0))


def mean_inclination(inclinations: Floats) -> float:
    """Average the directions of axes, for which 89 and -89 degrees are neighbours."""
    return float(np.degrees(np.angle(np.exp(2j * np.radians(inclinations)).sum())) / 2)


def nearest_turn(inclinations: Floats | float, centre: Floats | float) -> Floats:
    """Wrap axis angles, modulo 180 degrees, to within 90 degrees of `centre`."""
    return np.asarray(centre + 90 - (centre + 90 - inclinations) % 180, np.float64)
