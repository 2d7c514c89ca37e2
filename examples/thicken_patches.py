"""Give a file of Bézier patches a wall, so that it can be printed: `thicken_patches.py teapot.bpt teapot.stl`."""

import argparse

import berncsg as bc


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patches", help="a .bpt file, or one in Newell's format")
    parser.add_argument("output", help="a mesh such as teapot.stl, or a picture such as teapot.png")
    parser.add_argument("--thickness", type=float, default=0.12)
    parser.add_argument("--tolerance", type=float, help="of the mesh; by default a thousandth of its size")
    arguments = parser.parse_args()
    try:
        wall = bc.sheet(bc.read_patches(arguments.patches)).thicken(arguments.thickness)
        wall.save(arguments.output, tolerance=arguments.tolerance)
    except bc.Error as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
