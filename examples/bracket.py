"""A bearing bracket in millimetres: a slotted foot, an upright with a bored boss, and a rib between them."""

import berncsg as bc


def along_y(radius, front, back):
    return bc.cylinder(radius, start=(0, front, 46), end=(0, back, 46))


def slot(x):
    ends = [bc.cylinder(3.3, 20, center=(x, y, 4)) for y in (-32, -20)]
    return bc.union(*ends, bc.box((6.6, 12, 20), center=(x, -26, 4)))


corners = [bc.cylinder(8, 8, center=(x, -36, 4)) for x in (-28, 28)]
foot = bc.union(*corners, bc.box(bounds=[(-36, -36, 0), (36, 0, 8)]), bc.box(bounds=[(-28, -44, 0), (28, 0, 8)]))
upright = bc.hull([(x, y, z) for y in (-8, 0) for x, z in [(-32, 8), (32, 8), (-14, 52), (14, 52)]])
rib = bc.hull([(x, y, z) for x in (-3, 3) for y, z in [(-8, 8), (-40, 8), (-8, 33), (-16, 33)]])
boss = along_y(17, -20, 0)

bore = along_y(8, -30, 10) | along_y(11, -20, -13)  # the seat is cut flush with the boss's face
oil_hole = bc.cylinder(1.5, 20, center=(0, -8, 60))

body = bc.union(foot, upright, rib, boss).color("steelblue")
model = (body - bore.color("gainsboro") - oil_hole - slot(-24) - slot(24)).named("bracket")
