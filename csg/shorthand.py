"""How a set's shorthands, such as `set.mesh()`, come by a `Model`, which is defined above this folder.

The package supplies the means when it is imported, so this module must import nothing heavy.
"""

from collections.abc import Callable
from typing import Any

model_of: Callable[[Any], Any]


def supply_models(maker: Callable[[Any], Any]) -> None:
    global model_of
    model_of = maker
