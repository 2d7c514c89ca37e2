"""Where triangles cross, touch or nearly meet. All of it is measured in floating point, by separating axes.

`faults` checks one mesh. Among a Boolean's operands, `cracks` closes the gaps that rounding left, and `grazes` finds
the walls and gaps that facets may lose.
"""
