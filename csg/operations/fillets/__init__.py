"""Fillets and chamfers on the joints between bodies.

`joints` finds the joints on a mesh of the plain Boolean, `rolling` rolls a ball along them on the true surfaces, and
`beads` makes the solids that it leaves behind. Everything is described for a union; an intersection is the union of
the complements.
"""
