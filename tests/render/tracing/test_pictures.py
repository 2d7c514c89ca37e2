"""Ray-traced pictures: what they show, and the options and files that they take."""

import io
from math import pi, radians, tan

import numpy as np
import pytest
from PIL import Image

import berncsg as bc
from berncsg.render.tracing import pictures

PLAIN = {"shadows": False, "occlusion": False, "antialias": False}


def pixels(shape, size=(80, 60), bounds=None, **options):
    return np.asarray(bc.Model(shape, bounds).render(size=size, **options), int)


def hues(image):
    """Which channel is strongest: 0, 1 or 2, or -1 where none is."""
    return np.where(np.ptp(image, axis=2) > 40, image.argmax(axis=2), -1)


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_ball_covers_what_the_camera_says(orthographic):
    camera = bc.Camera((0, -5, 0), fov=40)
    alpha = pixels(bc.sphere(1), (200, 150), view=camera, orthographic=orthographic, background="transparent")[..., 3]
    radius = 75 / tan(radians(20)) / (5 if orthographic else 24**0.5)
    assert alpha.sum() / 255 == pytest.approx(pi * radius**2, rel=1e-3)
    assert len(np.unique(alpha)) > 8


@pytest.mark.parametrize("size", [(90, 30), (30, 90)])
@pytest.mark.parametrize("orthographic", [False, True])
def test_framing_is_close_but_cuts_nothing(size, orthographic):
    shape, bounds = bc.box((3, 1, 2), center=(70, 3, -20)), [(-100,) * 3, (100,) * 3]
    seen = pixels(shape, size, bounds, orthographic=orthographic, background="transparent", **PLAIN)[..., 3] > 0
    assert not (seen[[0, -1]].any() or seen[:, [0, -1]].any())
    assert max(seen.any(axis=0).mean(), seen.any(axis=1).mean()) > 0.75


@pytest.mark.parametrize(
    ("view", "right", "up"),
    [("front", (1, 0, 0), 2), ("back", (-1, 0, 0), 2), ("right", (0, 1, 0), 2), ("top", (1, 0, 0), 1)],
)
def test_named_views(view, right, up):
    balls = [bc.sphere(0.3), bc.sphere(0.3, right).color("red"), bc.sphere(0.3, np.eye(3)[up]).color("blue")]
    seen = hues(pixels(balls, (60, 60), view=view, **PLAIN))
    assert (seen[45, 45], seen[15, 15], seen[15, 45]) == (0, 2, -1)


def test_cut_faces_and_caps_take_the_first_solids_colour():
    balls = bc.sphere(1).color("red") | bc.sphere(1, center=(1, 0, 0)).color("blue")
    options = {"size": (60, 60), "view": bc.Camera((0, 0, 5)), "orthographic": True, **PLAIN}
    is_in_red = np.hypot(*np.indices((60, 60)) - 29.5) < 26
    cut = hues(pixels(balls - bc.halfspace((0, 0, -1)), **options))
    capped = hues(pixels(balls, bounds=[(-3, -3, -3), (3, 3, 0)], **options))
    assert (cut[is_in_red] == 0).all() and cut[30, 59] == 2 and (cut == capped).all()
    assert (hues(pixels(balls - bc.halfspace((0, 0, -1)).color("lime"), **options))[is_in_red] == 1).all()


def test_shadows_and_occlusion_only_darken_what_is_near():
    scene, camera = bc.box((9, 9, 1), center=(0, 0, -1.5)) | bc.sphere(1), bc.Camera((0, 0, 18))
    plain, shaded = (pixels(scene, (60, 60), view=camera, **PLAIN | {"shadows": on})[..., 0] for on in (False, True))
    assert shaded[36, 36] < plain[36, 36] - 30 and (shaded[:22] == plain[:22]).all()
    occluded = pixels(scene, (60, 60), view=camera, **PLAIN | {"occlusion": True})[..., 0]
    assert occluded[30, 21] < occluded[30, 2] - 5


def test_the_hearts_equator_has_no_seam():
    heart = bc.solid("(x^2 + 9/4*y^2 + z^2 - 1)^3 - x^2*z^3 - 9/80*y^2*z^3")
    band = pixels(heart, (101, 101), view=bc.Camera((0, -6, 0)), orthographic=True, **PLAIN)[46:55, 20:45]
    assert np.abs(np.diff(band, 2, axis=0)).max() <= 4


def test_tiles_do_not_show(monkeypatch):
    shape = bc.box(1.5) - bc.sphere(1)
    whole = pixels(shape)
    monkeypatch.setattr(pictures, "_TILE", 17)
    assert (pixels(shape) == whole).all()


@pytest.mark.parametrize("suffix", pictures.SUFFIXES)
def test_formats(suffix, tmp_path):
    path = tmp_path / f"ball{suffix.upper()}"
    bc.Model(bc.sphere(1).color("red")).render(path, (40, 30), background="transparent")
    assert hues(np.asarray(Image.open(path).convert("RGB"), int))[15, 20] == 0


def test_notebooks_get_a_picture_or_else_text():
    assert Image.open(io.BytesIO(bc.box(1)._repr_png_())).format == "PNG"
    assert bc.halfspace((0, 0, 1))._repr_png_() is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (0, 10)}, "width must be"),
        ({"size": (10, 10**9)}, "height must be"),
        ({"size": (10_000, 10_000)}, "past the limit"),
        ({"size": (1, 2, 3)}, "size must be"),
        ({"size": "big"}, "width must be"),
        ({"background": "blurple"}, "unknown"),
        ({"view": "sideways"}, "view must be one of"),
        ({"view": (0, 0, 0)}, "view must not be zero"),
        ({"path": "ball.stl"}, "suffix must be"),
        ({"path": "missing/ball.png"}, "Cannot write"),
    ],
)
def test_bad_options_leave_no_file(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bc.Error, match=message):
        bc.Model(bc.sphere(1)).render(**{"path": "ball.png"} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"target": (0, 0, 5)}, "same point"), ({"up": (0, 0, 2)}, "line of sight"), ({"fov": 180}, "fov must be")],
)
def test_degenerate_cameras(options, message):
    with pytest.raises(bc.Error, match=message):
        bc.Camera((0, 0, 5), **options)
