"""`berncsg info`."""

import argparse

from .inputs import add_input, model_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--depth", type=int, help="how many times the report's division may halve a box")


def run(arguments: argparse.Namespace) -> None:
    model = model_from(arguments)
    lower, upper = (", ".join(f"{end:.6g}" for end in corner) for corner in model.bounds)
    print(f"bounds      ({lower}) to ({upper})")
    print(f"primitives  {len(model._scene.primitives):,}")
    print(f"division    {model.divide(arguments.depth)}")
