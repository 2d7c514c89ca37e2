"""Bodies whose facets are made from those of other sets: hulls, Minkowski sums, shadows and sharp offsets.

Where no exact implicit form is known, a body's own fine facets stand for it; `base.py` says how fine.
"""
