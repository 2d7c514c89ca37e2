"""Moved to `json_models/kinds.py`."""

from .json_models.kinds import BODIES as BODIES
