"""The lines that touch four spheres. These four have twelve, which is the most that there can be."""

import berncsg as bc

sketch = bc.Sketch()
line = sketch.free_line("line", reach=4)
for center in [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]:
    sketch.tangent(line, sketch.sphere(center, 1.45))

if __name__ == "__main__":
    for root in sketch.solve():
        print(
            "through", sketch.locate(line.point, root).round(4), "along", sketch.locate(line.direction, root).round(4)
        )
