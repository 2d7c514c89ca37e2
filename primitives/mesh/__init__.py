"""A closed triangle mesh as a primitive, by the signed distance to it."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["MeshSolid"]})[0]
