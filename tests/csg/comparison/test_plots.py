"""The pictures of a comparison of forms."""

import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import berncsg as bc
from berncsg.csg.comparison.plots import CELL_COLORS

SQUARE, CUBE = ((0, 0), (1, 1)), ((0, 0, 0), (1, 1, 1))


def test_each_colour_covers_its_fraction_of_the_cells(tmp_path):
    result = bc.compare("x^2 + y^2 - x - y + 0.34", SQUARE, 20, "power")
    result.plot(tmp_path / "cells.png")
    pixels = np.asarray(Image.open(tmp_path / "cells.png").convert("RGB")) / 255
    solid, air, unproved = ((pixels == to_rgb(color)).all(axis=2).sum() for color in list(CELL_COLORS.values())[:3])
    counts = result.counts("power")
    expected = np.array([counts[0], counts[2] - result.surface_count]) / counts[1]
    assert (solid / air, unproved / air) == pytest.approx(expected, rel=0.1)


def test_colours_differ_in_lightness_alone():
    lightness = [np.dot(np.power(to_rgb(color), 2.2), (0.21, 0.72, 0.07)) ** (1 / 3) for color in CELL_COLORS.values()]
    assert min(abs(a - b) for a, b in itertools.combinations(lightness, 2)) > 0.15


def test_slices_pass_through_the_point_and_boxes_show_their_near_faces(tmp_path):
    result = bc.compare("z - 0.1", CUBE, 4, "planar")
    boxes, across_z, across_y, _ = result.plot(tmp_path / "cells.svg", at=(0.5, 0.5, 0.9)).axes
    assert len(boxes.collections[0].get_paths()) == 16 + 4 + 4
    assert (across_z.images[0].get_array() == bc.AIR).all()
    assert across_y.images[0].get_array()[:, 0].tolist() == [3, bc.AIR, bc.AIR, bc.AIR]


def test_resolution_plots_the_counts_of_coarser_grids(tmp_path):
    figure = bc.compare("y - 0.3", SQUARE, depth=4, methods="power").plot(tmp_path / "counts.pdf", "resolution")
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[2, 2], [4, 4], [8, 8], [16, 16]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"path": "a.stl"}, ".png"),
        ({"kind": "pie"}, "kind"),
        ({"at": (2, 0, 0)}, "within"),
        ({"path": "no/a.png"}, "write"),
    ],
)
def test_bad_input_writes_nothing(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bc.Error, match=cause):
        bc.compare("1", CUBE, 2, "power").plot(**options)
    assert not list(tmp_path.iterdir())
