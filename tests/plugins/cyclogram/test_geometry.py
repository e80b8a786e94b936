import numpy as np
import pytest
from scipy.special import ellipe

from gaitprint_cyclogram._diagrams import (
    choose_diagrams,
    differentiated,
    figures_of,
    loops_of,
)
from gaitprint_cyclogram._geometry import area, measure
from gaitprint_cyclogram._symmetry import between_legs, in_step
from tests.plugins.cyclogram.loops import HIP_KNEE, ellipse, leg, phases, walk_of

BOTH_LEGS = (*HIP_KNEE, "hip_left_deg", "knee_left_deg")


@pytest.mark.parametrize("inclination", [-80, -45, -10, 0, 30, 45, 60, 90])
@pytest.mark.parametrize("direction", [1, -1])
def test_an_ellipse_gives_its_known_figures(inclination, direction):
    figures = measure(ellipse(30, 12, inclination, direction * phases(length=400)), 1.25)

    cos, sin = np.cos(np.radians(inclination)), np.sin(np.radians(inclination))
    xx, yy = (30 * cos) ** 2 + (12 * sin) ** 2, (30 * sin) ** 2 + (12 * cos) ** 2
    xy = (30**2 - 12**2) * cos * sin
    perimeter = 4 * 30 * ellipe(1 - (12 / 30) ** 2)
    assert np.sin(np.radians(figures["pca_deg"] - inclination)) == pytest.approx(0, abs=1e-9)
    assert figures["area"] == pytest.approx(np.pi * 30 * 12, rel=1e-3)
    assert figures["ellipse_area"] == pytest.approx(np.pi * 30 * 12)
    assert figures["perimeter"] == pytest.approx(perimeter, rel=1e-3)
    assert figures["mean_speed"] == pytest.approx(perimeter / 1.25, rel=1e-3)
    assert (figures["x_range"], figures["y_range"]) == pytest.approx(
        2 * np.sqrt([xx, yy]), rel=1e-3
    )
    assert np.tan(np.radians(figures["y_on_x_deg"])) == pytest.approx(xy / xx, abs=1e-9)
    assert np.tan(np.radians(90 - figures["x_on_y_deg"])) == pytest.approx(xy / yy, abs=1e-9)


def test_the_papers_equation_7_misses_the_principal_axis():
    loop = ellipse(30, 12, 40, phases())
    (xx, xy), (_, yy) = np.cov(loop.T)
    assert np.degrees(np.arctan(xy / (xx - yy))) == pytest.approx(70.6, abs=0.1)
    assert measure(loop, 1)["pca_deg"] == pytest.approx(40)


def test_the_lobes_of_an_eight_add_up():
    phase = phases(length=400)
    assert area(np.column_stack([np.sin(phase), np.sin(2 * phase)])) == pytest.approx(
        8 / 3, rel=1e-3
    )


@pytest.mark.parametrize("loop", [ellipse(30, 0, 0, phases()), np.ones((100, 2))])
def test_a_flat_loop_has_finite_figures_and_no_area(loop):
    figures = measure(loop, 1)
    assert np.isfinite(list(figures.values())).all()
    assert figures["area"] == figures["ellipse_area"] == 0


def test_inclinations_on_both_sides_of_the_vertical_average_near_it():
    figures = figures_of([ellipse(30, 12, angle, phases()) for angle in (84, -88)], 100)
    assert figures["pca_deg"] == pytest.approx([84, 92])
    assert figures["x_on_y_deg"].mean() == pytest.approx(88.3, abs=0.1)


@pytest.mark.parametrize(
    ("quantity", "order"), [("angle", 0), ("velocity", 1), ("acceleration", 2)]
)
def test_derivatives_scale_an_ellipse_by_its_frequency(quantity, order):
    walk = differentiated(walk_of(ellipse(30, 12, 30, phases(5))), quantity)
    figures = figures_of(loops_of(walk, HIP_KNEE), walk.rate_hz)
    assert figures["area"][2] == pytest.approx(
        np.pi * 30 * 12 * (2 * np.pi) ** (2 * order), rel=0.01
    )
    assert figures["pca_deg"][2] == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(("scale", "index"), [(1, 0), (0.8, -200 * 0.2 / 1.8)])
def test_symmetry_shows_a_left_leg_that_moves_less(scale, index):
    samples = np.hstack([leg(phases(3)), scale * leg(phases(3, start=np.pi))])
    walk, diagrams = walk_of(samples, channels=BOTH_LEGS), choose_diagrams(BOTH_LEGS)

    (legs,) = between_legs({d: figures_of(loops_of(walk, d), 100) for d in diagrams}).values()
    assert legs["perimeter_percent"] == pytest.approx([index] * 3, abs=1e-6)
    assert legs["pca_deg"] == pytest.approx([0] * 3, abs=1e-6)
    hips, knees = in_step(walk, diagrams).values()
    assert hips["pca_deg"] == pytest.approx([np.degrees(np.arctan(1 / scale))] * 3)
    assert knees["area"] == pytest.approx([0] * 3, abs=1e-6)
    difference = (1 - scale) * np.sqrt(np.mean(samples[:, 1] ** 2))
    assert knees["rms_difference"] == pytest.approx([difference] * 3, abs=1e-6)
