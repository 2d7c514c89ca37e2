"""Colours as users write them."""

from typing import Any, TypeAlias

import numpy as np

from ..runtime.checks import finite_array, shown
from ..runtime.errors import Error

Color: TypeAlias = tuple[int, int, int, int]

DEFAULT_COLOR: Color = (176, 184, 196, 255)


def parse_color(color: Any) -> Color:
    """A colour as red, green, blue and alpha from 0 to 255. Given numbers run to 1, unless one of them is larger."""
    wanted = 'a CSS name such as "teal", "#rrggbb", or 3 or 4 numbers from 0 to 1 or to 255'
    if isinstance(color, str):
        from PIL import ImageColor

        try:
            channels = np.array(ImageColor.getrgb(color.strip().replace(" ", "")), float)
        except ValueError:
            raise Error(f"The color {shown(color)} is unknown. Give {wanted}.") from None
    else:
        channels = finite_array(color, "color", wanted)
        if channels.shape not in ((3,), (4,)) or channels.min() < 0 or channels.max() > 255:
            raise Error(f"color must be {wanted}, not {shown(color)}.")
        channels *= 255 if channels.max() <= 1 else 1
    red, green, blue, alpha = (round(channel) for channel in [*channels.tolist(), 255][:4])
    return red, green, blue, alpha
