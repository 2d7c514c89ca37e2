"""Proved distances and overlaps between sets, and the places where surfaces meet.

A distance is an interval whose two ends are both proved, and an overlap is reported only with a point that is proved to
be in both sets. What cannot be proved within the tolerance or the limit on work is returned as undecided, with a
warning. Nothing here uses a mesh, or finds how deep an overlap is.

Read `clearance.py` first. It drives the searches of `descents.py`, which take their lower bounds from `wedges.py` and
their upper bounds from `witnesses.py`. `surface_points.py` stands apart, and calls the solvers.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"clearance": ["Distance", "Interference"]})[0]
