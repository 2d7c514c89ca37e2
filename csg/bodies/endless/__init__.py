"""Bodies that have no bounds: thickened sheets, and periodic lattices whose size may vary from place to place.

Their facets are closed, but are right only within the window that is asked for, so something smaller must cut them.
Read `wall.py` first.
"""
