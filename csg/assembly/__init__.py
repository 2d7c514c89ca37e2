"""The facets of a whole set, from those of its bodies.

The result is a closed mesh whose triangles name their true surfaces and lie within a chord of them. It is not tidied or
checked, and it may have lost a wall or a gap that is thinner than the chord; the assembly reports where that may be so.

Read `nodes.py` first; then `plan.py`, which turns a set into a tree of bounded operands; then `evaluation.py`, which
facets and combines them. `batching.py` and `prisms.py` make a plan cheaper, and `meridians.py` and `cut_faces.py`
adjust a finished one.
"""
