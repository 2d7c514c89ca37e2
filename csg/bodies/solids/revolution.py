"""Kept until its importers have moved."""

from ..sweeps import revolution

Revolution = revolution.Revolution
