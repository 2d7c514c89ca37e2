"""The second stage: triangles for each cell, by clipping each primitive with the others.

Signs are exact, so neighbouring cells agree wherever they meet, in whichever task or on whichever machine each is done.
The triangles are slivers, and lie only on the primitives' linear interpolants. Read `cell_faceting` first.
"""
