"""Polynomials as primitives, bounded on each box by their Bernstein coefficients."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["BernsteinForm"]})[0]
