"""The faceter: a closed, manifold mesh of a scene whose primitives are smooth, by box division.

Each primitive is faceted alone and clipped by the others, so edges are sharp and walls survive at any thickness.
Interval bounds prove that no part of the surface is missed, except in the boxes that are reported as unresolved.
Distances from the surface are estimated from its normals and from samples, and are not proved.

Read `pipeline` first. It runs the stages in `grid`, `clip`, `stitch` and `edits`, and then `checking`.
"""
