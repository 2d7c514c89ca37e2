"""The first stage: an octree in whose cells the primitives' linear interpolants have the solid's topology.

Where that cannot be proved, the cells are within tolerance instead, or else are marked as unresolved. Read `octree`
first. It splits cells until `cell_tests` accepts them, which asks `pair_tests` and `corner_tests` how surfaces meet.
"""
