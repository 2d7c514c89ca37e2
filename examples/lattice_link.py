"""A link in millimetres: solid at its two eyes and round its rim, and filled with a gyroid between them."""

import berncsg as bc

eyes = bc.circle(14) | bc.circle(9, (60, 0))
bores = bc.circle(9) | bc.circle(5, (60, 0))
outline = bc.hull(eyes)

frame = ((outline.shell(2) | eyes) - bores).extrude(10)
infill = bc.lattice("gyroid", cell=9, wall=0.9) & (outline.offset(-1) - eyes.offset(-1)).extrude(9)

model = frame.color("slategray") | infill.color("darkorange")
