"""A box for a small circuit board, in millimetres, with screw posts, vents, a port, and a lettered lid beside it."""

import berncsg as bc

plan = bc.rectangle((70, 44), fillet=6)
corners = [(x, y) for x in (-29, 29) for y in (-16, 16)]

tub = plan.extrude(24, bottom=0).shell(2, open="z")
posts = bc.union(bc.circle(3.5, each) - bc.circle(1.2, each) for each in corners).extrude(20, bottom=2)
vents = bc.slot(12, 2).rotate(90).linear_array(7, (5, 0)).extrude(10).rotate(90, "x").translate((-15, -22, 13))
port = bc.hull(bc.cylinder(2, start=(30, y, 9), end=(40, y, 9)) for y in (-3.5, 3.5))
box = (tub | posts) - vents - port

plate = (plan - bc.union(bc.circle(1.6, each) for each in corners)).extrude(2, bottom=0)
label = bc.text("Rain\ngauge", size=13, align="center").translate((0, 4)).extrude(0.8, bottom=2)
lid = plate.color("slategray") | label.color("gold")

model = box.color("lightsteelblue") | lid.translate((0, -56, 0))
