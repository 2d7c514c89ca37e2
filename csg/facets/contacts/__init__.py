"""Where a Boolean's operands nearly meet, and their facets could be joined otherwise than the true solids.

`cracks` closes the gaps that rounded numbers left between flush faces. `grazes` finds the walls and gaps that are
thinner than the facets' errors, so that those can be refined. Both measure in floating point, and neither is a proof.
"""
