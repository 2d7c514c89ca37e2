"""Kept until its importers have moved."""

from ..blends import beads

CurvedBead = beads.CurvedBead
RoundBead = beads.RoundBead
StraightBead = beads.StraightBead
PLANE = beads.SideKind.PLANE
CONE = beads.SideKind.CONE
CURVED = beads.SideKind.CURVED
