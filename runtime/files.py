"""The one place where users' text files are decoded, and where output files are made whole."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from .errors import Error
from .memory import check_memory

PathLike: TypeAlias = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise Error(f"path must be text or a Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    try:
        with as_path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= max_bytes:
                check_memory(size, f"Reading {path}", "Use a smaller file.")
            content = b"" if size > max_bytes else file.read(size or max_bytes + 1)  # a pipe reports no size
    except OSError as error:
        raise Error(f"Cannot read {path}: {error.strerror}.") from None
    if max(size, len(content)) > max_bytes:
        raise Error(f"{path} is larger than the limit of {max_bytes / 2**20:g} MB.")
    return content


def read_text(path: PathLike, max_bytes: int) -> str:
    """The file's text, whatever its byte-order mark or encoding, with every line ending in a line feed."""
    return decode(read_bytes(path, max_bytes), str(path))


def decode_loosely(content: bytes, name: str) -> str:
    """Decode a file whose meaning is all in ASCII, but whose names and comments may be in any code page."""
    try:
        return decode(content, name)
    except Error:
        return decode(content.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace").encode(), name)


def decode(content: bytes, name: str) -> str:
    """A file's text, by its byte-order mark or else the first usual encoding that fits. `name` is for the error."""
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if content.startswith(mark)][:1]
    if not encodings and 0 in content[:2]:  # a first character from ASCII, in UTF-16 with no mark
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")  # DOS's end of file
    raise Error(f"{name} is not a text file in a known encoding. Save it as UTF-8.")


@contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Yield a draft path with the same suffix. It takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.with_name(f".berncsg-{uuid.uuid4().hex}{as_path(path).suffix.lower()}")
    try:
        draft.touch()  # so that a missing folder is reported the same way whoever writes
        yield draft
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise Error(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if draft.exists():
            draft.unlink()
