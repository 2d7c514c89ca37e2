"""`berncsg mesh`."""

import argparse

from .._formats import meshes
from .._meshing import save_mesh
from ..runtime.errors import Error
from ..runtime.files import as_path
from ..runtime.units import unit_named
from .inputs import add_input, model_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=", ".join(meshes.SUFFIXES))
    parser.add_argument("--tolerance", type=float, metavar="T", help="in model units (default: 1/1000 of its size)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="facet the tiles on this Dask cluster, or on `threads`")


def run(arguments: argparse.Namespace) -> None:
    suffix = as_path(arguments.output).suffix.lower()
    if suffix not in meshes.SUFFIXES:
        raise Error(
            f"Cannot save a mesh as {arguments.output}: the suffix must be one of {', '.join(meshes.SUFFIXES)}."
        )
    mesh = save_mesh(
        model_from(arguments), arguments.output, arguments.tolerance, unit_named(arguments.units), arguments.scheduler
    )
    print(f"{arguments.output}: {len(mesh.faces):,} triangles, tolerance {mesh.tolerance:.3g}")
