"""Bodies that soften a Boolean's joints: smooth Booleans with the distances that they blend, and the beads of fillets.

A distance is exact for the standard bodies, and otherwise is that to a fine mesh. An endless set gets only an estimate.
A bead is given its sections; `csg/operations/fillets/` finds them. Read `blend.py` first.
"""
