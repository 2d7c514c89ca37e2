"""The implicit forms of sets under curved maps: twists, tapers, revolutions and bends.

Each primitive is mapped on its own, so edges stay sharp. Its image is a plane, a quadric, a cone or a torus wherever
that is exact, and otherwise a formula. Read `twists.py` first.
"""
