"""Kept until its importers have moved."""

from ..derived import projection

Shadow = projection.Projection
