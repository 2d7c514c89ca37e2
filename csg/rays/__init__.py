"""The first point at which each ray meets a set."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"casting": ["Hits"]})[0]
