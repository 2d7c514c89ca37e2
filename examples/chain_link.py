"""A bicycle chain link, after figure 9.13 of Berchtold's thesis: Bernstein plates, with pins and rollers."""

import berncsg as bc

bone = bc.solid("((x+1)^2 + y^2) * ((x-1)^2 + y^2) - 1.2", form="bernstein")  # a Cassini oval, along z
plate = bone & bc.box((4, 4, 0.12))
plates = plate.translate((0, 0, 0.4)) | plate.translate((0, 0, -0.4))


def at_both_ends(part):
    return part.translate((1, 0, 0)) | part.translate((-1, 0, 0))


rollers = at_both_ends(bc.cylinder(0.36, 0.68))
bushes = at_both_ends(bc.cylinder(0.25, 1.0))
holes = at_both_ends(bc.cylinder(0.18, 2))

model = (bushes.color("goldenrod") | plates.color("lightsteelblue") | rollers.color("slategray")) - holes
