"""Bodies that a moving profile makes: extruded, drafted, revolved, screwed, or carried along a path; and pipes.

Their implicit forms are exact where the profile has few enough curves. Elsewhere a body's own fine facets stand for it.
The facets themselves are built in `csg/facets/sweeps/`. Read `revolution.py` first.
"""
