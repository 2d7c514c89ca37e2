"""Read OpenSCAD's `.csg` trees, with its rules for every node, and get them from `.scad` programs.

Round shapes come out round, unless `$fn` asks for 12 sides or fewer, or the facets are wanted as written.
"""
