"""From a font's name, such as "DejaVu Serif:style=Bold", to its file."""

import difflib
import importlib.util
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import uharfbuzz

DEFAULT_FAMILY = "DejaVu Sans"
_SEARCHED_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
SUFFIXES = (*_SEARCHED_SUFFIXES, ".woff", ".woff2")
_GENERIC = {
    **dict.fromkeys(("sans", "sansserif"), DEFAULT_FAMILY),
    **dict.fromkeys(("mono", "monospace"), "DejaVu Sans Mono"),
    "serif": "DejaVu Serif",
}
_PLAIN_WORDS = re.compile("regular|book|normal|roman")
# The numbers of the names in a font's table. The "typographic" ones group more than four styles in a family.
_FAMILY, _STYLE, _TYPOGRAPHIC_FAMILY, _TYPOGRAPHIC_STYLE = 1, 2, 16, 17


class FontFile(NamedTuple):
    path: Path
    face: int = 0  # in a collection
    instance: int | None = None  # a named style of a variable font


class _Entry(NamedTuple):
    family: str
    style: str
    file: FontFile


class FontName(NamedTuple):
    family: str
    style: str

    @staticmethod
    def of(text: str) -> "FontName":
        """Parse a name as fontconfig writes it, such as "Arial:style=Bold" or "Arial:bold". Only styles are read."""
        family, *properties = text.replace("\\", "").split(":")
        pairs = [each.rpartition("=") for each in properties]
        styles = [value for key, _, value in pairs if key.strip().lower() in ("", "style", "weight", "slant")]
        return FontName(family.split(",")[0].strip(), " ".join(style.split(",")[0].strip() for style in styles))


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _style_key(style: str) -> str:
    """One spelling for each style: "Oblique Bold" gives "bolditalic", and "Regular" gives nothing."""
    key = _PLAIN_WORDS.sub("", _squeezed(style)).replace("oblique", "italic")
    return key.replace("italic", "") + "italic" if "italic" in key else key


def bundled_folder() -> Path:
    """The folder of the DejaVu fonts that Matplotlib ships, which is there even if no fonts are installed."""
    spec = importlib.util.find_spec("matplotlib")
    return Path(spec.origin if spec and spec.origin else "").parent / "mpl-data/fonts/ttf"


def files_in(folder: Path, pattern: str = "*") -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if path.suffix.lower() in _SEARCHED_SUFFIXES and path.is_file())


@cache
def _installed() -> list[Path]:
    """The font files in the usual folders of Linux, macOS and Windows."""
    home = Path(os.path.expanduser("~"))
    system = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
    folders = [Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share", "fonts"), home / ".fonts"]
    folders += [Path(each, "fonts") for each in (*system.split(":"), "/usr/share") if each]
    folders += [home / "Library/Fonts", Path("/Library/Fonts"), Path("/System/Library/Fonts")]
    places = {"WINDIR": "Fonts", "LOCALAPPDATA": "Microsoft/Windows/Fonts"}
    folders += [Path(os.environ[name], below) for name, below in places.items() if name in os.environ]
    return [path for folder in dict.fromkeys(folders) for path in files_in(folder, "**/*")]


@cache
def _entries_of(path: Path) -> list[_Entry]:
    """Every pair of family and style that a file's fonts answer to."""
    try:
        blob = uharfbuzz.Blob.from_file_path(path)
    except uharfbuzz.HarfBuzzError:
        return []
    entries = []
    for index in range(uharfbuzz.Face(blob).count):
        face, file = uharfbuzz.Face(blob, index), FontFile(path, index)
        family, style = face.get_name(_FAMILY) or "", face.get_name(_STYLE) or ""
        group = face.get_name(_TYPOGRAPHIC_FAMILY) or family
        entries += [_Entry(group, face.get_name(_TYPOGRAPHIC_STYLE) or style, file), _Entry(family, style, file)]
        for number, instance in enumerate(face.named_instances):
            entries.append(
                _Entry(group, face.get_name(instance.subfamily_name_id) or "", FontFile(path, index, number))
            )
    return entries


def _entries(extra: Iterable[Path]) -> Iterator[_Entry]:
    """The entries of all fonts. The bundled ones come first, so that they give the same shapes on every machine."""
    for path in files_in(bundled_folder(), "DejaVu*"):
        yield from _entries_of(path)
    for path in chain(_installed(), extra):
        yield from _entries_of(path)


def find_font(name: FontName, extra: Iterable[Path] = ()) -> FontFile | None:
    """The file of a font, among those that are installed and the `extra` ones.

    The style may be a part of the family's name, as in "Arial Bold". If no style is asked for and the family has no
    regular one, its first is taken.
    """
    family = _squeezed(_GENERIC.get(_squeezed(name.family), name.family or DEFAULT_FAMILY))
    if family == _squeezed(DEFAULT_FAMILY) and not _style_key(name.style):
        return FontFile(bundled_folder() / "DejaVuSans.ttf")
    first = None
    for entry in _entries(extra):
        own_family = _squeezed(entry.family)
        if not (entry.family and family.startswith(own_family)):
            continue
        if _style_key(family.removeprefix(own_family) + name.style) == _style_key(entry.style):
            return entry.file
        if first is None and own_family == family:
            first = entry.file
    return None if _style_key(name.style) else first


def alternatives(name: FontName) -> str:
    """A sentence that suggests other styles or families, for a font that was not found."""
    entries = list(_entries(()))
    if styles := sorted({each.style for each in entries if _squeezed(each.family) == _squeezed(name.family)}):
        return f"Its styles here are {', '.join(styles)}."
    near = difflib.get_close_matches(name.family, sorted({each.family for each in entries}), n=3, cutoff=0)
    return f"The nearest names here are {', '.join(near)}."
