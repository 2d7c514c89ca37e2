"""Fillets and chamfers as implicit forms, for profiles and for sets that are not all bodies.

They are exact where a joint is straight or circular. Elsewhere they are tangent to both faces, with a radius that is
right to first order. Joints are found by sampling, so a very short one may be missed. Read `blends.py` first.
"""
