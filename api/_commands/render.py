"""`berncsg render`: write a picture of a model, or of a section through it."""

import argparse
import re
from contextlib import suppress
from typing import Any

from .._model import Model
from ..render.tracing.camera import VIEWS, Camera
from ..runtime.errors import Error
from .inputs import add_input, model_from

_SECTION_NORMALS = {"x": (1, 0, 0), "y": (0, -1, 0), "z": (0, 0, 1)}  # so that coordinates grow to the right
_EFFECTS = {"shadows": "cast no shadows", "occlusion": "do not darken crevices", "antialias": "do not smooth edges"}


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*(\d{1,20})(?:\s*[xX×,]\s*(\d{1,20}))?\s*", text)):
        raise argparse.ArgumentTypeError("give a width and a height in pixels, such as 1200x900")
    return int(match[1]), int(match[2] or match[1])


def _plane(text: str) -> tuple[str, float]:
    axis, _, level = text.lower().replace(" ", "").partition("=")
    if axis in _SECTION_NORMALS:
        with suppress(ValueError):
            return axis, float(level)
    raise argparse.ArgumentTypeError("give a plane across an axis, such as z=0.5")


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    point: dict[str, Any] = {"nargs": 3, "type": float, "metavar": ("X", "Y", "Z")}
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=".png, .jpg or .webp; .svg for a section")
    parser.add_argument("--size", type=_size, default=(800, 600), metavar="WxH", help="in pixels (default: 800x600)")
    view = parser.add_mutually_exclusive_group()
    view.add_argument(
        "--view", choices=[*VIEWS, *"xyz", "-x", "-y", "-z"], default="default", help="frame the model from this side"
    )
    view.add_argument("--camera", **point, help="put the camera here")
    view.add_argument("--section", type=_plane, metavar="AXIS=LEVEL", help="draw this plane's slice instead")
    parser.add_argument("--target", **point, help="what --camera looks at (default: the model's middle)")
    parser.add_argument("--fov", type=float, metavar="DEGREES", help="the angle that --camera sees, bottom to top")
    parser.add_argument("--orthographic", action="store_true", help="without perspective")
    parser.add_argument("--background", default="white", metavar="COLOR", help='a colour, or "transparent"')
    for effect, summary in _EFFECTS.items():
        parser.add_argument(f"--no-{effect}", dest=effect, action="store_false", help=summary)


def run(arguments: argparse.Namespace) -> None:
    if arguments.camera is None and (arguments.target or arguments.fov is not None):
        raise Error("--target and --fov describe a free camera. Give its position too, with --camera X Y Z.")
    model = model_from(arguments)
    if arguments.section:
        _write_section(model, arguments)
    else:
        _write_picture(model, arguments)


def _write_section(model: Model, arguments: argparse.Namespace) -> None:
    axis, level = arguments.section
    section = model.section(_SECTION_NORMALS[axis], [level if name == axis else 0.0 for name in "xyz"])
    section.save(arguments.output, units=arguments.units)
    print(f"{arguments.output}: area {section.area:.6g}")


def _write_picture(model: Model, arguments: argparse.Namespace) -> None:
    view = arguments.view
    if arguments.camera:
        target = arguments.target or model.bounds.mean(axis=0)
        view = Camera(arguments.camera, target, fov=Camera.fov if arguments.fov is None else arguments.fov)
    options = {name: getattr(arguments, name) for name in ("orthographic", "background", *_EFFECTS)}
    width, height = model.render(arguments.output, arguments.size, view=view, **options).size
    print(f"{arguments.output}: {width} x {height} pixels")
