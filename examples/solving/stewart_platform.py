"""Every pose of a triangular platform that stands on six legs of known lengths, posed in two ways."""

import math

import berncsg as bc

base = {"p": (0, 0, 0), "q": (4, 0, 0), "r": (2, 3.5, 0)}
# From each corner of the platform to two neighbours on the base, and the platform's own sides.
lengths = {
    ("a", "p"): 3.9, ("a", "r"): 4.1, ("b", "q"): 4.0, ("b", "p"): 3.8, ("c", "r"): 4.2, ("c", "q"): 3.9,
    ("a", "c"): 3.1, ("b", "a"): 2.9, ("c", "b"): 3.0,
}  # fmt: skip

# By coordinates: nine quadratic equations in nine unknowns. Each pose comes with its mirror image below the base.
sketch = bc.Sketch()
points = base | {name: sketch.point(name, [(-5, -5, -5), (9, 9, 5)]) for name in "abc"}
for (first, second), length in lengths.items():
    sketch.distance(points[first], points[second], length)

# By Cayley-Menger determinants: two quartic equations in the squares of two diagonals of the octahedron.
coordinate_free = bc.Sketch()
sides = {(first, second): math.dist(base[first], base[second]) for first, second in ("pq", "qr", "rp")}
octahedron = coordinate_free.framework(sides | lengths)

if __name__ == "__main__":
    for pose in sketch.solve():
        print(*(sketch.locate(points[name], pose).round(4) for name in "abc"))
    print()
    for pose in coordinate_free.solve():
        print(*(octahedron.locate(pose)[name].round(4) for name in "abc"))
