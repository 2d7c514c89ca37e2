"""The facets of a whole set, from those of its bodies.

`survey` says what a set is made of, `plan` turns it into a tree of bounded operands, `meridians` and `styles` settle
what those share, and `evaluation` facets and combines them. Formulas go to a faceter that the caller provides.
"""
