"""Smooth Booleans, and the distances to sets that they are made from.

A distance is exact for the standard bodies, and otherwise is that to a fine mesh. An endless set gets an estimate.
"""
