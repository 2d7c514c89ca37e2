"""Kept until its importers have moved."""

from ..derived import offset

Offset = offset.Offset
FlatOffset = offset.FlatOffset
