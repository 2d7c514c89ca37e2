import numpy as np
import pytest
import pyvista
from PIL import Image

import berncsg as bc

BOUNDS = ((-1.1, -1.2, -1.3), (1.15, 1.25, 1.35))


def centers(voxels):
    return np.ix_(
        *(o + (np.arange(n) + 0.5) * p for o, n, p in zip(voxels.origin, voxels.shape, voxels.pitch, strict=True))
    )


def test_leaves_tile_the_bounds_and_bracket_the_volume():
    division = bc.Model(bc.sphere(1) - bc.cylinder(0.6, 3), BOUNDS).divide(size=0.05)
    volumes = np.ptp(division.bounds, axis=1).prod(axis=1)
    solid, air, unknown = np.bincount(division.state, volumes)
    assert solid + air + unknown == pytest.approx(np.ptp(BOUNDS, axis=0).prod())
    assert solid < 4 / 3 * np.pi * 0.8**3 < solid + unknown < 1.5 * 4 / 3 * np.pi * 0.8**3
    assert volumes * 2.0**division.depth == pytest.approx(volumes.sum())
    assert set(division.primitives[division.state == bc.UNKNOWN]) == {1, 2}
    assert f"{division.counts()[2]:,}" in str(division) and "primitives left" in str(division)


def test_a_flush_face_leaves_no_unknown_boxes():
    assert bc.Model(bc.box(1) - bc.box(1), BOUNDS).divide(depth=9).counts()[::2] == (0, 0)


@pytest.mark.parametrize("shape", [(37, 8, 61), (1, 90, 3), 40])
def test_filled_voxels_equal_a_dense_grid(shape):
    gyroid, quartic = bc.solid("sin(5x)cos(5y) + sin(5y)cos(5z) + z/2"), bc.solid("x^4 + x*y^3 + y^4 + z^4 - 1")
    voxels = bc.Model(~(gyroid ^ quartic) - bc.sphere(0.6) | bc.box(0.33), BOUNDS).voxelize(shape=shape)
    x, y, z = centers(voxels)
    same = (np.sin(5 * x) * np.cos(5 * y) + np.sin(5 * y) * np.cos(5 * z) + z / 2 < 0) == (
        x**4 + x * y**3 + y**4 + z**4 < 1
    )
    expected = same & (x * x + y * y + z * z > 0.36) | (np.maximum(np.maximum(abs(x), abs(y)), abs(z)) < 0.165)
    assert (voxels.filled == expected).all()
    assert expected[voxels.state == bc.SOLID].all() and not expected[voxels.state == bc.AIR].any()


def test_pitch_covers_the_bounds_and_centres_on_a_face_are_filled():
    voxels = bc.Model(bc.box((1, 1, 1)).translate((0.1, 0.7, 0))).voxelize(pitch=(0.25, 0.1, 0.3))
    assert voxels.shape == (4, 10, 4) and voxels.filled[:, :, :3].all() and not voxels.filled[:, :, 3].any()
    assert bc.Model(bc.box(1), ((-1, -1, -1), (1, 1, 1))).voxelize(pitch=1).filled.all()


def test_files_and_conversions_keep_the_axes(tmp_path):
    voxels = bc.Model(bc.box(bounds=((0, 0, 0), (1, 2, 3))), ((0, 0, 0), (4, 5, 6))).voxelize(pitch=(1, 1, 0.5))
    for name in ("a.npz", "a.VTI", "a.png"):
        voxels.save(tmp_path / name)
    archive = np.load(tmp_path / "a.npz")
    assert archive["filled"].sum() == 12 and (archive["state"] == voxels.state).all() and archive["pitch"][2] == 0.5
    assert pyvista.read(tmp_path / "a.VTI").threshold(0.5, scalars="filled").bounds == pytest.approx((0, 1, 0, 2, 0, 3))
    assert voxels.to_trimesh().bounds == pytest.approx(np.array([(0, 0, 0), (1, 2, 3)]))
    assert np.argwhere(np.asarray(Image.open(tmp_path / "a_005.png"))).tolist() == [[3, 0], [4, 0]]
    assert len(list(tmp_path.glob("*.png"))) == 12


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda model: model.voxelize(), "pitch= or"),
        (lambda model: model.voxelize(pitch=1e-300), "limit"),
        (lambda model: model.voxelize(shape=(4, 4)), "three"),
        (lambda model: model.voxelize(shape=2.5), "whole number"),
        (lambda model: model.voxelize(shape=4).save("a.txt"), ".npz"),
        (lambda model: model.divide(depth=-1), "depth"),
    ],
)
def test_bad_grids(call, words):
    with pytest.raises(bc.Error, match=words):
        call(bc.Model(bc.sphere(1)))
