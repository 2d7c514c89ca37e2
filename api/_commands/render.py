"""`berncsg render`."""

import argparse
import re
from typing import Any

from ..render.tracing.camera import VIEWS, Camera
from ..runtime.errors import Error
from .inputs import add_input, model_from

_SECTION_NORMALS = {"x": (1, 0, 0), "y": (0, -1, 0), "z": (0, 0, 1)}  # so that coordinates grow to the right
_EFFECTS = ("shadows", "occlusion", "antialias")


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*(\d{1,20})(?:\s*[xX×,]\s*(\d{1,20}))?\s*", text)):
        raise argparse.ArgumentTypeError("give a width and a height in pixels, such as 1200x900")
    return int(match[1]), int(match[2] or match[1])


def _plane(text: str) -> tuple[str, float]:
    axis, _, level = text.lower().replace(" ", "").partition("=")
    try:
        return {name: name for name in _SECTION_NORMALS}[axis], float(level)
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError("give a plane across an axis, such as z=0.5") from None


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
    for effect in _EFFECTS:
        parser.add_argument(f"--no-{effect}", dest=effect, action="store_false")


def run(arguments: argparse.Namespace) -> None:
    if arguments.camera is None and (arguments.target or arguments.fov is not None):
        raise Error("--target and --fov describe a free camera. Give its position too, with --camera X Y Z.")
    model, view = model_from(arguments), arguments.view
    if arguments.section:
        axis, level = arguments.section
        section = model.section(_SECTION_NORMALS[axis], [level * (name == axis) for name in "xyz"])
        section.save(arguments.output, units=arguments.units)
        print(f"{arguments.output}: area {section.area:.6g}")
        return
    if arguments.camera:
        target = arguments.target or model.bounds.mean(axis=0)
        view = Camera(arguments.camera, target, fov=Camera.fov if arguments.fov is None else arguments.fov)
    options = {name: getattr(arguments, name) for name in ("orthographic", "background", *_EFFECTS)}
    width, height = model.render(arguments.output, arguments.size, view=view, **options).size
    print(f"{arguments.output}: {width} x {height} pixels")
