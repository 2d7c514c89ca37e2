"""Read OpenSCAD's `.csg` trees, and get them from `.scad` programs by running an installed OpenSCAD.

Every node follows OpenSCAD's rules, for odd arguments too. The one difference is that round shapes come out truly
round, unless `$fn` asks for 12 sides or fewer, or the caller wants the facets as written. OpenSCAD's language is not
interpreted here. Read `tree.py` first: it has `syntax.py` parse the text, and gives each node to its builder in
`leaves.py`, `operations.py` or `extrusions.py`.
"""
