"""A hash of berncsg's own source, which tells apart two installs that give the same version."""

import hashlib
import importlib.util
from functools import cache
from pathlib import Path

# The folders beside `api/` in a checkout, which an editable install maps into the package.
_SUBPACKAGES = ("runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render")


@cache
def source_hash() -> str:
    """A hash of every source file. It is the same for an editable install and a wheel, and for any line endings."""
    sources: dict[str, bytes] = {}
    for package in ("berncsg", *(f"berncsg.{name}" for name in _SUBPACKAGES)):
        if (spec := importlib.util.find_spec(package)) and spec.origin:
            folder = Path(spec.origin).parent
            for path in folder.rglob("*.py"):
                name = ".".join([package, *path.relative_to(folder).parts])
                sources[name] = path.read_bytes().replace(b"\r\n", b"\n")
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
