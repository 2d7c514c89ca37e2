"""Booleans of many sets."""

from typing import Any

from .sets import Set, combine


def union(*sets: Any) -> Set:
    """Everything that is in any of the sets. Lists of sets are accepted too."""
    return combine("union", sets)


def intersection(*sets: Any) -> Set:
    """Everything that is in all of the sets. Lists of sets are accepted too."""
    return combine("intersection", sets)
