"""Arithmetic in the tensor and barycentric Bernstein forms."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"polynomial": ["BernsteinPolynomial"]})[0]
