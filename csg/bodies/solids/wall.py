"""Kept until its importers have moved."""

from ..endless import wall

Wall = wall.Wall
