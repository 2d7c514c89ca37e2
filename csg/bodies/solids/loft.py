"""Kept until its importers have moved."""

from ..lofts import loft

Loft = loft.Loft
