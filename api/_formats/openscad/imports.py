"""The `import()` and `surface()` nodes, which may read only in the model's folder and in the one that is allowed."""

import os
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any

from ...csg.operations.profiles import Profile
from ...csg.sets import Set
from ...runtime.checks import shown
from ...runtime.errors import Error
from ...runtime.files import read_bytes
from ..mesh_files import formats, triangles
from ..reading import errors_naming

SUFFIXES = (".stl", ".3mf", ".off", ".obj", ".dxf", ".svg")
_IGNORED_ARGUMENTS = ("file", "timestamp", "convexity")  # they do not change the shape


class Imports:
    """Reads the files that one model imports, each of them once."""

    def __init__(self, folder: Path, imports: Path | None = None, repair: bool = False) -> None:
        if imports is not None and not os.path.isdir(imports):
            raise Error(f"imports must be a folder, and {imports} is not one.")
        self.folders = [Path(os.path.realpath(each)) for each in (folder, imports) if each is not None]
        self._repair = repair
        self._shapes: dict[Hashable, Set] = {}

    def imported(self, arguments: dict[str, Any], sides: Callable[[float], int | None]) -> Set | Profile:
        """The solid of a mesh, or the profile of a drawing. `sides` is `Call.sides`, for a drawing's circles."""
        name = arguments.get("file", arguments.get("filename", ""))
        path, suffix = self._path(name), Path(name).suffix.lower()
        if suffix not in SUFFIXES:
            raise Error(f"Cannot import {name!r}: the suffix must be one of {', '.join(SUFFIXES)}.")
        if suffix not in (".dxf", ".svg"):
            solid = self._once(name, path, suffix, lambda content: formats.read(content, suffix, None, self._repair))
            return solid.translate(-solid.bounds.mean(axis=0)) if arguments.get("center") else solid
        from . import drawings

        read: Callable[[bytes], Set] = partial(drawings.from_svg, arguments=arguments, name=name)
        if suffix == ".dxf":
            read = partial(drawings.from_dxf, arguments=arguments, sides=sides, name=name)
        options = repr({word: value for word, value in arguments.items() if word not in _IGNORED_ARGUMENTS})
        return Profile(self._once(name, path, (suffix, options), read))

    def surface(self, arguments: dict[str, Any]) -> Set:
        from .heights import terrain

        name = arguments.get("file", "")
        flags = bool(arguments.get("center")), bool(arguments.get("invert"))
        return self._once(name, self._path(name), flags, lambda content: terrain(content, *flags))

    def _path(self, name: Any) -> Path:
        """Find a file within the allowed folders, after following links. No error tells if one outside exists."""
        if not isinstance(name, str) or not name or "\0" in name:
            raise Error(f"file must be a file's name, not {shown(name)}.")
        paths = [Path(os.path.realpath(folder / name.replace("\\", "/"))) for folder in self.folders]
        allowed = [path for path in paths if any(map(path.is_relative_to, self.folders))]
        if found := [path for path in allowed if os.path.isfile(path)]:
            return found[0]
        if paths[0] not in allowed:
            raise Error(
                f"The import {name!r} lies outside the model's folder. To allow that, name a folder that holds it "
                "with imports= (--imports on the command line)."
            )
        raise Error(f"The import {name!r} is missing: there is no file {paths[0]}.")

    def _once(self, name: str, path: Path, key: Hashable, read: Callable[[bytes], Set]) -> Set:
        """What `read` makes of a file's content. `key` stands for the options that it depends on."""
        if (path, key) not in self._shapes:
            content = read_bytes(path, triangles.MAX_BYTES)
            with errors_naming(name):
                self._shapes[path, key] = read(content)
        return self._shapes[path, key]
