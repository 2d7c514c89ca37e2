"""Automatic bounds: a box that is proved to hold a set, and is within about a percent of tight.

A set that cannot be proved bounded is an error, even if it is bounded. The bounds of an empty set are arbitrary. Read
`automatic.py` first, which finds some finite box; `tightening.py` then shrinks it.
"""
