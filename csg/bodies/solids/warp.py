"""Kept until its importers have moved."""

from ..derived import warp

Twist = warp.Twist
Bend = warp.Bend
