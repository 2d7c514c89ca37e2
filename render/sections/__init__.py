"""Plane slices of a model."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"section": ["Section"]})[0]
