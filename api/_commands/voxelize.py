"""`berncsg voxelize`: write a model's voxels."""

import argparse
from typing import Any

from .inputs import add_input, model_from

_DEFAULT_VOXELS = 128  # along the longest side


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=".npz, .vti, .zarr, or .png for numbered slices"
    )
    grid = parser.add_mutually_exclusive_group()
    grid.add_argument("--pitch", type=float, nargs="+", metavar="P", help="a voxel's side, or its three sides")
    grid.add_argument("--shape", type=int, nargs="+", metavar="N", help="voxels along each axis: one count or three")
    parser.add_argument("--no-state", action="store_true", help="leave out the proved states, which cost most")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="make a .zarr store on this Dask cluster")


def _one_or_all(values: list[Any] | None) -> Any:
    return values[0] if values and len(values) == 1 else values


def run(arguments: argparse.Namespace) -> None:
    model = model_from(arguments)
    pitch, shape = _one_or_all(arguments.pitch), _one_or_all(arguments.shape)
    if pitch is None and shape is None:
        pitch = model._longest_side / _DEFAULT_VOXELS
    voxels = model.voxelize(pitch, shape)
    voxels.save(arguments.output, state=not arguments.no_state, client=arguments.scheduler)
    print(f"{arguments.output}: {' x '.join(map(str, voxels.shape))} voxels")
