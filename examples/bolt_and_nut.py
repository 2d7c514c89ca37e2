"""An M10 bolt and its nut, in millimetres, with room between their threads for a 3D printer."""

import berncsg as bc

diameter, pitch, length = 10, 1.5, 30


def hexagon(height):
    """17 mm across its flats, with its corners turned off."""
    return bc.regular_polygon(6, 9.8).extrude(height) & bc.cylinder(9.9, height, chamfer=1.5)


shank = bc.thread(diameter, pitch, length) & bc.cylinder(diameter / 2 + 0.5, length, chamfer=1.6)
bolt = hexagon(6.4).translate((0, 0, 3.2)) | shank.translate((0, 0, 4 + length / 2))
nut = hexagon(8) - bc.thread(diameter, pitch, 10, clearance=0.15)

model = bolt.color("silver") | nut.translate((22, 8, 4)).color("goldenrod")
