"""How a set's shorthands, such as `set.mesh()`, come by a `Model`, which is defined above this folder.

The package supplies the means when it is imported, so this module must import nothing heavy.
"""

import sys
from collections.abc import Callable
from typing import Any

model_of: Callable[[Any], Any] = lambda shape: sys.modules["berncsg"].Model(shape)  # noqa: E731


def supply_models(maker: Callable[[Any], Any]) -> None:
    global model_of
    model_of = maker
