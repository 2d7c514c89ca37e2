"""A 3MF package's model parts, as XML."""

import io
import posixpath
import zipfile
import zlib
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ..xml_trees import attribute, parsed_xml, syntax_problem
from . import triangles

_MICROSOFT = "http://schemas.microsoft.com/3dmanufacturing"
PRODUCTION = f"{_MICROSOFT}/production/2015/06"
# Materials and sets of triangles leave the shape as it is.
_KNOWN = {
    f"{_MICROSOFT}/core/2015/02",
    f"{_MICROSOFT}/material/2015/02",
    f"{_MICROSOFT}/trianglesets/2021/07",
    f"{_MICROSOFT}/beamlattice/2017/02",
    f"{_MICROSOFT}/beamlattice/balls/2020/07",
    PRODUCTION,
}
_TREE_BYTES = 16  # the memory that lxml's tree is taken to need, for each byte of XML


class Package:
    """A 3MF file's ZIP archive, whose members are called parts."""

    def __init__(self, content: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
            raise Error("It is not a valid 3MF file, which is a ZIP archive. Export it again.") from None
        if sum(member.file_size for member in self._archive.infolist()) > triangles.MAX_BYTES:
            raise Error(f"It unpacks to more than the limit of {triangles.MAX_BYTES >> 20} MB.")
        self._members = {plain_name(member.filename): member for member in self._archive.infolist()}

    def root_name(self) -> str:
        """The name of the part that has the build."""
        links = self._xml("/_rels/.rels").iterfind("{*}Relationship") if "/_rels/.rels" in self._members else ()
        targets = [link.get("Target", "") for link in links if link.get("Type", "").lower().endswith("/3dmodel")]
        return plain_name(targets[0] if targets else "/3D/3dmodel.model")

    def model(self, name: str) -> Any:
        model = self._xml(name)
        if _local_name(model) != "model":
            raise Error(f"Its part {name} is not a model. Export it again.")
        for prefix in model.get("requiredextensions", "").split():
            if (extension := model.nsmap.get(prefix, prefix)) not in _KNOWN:
                raise Error(f"It needs the 3MF extension {extension[:200]}, which is not read. Export it without that.")
        return model

    def content(self, name: str) -> bytes | None:
        if name not in self._members:
            return None
        check_memory(_TREE_BYTES * self._members[name].file_size, f"Its part {name}", "Export it as binary STL.")
        try:
            return self._archive.read(self._members[name])
        except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, RuntimeError) as error:
            raise Error(f"Its part {name} cannot be unpacked ({str(error)[:100]}). Export it again.") from None

    def _xml(self, name: str) -> Any:
        if (content := self.content(name)) is None:
            raise Error(f"It is not a valid 3MF file: it has no part {name}. Export it again.")
        root, log = parsed_xml(content.lstrip(b" \t\r\n"), remove_blank_text=True)
        if problem := syntax_problem(root, log):
            raise Error(f"Its part {name} is not valid XML ({problem}). Export it again.")
        if root.getroottree().docinfo.doctype:
            raise Error(f"Its part {name} has a DOCTYPE, which 3MF forbids. Export it again.")
        return root


def plain_name(name: str) -> str:
    """A part's name in a form that can be compared: absolute, in lower case and without escapes."""
    return posixpath.normpath("/" + unquote(name).replace("\\", "/").lstrip("/")).lower()


def _local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def failure(element: Any, problem: str) -> Error:
    return Error(f"line {element.sourceline} of its model: <{_local_name(element)}> {problem}")


def option(element: Any, name: str, choices: tuple[str, ...], default: str) -> str:
    """The value of an attribute that must be one of some words."""
    if (value := attribute(element, name) or default) not in choices:
        raise failure(element, f"has {name}={value[:40]!r}; it must be one of {', '.join(choices)}.")
    return value


def table(elements: list[Any], names: tuple[str, ...], kind: type) -> Any:
    """An array of `int` or `float` with a row for each element, and a column for each of these attributes."""
    rows = []
    for element in elements:
        try:
            rows.append([kind(element.get(name)) for name in names])
        except (TypeError, ValueError):
            wanted = "whole numbers" if kind is int else "numbers"
            raise failure(element, f"needs {wanted} for {', '.join(names)}.") from None
    try:
        return np.array(rows, kind).reshape(-1, len(names))
    except OverflowError:
        raise failure(elements[0], "or one after it has a number that is too large.") from None
