"""Every pose of a triangular platform that stands on six legs of known lengths."""

import berncsg as bc

base = [(0, 0, 0), (4, 0, 0), (2, 3.5, 0)]
legs = [(3.9, 4.1), (4.0, 3.8), (4.2, 3.9)]  # from each corner of the platform to two neighbours on the base
sides = [3.1, 2.9, 3.0]

sketch = bc.Sketch()
corners = [sketch.point(name, [(-5, -5, -5), (9, 9, 5)]) for name in "abc"]
for k, corner in enumerate(corners):
    sketch.distance(corner, base[k], legs[k][0])
    sketch.distance(corner, base[k - 1], legs[k][1])
    sketch.distance(corner, corners[k - 1], sides[k])

if __name__ == "__main__":
    for pose in sketch.solve():
        print(*(sketch.locate(corner, pose).round(4) for corner in corners))
