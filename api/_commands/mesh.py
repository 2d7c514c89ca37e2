"""`berncsg mesh`: write a model's mesh."""

import argparse

from .._formats.mesh_writers.formats import SUFFIXES
from .._meshing import save_mesh
from ..runtime.errors import Error
from ..runtime.files import as_path
from ..runtime.units import unit_named
from .inputs import add_input, model_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=", ".join(SUFFIXES))
    parser.add_argument("--tolerance", type=float, metavar="T", help="in model units (default: 1/1000 of its size)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="facet the tiles on this Dask cluster, or on `threads`")


def run(arguments: argparse.Namespace) -> None:
    if as_path(arguments.output).suffix.lower() not in SUFFIXES:
        raise Error(f"Cannot save a mesh as {arguments.output}: the suffix must be one of {', '.join(SUFFIXES)}.")
    model = model_from(arguments)
    mesh = save_mesh(model, arguments.output, arguments.tolerance, unit_named(arguments.units), arguments.scheduler)
    print(f"{arguments.output}: {len(mesh.faces):,} triangles, tolerance {mesh.tolerance:.3g}")
