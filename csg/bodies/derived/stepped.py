"""Kept until its importers have moved."""

from ..sweeps import stepped_revolution

SteppedRevolution = stepped_revolution.SteppedRevolution
