"""Formulas as primitives: a field is compiled to a tape, which kernels run on points, on boxes and along rays.

Any expression will do, with creases, jumps, poles and places where it is undefined, which count as outside. Interval
ranges are proved everywhere, and Taylor models everywhere but on a set of no volume. Neither need be tight: that
depends on how the formula is written.

Read `tape.py` first, and then `kernels.py`, which chooses among the ways of running a tape.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["Formula"]})[0]
