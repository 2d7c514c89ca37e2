"""Users' boxes with exact corners, and the variables that go with their axes."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ...runtime.checks import finite_array, shown
from ...runtime.errors import Error
from .expression import exact

Span: TypeAlias = tuple[Fraction, Fraction]


def exact_spans(bounds: object) -> list[Span]:
    """The exact range of each axis of `[lower corner, upper corner]`, or of `(lo, hi)`. Floats count as printed."""
    shape = finite_array(bounds, "bounds", "[lower corner, upper corner]").shape
    if shape[:1] != (2,) or len(shape) > 2 or 0 in shape:
        raise Error(f"bounds must be [lower corner, upper corner], not {shown(bounds)}.")
    corners = np.array(bounds, dtype=object).reshape(2, -1)
    spans = [(exact(lo, "A corner of bounds"), exact(hi, "A corner of bounds")) for lo, hi in corners.T]
    if any(lo >= hi for lo, hi in spans):
        lower, upper = (", ".join(map(str, corner)) for corner in corners)
        raise Error(f"bounds is an empty box: ({lower}) must be below ({upper}) on every axis.")
    return spans


def axis_names(used: Sequence[str], dimensions: int, chosen: Iterable[str] | None = None) -> tuple[str, ...]:
    """The variable of each axis: those chosen; else x, y, z if they cover the variables used; else those used."""
    spatial = tuple("xyz"[:dimensions])
    if chosen is None:
        names = spatial if len(spatial) == dimensions and set(used) <= set(spatial) else tuple(used)
    elif isinstance(chosen, str):
        words = chosen.replace(",", " ").split()
        names = tuple(words[0] if len(words) == 1 < dimensions else words)  # "xy" names two axes
    else:
        names = tuple(chosen) if np.iterable(chosen) else ("",)
    if not all(isinstance(name, str) and name.isidentifier() for name in names) or len(set(names)) < len(names):
        raise Error(f"variables must be distinct names, such as ('x', 'y'); not {shown(chosen)}.")
    if len(names) != dimensions:
        raise Error(
            f"bounds has {dimensions} axes, but the variables are {', '.join(names) or 'not named'}. "
            "Give each corner one number for each variable, or name the axes with `variables`."
        )
    if extra := [name for name in used if name not in names]:
        raise Error(f"The formula uses {', '.join(extra)}, but the variables here are {', '.join(names)}.")
    return names
