"""The format's versions. To change a kind's fields, raise `VERSION`, add a migration, and add a sample to the tests."""

from collections.abc import Callable
from typing import Any

from ...runtime.errors import Error
from .values import require

FORMAT = "berncsg"
VERSION = 2
# From each older version to the next. Version 2 only adds kinds of node: bodies, and a set's precision.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: lambda document: document}


def upgraded(document: Any) -> dict[str, Any]:
    """The document, brought from its own version to the current one."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise Error(f'It is JSON, but not a berncsg model: those hold "format": "{FORMAT}".')
    version: Any = document.get("version")
    require(type(version) is int and version >= 1, "a format version from 1", version)
    if version > VERSION:
        raise Error(
            f"It is of format version {version}, and this berncsg reads up to version {VERSION}. Upgrade berncsg."
        )
    for older in range(version, VERSION):
        document = MIGRATIONS[older](document)
    return dict(document)
