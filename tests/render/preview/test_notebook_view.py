"""`show()` in a notebook: its picture, and its page in a real browser with no network."""

import base64
import io
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import berncsg as bc

NAME = '</script><img src=x onerror="document.title=1">&amp;$x$'
MODEL = bc.box((8, 4, 2)).color("red").named(NAME) | bc.sphere(1.5, (2, 0, -2)).color("blue")
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=lambda data, raw: outputs.append(data)))
    monkeypatch.setenv("BERNCSG_PROGRESS", "0")
    return lambda shape, **options: shape.show(**options) or outputs.pop()


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def blue(image):
    return (image[..., 2] - image[..., 0] > 60).mean()


def test_the_picture_hides_what_is_behind(shown):
    image = pixels(
        base64.b64decode(shown(bc.sphere(2).color("red") | bc.box(1, (-2, 3, -2)).color("blue"))["image/png"])
    )
    assert blue(image) == 0 and (image[..., 1] < 128).sum() == pytest.approx(np.pi * (480 / 2.3) ** 2, rel=0.02)
    assert "unknown: " in shown(MODEL, boxes=4)["text/html"]


@pytest.mark.skipif(not BROWSER, reason="no browser is installed")
def test_it_turns_in_a_browser(shown):
    playwright, output = pytest.importorskip("playwright.sync_api"), shown(MODEL)
    picture, events = pixels(base64.b64decode(output["image/png"])), []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=QUIET.split())
        still = browser.new_page(java_script_enabled=False, offline=True)
        still.set_content(output["text/html"])
        assert np.abs(pixels(still.locator("img").screenshot())[:480] - picture).mean() < 1

        page = browser.new_page(offline=True)
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", lambda error: events.append(error))
        page.set_content(output["text/html"] * 2)  # as when an output is copied
        canvas = page.locator("canvas").first
        assert page.locator("canvas").count() == 2 and page.locator("code").first.inner_text() == NAME
        assert np.abs(pixels(canvas.screenshot())[:480] - picture).mean() < 1.5
        page.mouse.move(300, 400)
        page.mouse.down()
        page.mouse.move(300, 200)
        page.mouse.up()
        page.evaluate("new Promise(requestAnimationFrame)")
        assert blue(pixels(canvas.screenshot())) > max(2 * blue(picture), 0.05)
        assert not events and page.title() == ""
        browser.close()
