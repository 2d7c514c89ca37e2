"""Fillets and chamfers on the joints between bodies.

A joint is a concave edge where a face of one operand meets a face of another, and a bead is the solid that a fillet or
a chamfer adds along it. Beads are exact along straight and circular joints, and within about 1/50,000 of their size
elsewhere; that is measured, not proved. One that does not fit is an error. Everything is described for a union: an
intersection is the union of the complements.

Start at `beads.py`. It meshes the plain Boolean (`boundary`), finds the `joints` on that, rolls a ball along each
(`guides`, `rolling`), makes a bead of the ball's track (`bead_fitting`), and extends and cuts its ends (`ends`,
`bead_trimming`).
"""
