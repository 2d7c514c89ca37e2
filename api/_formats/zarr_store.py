"""A voxel grid as a Zarr group, gathered in a folder beside its place and moved there when whole.

A chunk is one file, which appears whole or not at all, so the folder's listing is the record of what is done. Air needs
no file. Zarr's metadata is written last, so nothing opens an unfinished store. Chunks are compressed here and not
through Zarr's arrays, so that workers need not reach the store, and all solid chunks are compressed once.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..csg.voxels.chunks import Chunking
from ..intervals.states import AIR
from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Error
from ..runtime.files import PathLike, as_path

FILLED, STATE = "filled", "state"
_AIR = {FILLED: np.False_, STATE: np.uint8(AIR)}
_METADATA = "zarr.json"
_ZSTD: dict[str, Any] = {"level": 1, "checksum": True}


def encoded(name: str, voxels: Ints, chunking: Chunking) -> bytes:
    """The content of a chunk's file. A chunk at the grid's far side is padded with air, as Zarr requires."""
    from numcodecs import Zstd

    if voxels.shape != chunking.sides:
        missing = [(0, side - count) for side, count in zip(chunking.sides, voxels.shape, strict=True)]
        voxels = np.pad(voxels, missing, constant_values=int(_AIR[name]))
    return bytes(Zstd(**_ZSTD).encode(voxels))


class Draft:
    """An unfinished store. Its folder is named after the `job`, so that only the same work resumes it."""

    def __init__(self, path: PathLike, job: str, chunking: Chunking, names: Sequence[str]) -> None:
        self._path, self._chunking, self._names = path, chunking, names
        self._target = Path(os.path.realpath(as_path(path)))
        self._folder = self._target.with_name(f"{self._target.name}.{job}.partial")
        self._scratch = self._folder / f"{uuid.uuid4().hex}.scratch"
        self._made_folders: set[str] = set()
        self._check_replaceable()

    def open(self) -> Bools:
        """Make the folder if need be, and tell which chunks an earlier run has written."""
        with self._os_errors_explained():
            self._folder.mkdir(exist_ok=True)
            return self._written()

    def write(self, place: Sequence[int], files: Sequence[bytes]) -> None:
        """Write the chunk at these indices, given the content of its file for each array."""
        with self._os_errors_explained():
            for name, content in zip(self._names, files, strict=True):
                row = f"{self._folder}/{name}/c/{place[0]}/{place[1]}"
                if row not in self._made_folders:
                    os.makedirs(row, exist_ok=True)
                    self._made_folders.add(row)
                self._scratch.write_bytes(content)
                os.replace(self._scratch, f"{row}/{place[2]}")

    def finish(self, is_needed: Bools) -> None:
        """Check that the needed chunks are there, add the metadata, and move the store into place."""
        with self._os_errors_explained():
            if (is_needed & ~self._written()).any():
                raise Error(f"Something else removed chunks from {self._folder}. Run again to make them anew.")
            for scratch in self._folder.glob("*.scratch"):
                scratch.unlink()
            for key, content in self._metadata().items():
                (self._folder / key).parent.mkdir(exist_ok=True)
                (self._folder / key).write_bytes(content)
            self._check_replaceable()
            old = self._target.with_name(f"{self._target.name}.{uuid.uuid4().hex[:16]}.old")
            with suppress(FileNotFoundError):
                self._target.rename(old)
            self._folder.rename(self._target)
            shutil.rmtree(old, ignore_errors=True)

    def _written(self) -> Bools:
        """Whether each chunk has a file for every array. An empty file, which a power cut can leave, is none."""
        counts = np.zeros(self._chunking.counts, np.uint8)
        for name in self._names:
            for row in (self._folder / name).glob("c/[0-9]*/[0-9]*"):
                layers = [int(file.name) for file in os.scandir(row) if file.name.isdecimal() and file.stat().st_size]
                counts[int(row.parent.name), int(row.name), layers] += 1
        is_whole: Bools = counts == len(self._names)
        return is_whole

    def _metadata(self) -> dict[str, bytes]:
        import zarr

        grid = self._chunking.grid
        documents: dict[str, Any] = {}  # serves Zarr as a store in memory
        attributes = {"berncsg": __version__, "origin": grid.origin.tolist(), "pitch": grid.pitch.tolist()}
        group = zarr.create_group(documents, zarr_format=3, attributes=attributes)
        for name in self._names:
            group.create_array(
                name,
                shape=grid.shape,
                dtype=_AIR[name].dtype,
                chunks=self._chunking.sides,
                fill_value=_AIR[name],
                compressors=zarr.codecs.ZstdCodec(**_ZSTD),
                chunk_key_encoding={"name": "default", "separator": "/"},
                dimension_names=("x", "y", "z"),
            )
        return {key: document.to_bytes() for key, document in documents.items()}

    def _check_replaceable(self) -> None:
        """Refuse to replace anything but an empty folder, or a store of ours that nothing has been added to."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            entries = set(os.listdir(self._target)) - {".DS_Store"}
            if not entries or (
                entries <= {_METADATA, FILLED, STATE}
                and "berncsg" in json.loads((self._target / _METADATA).read_bytes())["attributes"]
            ):
                return
        if os.path.lexists(self._target):
            raise Error(f"{self._path} holds something other than berncsg's voxels. Remove it, or use another name.")

    @contextmanager
    def _os_errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Error(f"Cannot write {self._path}: {error.strerror or error}.") from None
