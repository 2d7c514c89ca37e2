"""Recognize a call that was written as for another modeller, and say how it is written here."""

import inspect
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .checks import shown

# Other modellers' keywords, each with those of ours that it may stand for.
_SYNONYMS = {
    **dict.fromkeys(("r", "r1", "d", "d1", "diameter"), ("radius", "distance")),
    **dict.fromkeys(("r2", "d2"), ("top_radius",)),
    **dict.fromkeys(("h", "length"), ("height",)),
    **dict.fromkeys(("a", "angle"), ("degrees",)),
    **dict.fromkeys(("centre", "centered", "centred"), ("center",)),
    "v": ("axis", "offset", "factor", "normal"),
    "extents": ("size",),
    "scale": ("taper",),
    "delta": ("distance",),
    "n": ("count", "sides"),
}
_DIAMETERS = ("d", "d1", "d2", "diameter")
_FACET_COUNTS = ("fn", "_fn", "segments", "sections", "circular_segments")
# Parameters that hold a number for each axis, with the number that leaves an axis alone.
_VECTORS = {"size": None, "radii": None, "offset": 0, "normal": 0, "factor": 1}


def advice_for(function: Callable[..., Any], positional: Sequence[Any], keywords: dict[str, Any]) -> str | None:
    """A message that corrects a failed call, or None if no other modeller's habit explains the failure."""
    return _Call(function, positional, keywords).advice()


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _are_numbers(value: object, counts: tuple[int, ...]) -> bool:
    """Whether a value is a list, tuple or array of numbers, with one of these lengths."""
    listed = value.tolist() if isinstance(value, np.ndarray) and value.size in counts else value
    return isinstance(listed, list | tuple) and len(listed) in counts and all(map(_is_number, listed))


def _written(value: Any) -> str:
    """A value as it would be typed in a call."""
    if _are_numbers(value, (2, 3)):
        return f"({', '.join(map(_written, value))})"
    return f"{float(value):.12g}" if _is_number(value) else shown(value)


class _Call:
    """A failed call, which is corrected one habit at a time."""

    def __init__(self, function: Callable[..., Any], positional: Sequence[Any], keywords: dict[str, Any]) -> None:
        self.parameters = list(inspect.signature(function).parameters)
        is_method = self.parameters[:1] == ["self"]
        if is_method:
            self.parameters, positional = self.parameters[1:], positional[1:]
        self.name = ("." if is_method else "bc.") + function.__name__
        self.is_flat = function.__qualname__.startswith("Profile.")
        self.positional, self.keywords = list(positional), dict(keywords)
        self.reasons: list[str] = []

    def advice(self) -> str | None:
        self._rename_keywords()
        self._gather_numbers()
        self._drop_center_flag()
        if turns := self._turns():
            return f"rotate takes one angle and an axis. Write {turns}."
        if not self.reasons:
            return None
        listed = [*map(_written, self.positional), *(f"{k}={_written(v)}" for k, v in self.keywords.items())]
        return f"{' '.join(self.reasons)} Write {self.name}({', '.join(listed)})."

    def _rename_keywords(self) -> None:
        if self.name == "bc.cylinder" and {"r2", "d2"} & set(self.keywords):
            self.name, self.parameters = "bc.cone", ["radius", "height", "top_radius", "center"]
        unknown = []
        for word in [word for word in self.keywords if word not in self.parameters]:
            if word in _FACET_COUNTS:
                del self.keywords[word]
                self.reasons.append("Round shapes have no count of facets; a mesh takes a tolerance.")
            elif ours := [name for name in _SYNONYMS.get(word, ()) if name in self.parameters]:
                value = self.keywords.pop(word)
                is_halved = word in _DIAMETERS and "radius" in ours[0] and _is_number(value)
                self.keywords[ours[0]] = value / 2 if is_halved else value
                unknown.append(f"{word}=")
        if unknown:
            self.reasons.append(f"There is no {' or '.join(unknown)} here.")

    def _gather_numbers(self) -> None:
        """Put separate numbers, as in `box(1, 2, 3)` or `translate(z=1)`, into one argument."""
        first = self.parameters[0] if self.parameters else ""
        if first not in _VECTORS:
            return
        if _are_numbers(self.positional, (2, 3)):
            self.positional = [tuple(self.positional)]
        elif not self.positional and {"x", "y", "z"} & set(self.keywords):
            is_flat = self.is_flat or (_VECTORS[first] is None and "z" not in self.keywords)
            axes = "xy" if is_flat else "xyz"
            self.positional = [tuple(self.keywords.pop(axis, _VECTORS[first]) for axis in axes)]
        else:
            return
        self.reasons.append(f"The numbers of {first} go together, in one argument.")

    def _drop_center_flag(self) -> None:
        given = dict(zip(self.parameters, self.positional, strict=False)) | self.keywords
        if not isinstance(flag := given.get("center"), bool):
            return
        if "center" in self.keywords:
            del self.keywords["center"]
        else:
            del self.positional[self.parameters.index("center") :]
        self.reasons.append("Shapes are centred on the origin unless placed, and center is a point, not True or False.")
        if flag:
            return
        # Elsewhere, `center=False` stands a shape on the origin, or puts its corner there.
        if "bottom" in self.parameters:
            self.keywords["bottom"] = 0
        elif "center" in self.parameters and _is_number(given.get("height")):
            self.keywords["center"] = (0, 0, given["height"] / 2)
        elif "center" in self.parameters and (_is_number(size := given.get("size")) or _are_numbers(size, (2, 3))):
            self.keywords["center"] = np.resize(np.array(size) / 2, 3 if self.name == "bc.box" else 2)

    def _turns(self) -> str | None:
        """The calls that stand for `rotate` with three angles, which turns about x, then y, then z. Else None."""
        angles = self.positional[0] if len(self.positional) == 1 else self.keywords.get("degrees", self.positional)
        if self.name != ".rotate" or not _are_numbers(angles, (3,)):
            return None
        if self.is_flat:
            return f".rotate({_written(angles[2])}) for a profile, which turns only about z"
        turns = [f'.rotate({_written(angle)}, "{axis}")' for angle, axis in zip(angles, "xyz", strict=True) if angle]
        return "".join(turns) or '.rotate(0, "z")'
