"""Kept until its importers have moved."""

from ..sweeps import pipe

Pipe = pipe.Pipe
