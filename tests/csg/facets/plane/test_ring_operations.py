"""Booleans, hulls and offsets of rings, and the curves that their edges keep."""

import numpy as np
import pytest
import shapely

from berncsg.csg.bodies.base import FacetOptions
from berncsg.csg.bodies.profiles.disc import Disc
from berncsg.csg.facets.derived.hulls import hull_of_rings
from berncsg.csg.facets.derived.joins import Join, offset_rings, with_joins
from berncsg.csg.facets.plane.ring_booleans import combined, heights_over, on_true_curves
from berncsg.csg.facets.plane.rings import ring_copies, ring_of, split_copies
from berncsg.csg.facets.surfaces import SurfaceKind

ELL = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], float)


def unit_discs(*xs, sides=16):
    matrices = np.tile(np.eye(4), (len(xs), 1, 1))
    matrices[:, 0, 3] = xs
    return split_copies(ring_copies(Disc(1.0).facets(FacetOptions(0.1, 0.1, sides), []), matrices), len(xs))


def largest_height(rings):
    """The furthest that either end of any edge is from that edge's true curve."""
    edges = np.arange(len(rings.points))
    return max(np.abs(heights_over(rings, edges, rings.points[ends])[0]).max() for ends in (edges, rings.following))


def test_a_hull_keeps_its_parts_arcs_and_joins_them_by_lines():
    hull = hull_of_rings(unit_discs(0, 5), np.empty((0, 2)))
    is_line = hull.of_edges("kind") == SurfaceKind.FLAT
    assert np.allclose(np.abs(hull.steps[is_line]), [(5, 0), (5, 0)]) and (~is_line).sum() == 16
    assert largest_height(hull) < 1e-14


@pytest.mark.parametrize("gap", [0.05, 0.7, 1.3, 1.9])
def test_a_lens_gets_its_true_corners_and_leaves_its_source_alone(gap):
    lens = combined("intersection", unit_discs(0, gap), [], 0.0)
    points, labels = lens.points.copy(), lens.labels.copy()
    true = on_true_curves(lens)
    assert true.points[true.points[:, 1].argmax()] == pytest.approx((gap / 2, np.sqrt(1 - gap**2 / 4)))
    assert largest_height(true) < 1e-11
    assert np.array_equal(lens.points, points) and np.array_equal(lens.labels, labels)


@pytest.mark.parametrize("distance", [0.2, -0.2])
@pytest.mark.parametrize("join, style", [(Join(miter_limit=5.0), "mitre"), (Join(), "bevel")])
def test_sharp_offsets_match_shapely(distance, join, style):
    expected = shapely.Polygon(ELL).buffer(distance, join_style=style)
    assert with_joins(ring_of(ELL), distance, join, 0.01).area == pytest.approx(expected.area)


def test_a_round_offset_names_the_arc_at_each_corner_that_opens():
    grown = offset_rings(ring_of(ELL), 0.2, 1e-3)
    centers = grown.of_edges("origin")[grown.of_edges("kind") == SurfaceKind.EXTRUDED]
    assert set(map(tuple, centers)) == set(map(tuple, ELL)) - {(1, 1)}
    assert largest_height(grown) < 1e-9
