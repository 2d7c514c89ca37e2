"""The one check and the one mender, which every route to a solid's mesh ends with.

`faults` finds the triangles of a closed mesh that have no area, or that touch or cross others; read it first. `mend`
removes the faults that moves far smaller than the tolerance can remove, with the local search in `untangling`, and
reports the rest. The topology never changes. Nothing is exact: `separation` measures in floating point, and what is
within rounding of a contact counts as one.
"""
