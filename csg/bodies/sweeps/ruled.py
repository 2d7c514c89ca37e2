"""Kept until its importers have moved."""

from ..lofts import ruled_loft

RuledLoft = ruled_loft.RuledLoft
