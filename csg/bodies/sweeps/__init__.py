"""Bodies that a moving profile makes: along a path, round a screw, with draft, and through many sections; and threads.

Their implicit forms are exact where the profile has few enough curves. Elsewhere a body's own fine facets stand for it.
"""
