"""The shadow of facets on the xy plane, and their section by it."""

import numpy as np
from manifold3d import CrossSection

from ..booleans import solid_of
from ..planar import closed_and_opened, rings_of
from ..rings import NO_RINGS, Rings
from ..triangles import Facets
from .hulls import EXACT, ROUNDED, error_of, exact_or_rounded

_PINHOLE = 1e-10  # of the largest coordinate: what rounding leaves open between the shadows of two faces


def shadow_of(facets: Facets, is_section: bool, slack: float) -> Rings:
    """A section includes the faces that lie in the plane, whichever way they face."""
    if len(facets.faces) == 0:
        return NO_RINGS
    slack, solid = max(slack, _PINHOLE * float(np.abs(facets.vertices).max())), solid_of(facets)
    is_level = is_section and bool((np.abs(facets.vertices[:, 2]) <= slack).any())
    region: CrossSection = (
        solid.slice(slack) + solid.slice(-slack) if is_level else solid.slice(0) if is_section else solid.project()
    )
    rings, error = rings_of(closed_and_opened(region, slack)), error_of(facets)
    return rings._replace(labels=rings.labels + (ROUNDED if error else EXACT), curves=exact_or_rounded(error))
