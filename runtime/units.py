"""Units of length, which models do not have and some files do."""

from fractions import Fraction

from .checks import shown
from .errors import Error

# By the names that 3MF gives them.
MILLIMETRES = {
    "micron": Fraction(1, 1000),
    "millimeter": Fraction(1),
    "centimeter": Fraction(10),
    "meter": Fraction(1000),
    "inch": Fraction(254, 10),
    "foot": Fraction(3048, 10),
}
SYMBOLS = {"micron": "um", "millimeter": "mm", "centimeter": "cm", "meter": "m", "inch": "in", "foot": "ft"}
_SPELLINGS = {
    **{symbol: name for name, symbol in SYMBOLS.items()},
    **{name + ending: name for name in MILLIMETRES for ending in ("", "s")},
    **dict.fromkeys(("μm", "micrometer", "micrometers"), "micron"),
    "inches": "inch",
    "feet": "foot",
}


def unit_named(units: object) -> str | None:
    """The key of `MILLIMETRES` for any usual spelling of a unit. None stays None."""
    if units is None:
        return None
    name = _SPELLINGS.get(units.strip().casefold().replace("metre", "meter")) if isinstance(units, str) else None
    if name is None:
        raise Error(f"units must be one of {', '.join(SYMBOLS.values())}; not {shown(units)}.")
    return name


def conversion(source: str, target: str) -> float:
    """The factor that turns a length in the unit `source` into one in `target`."""
    return float(MILLIMETRES[source] / MILLIMETRES[target])
