"""Kept until its importers have moved."""

from ..sweeps import extrusion

Extrusion = extrusion.Extrusion
