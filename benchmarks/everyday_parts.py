"""Parts as people make them, in millimetres. Each is written once, for berncsg or for manifold3d as the kit `k`."""

import itertools
import math
from functools import cache

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold, Mesh64, OpType

import berncsg as bc

TOLERANCE = 0.02


class Ours:
    polygon, disc = staticmethod(bc.polygon), staticmethod(bc.circle)

    def rod(self, radius, start, end):
        return bc.cylinder(radius, start=start, end=end)

    def cone(self, radius, top_radius, bottom, top):
        return bc.cone(radius, start=(0, 0, bottom), end=(0, 0, top), top_radius=top_radius)

    def ball(self, radius):
        return bc.sphere(radius)

    def block(self, lower, upper):
        return bc.box(bounds=[lower, upper])

    def plan(self, size, radius):
        return bc.rectangle(size, fillet=radius)

    def raised(self, profile, bottom, top, twist=0, taper=1):
        return profile.extrude(top - bottom, twist, taper).translate((0, 0, (bottom + top) / 2))

    def hoop(self, major, minor):
        return bc.torus(major, minor)

    def turned(self, shape, degrees):
        return shape.rotate(degrees)

    def united(self, shapes):
        return bc.union(*shapes)

    def scanned(self, mesh):
        return bc.solid(mesh)

    def both(self, one, other):
        return one & other

    def mesh(self, shape):
        return bc.Model(shape).mesh(TOLERANCE)


def sides(radius, tolerance=TOLERANCE):
    return max(8, math.ceil(math.pi / math.acos(1 - tolerance / radius)))


class Peer:
    """manifold3d, with the fewest facets that keep within the tolerance."""

    def polygon(self, points):
        return CrossSection([np.array(points, float)])

    def disc(self, radius, center=(0, 0)):
        return CrossSection.circle(radius, sides(radius)).translate(center)

    def rod(self, radius, start, end):
        x, y, z = np.subtract(end, start)
        upright = Manifold.cylinder(math.hypot(x, y, z), radius, radius, sides(radius))
        return upright.rotate((0, *np.degrees([math.atan2(math.hypot(x, y), z), math.atan2(y, x)]))).translate(start)

    def cone(self, radius, top_radius, bottom, top):
        count = sides(max(radius, top_radius))
        return Manifold.cylinder(top - bottom, radius, top_radius, count).translate((0, 0, bottom))

    def ball(self, radius):
        return Manifold.sphere(radius, sides(radius, TOLERANCE / 2))  # its facets sag both ways

    def block(self, lower, upper):
        return Manifold.cube(np.subtract(upper, lower)).translate(lower)

    def plan(self, size, radius):
        return CrossSection.square(np.subtract(size, 2 * radius), True).offset(radius, quality=sides(radius))

    def raised(self, profile, bottom, top, twist=0, taper=1):
        slices = 1
        if twist:
            # A slice sags round the axis, and its diagonals cut across the twisted sides by a quarter of their turn.
            rings = profile.to_polygons()
            radius = max(1, taper) * max(np.linalg.norm(ring, axis=1).max() for ring in rings)
            edge = max(np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1).max() for ring in rings)
            lean = min(1.0, (top - bottom) / (radius * math.radians(abs(twist))))
            turn = min(2 * math.pi / sides(radius), 4 * TOLERANCE / (edge * lean))
            slices = math.ceil(math.radians(abs(twist)) / turn)
        return profile.extrude(top - bottom, slices - 1, twist, (taper, taper)).translate((0, 0, bottom))

    def hoop(self, major, minor):
        section = CrossSection.circle(minor, sides(minor, TOLERANCE / 2)).translate((major, 0))
        return section.revolve(sides(major + minor, TOLERANCE / 2))

    def turned(self, shape, degrees):
        return shape.rotate(degrees if isinstance(shape, CrossSection) else (0, 0, degrees))

    def united(self, shapes):
        return type(shapes[0]).batch_boolean(shapes, OpType.Add)

    def scanned(self, mesh):
        return Manifold(Mesh64(np.array(mesh.vertices), np.array(mesh.faces, np.uint64)))

    def both(self, one, other):
        return one ^ other

    def mesh(self, shape):
        made = shape.to_mesh64()
        return trimesh.Trimesh(np.array(made.vert_properties), np.array(made.tri_verts), process=False)


def upright(k, radius, bottom, top, x=0, y=0):
    return k.rod(radius, (x, y, bottom), (x, y, top))


def ring_of(k, shape, count):
    return k.united([k.turned(shape, 360 * index / count) for index in range(count)])


def wavy(k, radius, depth, lobes, count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return k.polygon((radius + depth * np.cos(lobes * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)])


def timing_pulley(k):
    teeth = k.raised(k.disc(18.85) - ring_of(k, k.disc(0.6, (18.65, 0)), 60), 8, 15)
    body = k.united([upright(k, 12, 0, 7), upright(k, 21, 7, 8), teeth, k.cone(18.85, 21, 15, 16.5)])
    return body - upright(k, 4, -1, 20) - k.rod(1.5, (0, 0, 3.5), (13, 0, 3.5)) - k.rod(1.5, (0, 0, 3.5), (0, 13, 3.5))


def jar_lid(k):
    grip = k.raised(k.disc(34) - ring_of(k, k.disc(1.5, (34.7, 0)), 48), 0, 16)
    return grip - k.raised(k.disc(29.5, (0.8, 0)), 2, 18, twist=4 * 360)


def lamp_shade(k):
    outer, inner = (k.raised(wavy(k, radius, 4, 9, 360), 0, 150, 60, 0.6) for radius in (60, 58.4))
    return k.united([outer - inner, upright(k, 36, 146, 149)]) - upright(k, 20, 140, 160)


def parts_tray(k):
    pockets = [k.plan((27, 21), 4).translate((30 * i - 75, 24 * j - 36)) for i in range(6) for j in range(4)]
    magnets = [upright(k, 3.1, 0, 1.2, x, y) for x in (-80, 0, 80) for y in (-40, 40)]
    return k.raised(k.plan((184, 100), 7), 0, 25) - k.raised(k.united(pockets), 2, 25) - k.united(magnets)


def manifold_block(k):
    port = k.united([upright(k, 3, 10, 30), upright(k, 5.5, 22, 30), k.cone(5.5, 6.5, 29, 30)])
    ports = [port.translate((15 + 18 * i, y, 0)) for i in range(6) for y in (12, 38)]
    galleries = [k.rod(4, (-1, y, 12), (112, y, 12)) for y in (12, 38)]
    screws = [upright(k, 2.2, -1, 31, x, 25) for x in (8, 60, 112)]
    return k.block((0, 0, 0), (120, 50, 30)) - k.united(ports + galleries + screws)


def hand_wheel(k):
    rim = k.hoop(55, 7).translate((0, 0, 14))
    spokes = ring_of(k, k.rod(4, (8, 0, 6), (55, 0, 14)), 5)
    knob = k.united([upright(k, 3, 14, 40, 55), k.ball(9).translate((55, 0, 44))])
    return k.united([rim, spokes, knob, k.cone(15, 12, -2, 16)]) - k.block((-4, -4, -5), (4, 4, 20))


def colander(k):
    directions = [
        (math.sin(tilt) * math.cos(turn), math.sin(tilt) * math.sin(turn), -math.cos(tilt))
        for ring, tilt in enumerate(np.linspace(0.12, 1.2, 10), 1)
        for turn in np.linspace(0, 2 * math.pi, 6 * ring, endpoint=False)
    ]
    holes = [k.rod(2, np.multiply(each, 65), np.multiply(each, 75)) for each in directions]
    return k.both(k.ball(70) - k.ball(68), k.block((-80, -80, -80), (80, 80, -5))) - k.united(holes)


def pegboard(k, across=24):
    holes = [upright(k, 2.5, 1, 7, 10 * i + 10, 10 * j + 10) for i in range(across) for j in range(across)]
    return k.block((0, 0, 0), (10 * across + 10, 10 * across + 10, 6)) - k.united(holes)


def space_frame(k, across=4):
    """Struts from the middle of each cube to its corners, with a ball at every node."""
    corners = 12 * np.array(list(itertools.product(range(across + 1), repeat=3)))
    middles = 12 * np.array(list(itertools.product(range(across), repeat=3))) + 6
    struts = [k.rod(0.7, at, at + step) for at in middles for step in itertools.product((-6, 6), repeat=3)]
    ball = k.ball(1.6)
    return k.united(struts + [ball.translate(at) for at in (*corners, *middles)])


@cache
def pebble():
    """Stands in for a scan: 20,480 triangles, no two of them in one plane."""
    mesh = trimesh.creation.icosphere(5, 30)
    mesh.vertices *= (1.3, 1, 0.7) * (1 + 0.08 * np.sin(mesh.vertices / 5 + 1).prod(axis=1, keepdims=True))
    return mesh


def candle_holder(k):
    return k.both(k.scanned(pebble()), k.block((-50, -50, -14), (50, 50, 50))) - upright(k, 19.5, 4, 40)


PARTS = [timing_pulley, jar_lid, lamp_shade, parts_tray, manifold_block, hand_wheel, colander, pegboard, space_frame]
PARTS += [candle_holder]


# These need fillets, shells or tubes, which the peer lacks.


def project_box():
    tray = bc.box((90, 56, 50), center=(0, 0, 25), fillet=6).shell(1.8) & bc.halfspace((0, 0, 1), (0, 0, 24))
    posts = [bc.cylinder(3, start=(x, y, 1), end=(x, y, 9)) for x in (-33, 33) for y in (-16, 16)]
    return bc.union(tray, *posts, fillet=1.2) - bc.cylinder(4, start=(40, 0, 14), end=(50, 0, 14))


def mug():
    handle = bc.tube(bc.BezierCurve([(36, 0, 22), (85, 0, 10), (85, 0, 88), (36, 0, 74)]), 5)
    cup = bc.union(bc.cylinder(40, 95, center=(0, 0, 47.5), fillet=2), handle, fillet=3)
    return cup - bc.cylinder(36, 110, center=(0, 0, 60), fillet=6)


def duct():
    return bc.loft(bc.rectangle((80, 40), fillet=6), bc.circle(24), 60) - bc.loft(
        bc.rectangle((76, 36), fillet=4), bc.circle(22), 60
    )


ROUNDED_PARTS = [project_box, mug, duct]
