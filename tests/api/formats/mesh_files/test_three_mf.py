"""Reading 3MF: builds, components, units, beam lattices and damaged packages."""

import zipfile
from math import pi
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._cli import main

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
PREFIXES = {
    "b": "beamlattice/2017/02",
    "b2": "beamlattice/balls/2020/07",
    "p": "production/2015/06",
    "s": "slice/2015/07",
}


def block(lower, upper):
    mesh = trimesh.creation.box(bounds=[np.full(3, lower), np.full(3, upper)])
    return mesh.vertices, mesh.faces


def shape(number, points, faces=(), kind="model", more=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in np.asarray(points).tolist())
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in faces)
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles>{more}</mesh>"
    return f'<object id="{number}" type="{kind}">{mesh}</object>'


def model(resources, build='<item objectid="1"/>', header=""):
    names = " ".join(f'xmlns:{prefix}="{SCHEMAS}/{name}"' for prefix, name in PREFIXES.items())
    body = f"<resources>{resources}</resources><build>{build}</build>"
    return f'<model xmlns="{SCHEMAS}/core/2015/02" {names} {header}>{body}</model>'


def items(*numbers):
    return "".join(f'<item objectid="{number}"/>' for number in numbers)


@pytest.fixture
def package(tmp_path):
    def write(root, **others):
        with zipfile.ZipFile(tmp_path / "a.3mf", "w") as archive:
            link = f'<Relationship Target="/3D/pi%C3%A8ce.MODEL" Type="{SCHEMAS}/2013/01/3dmodel"/>'
            archive.writestr("_rels/.rels", f"<Relationships>{link}</Relationships>")
            for name, text in {"pièce": root, **others}.items():
                archive.writestr(f"3D/{name}.model", text)
        return tmp_path / "a.3mf"

    return write


def assert_volume(path, expected, **options):
    volume = bc.load(path, **options).volume()
    assert volume.lo <= expected * (1 + 1e-12) and expected * (1 - 1e-12) <= volume.hi


def two_shells(first, second):
    return np.r_[first[0], second[0]], np.r_[first[1], second[1][:, ::-1] + 8]


def test_items_and_components_are_united_whichever_way_they_are_turned(package):
    hollow, core = shape(1, *two_shells(block(0, 6), block(1, 5))), shape(2, *block(-4, -2))
    mirrored = '<component objectid="2" transform="-1 0 0 0 -1 0 0 0 -1 0 0 0"/>'
    resources = f'{hollow}{core}<object id="3"><components>{mirrored}</components></object>{shape(4, *block(8, 9))}'
    build = '<item objectid="1"/><item objectid="3"/><item objectid="3" transform="1 0 0 0 1 0 0 0 2 1 0 -3"/>'
    assert_volume(package(model(resources, build)), 216 - 64 + 8 + 16 - 4)


def test_an_inward_shell_takes_away_what_it_overlaps(package):
    assert_volume(package(model(shape(1, *two_shells(block(0, 4), block(2, 5))))), 64 - 8)


def test_a_shell_is_filled_where_it_overlaps_itself(package):
    """A prism whose outline winds twice round the square from (1, 1) to (2, 2)."""
    ring = [(2, 0), (2, 2), (1, 2), (1, 1), (3, 1), (3, 3), (0, 3), (0, 0)]
    faces = [face for k in range(1, 7) for face in ((0, k + 1, k), (8, k + 8, k + 9))]
    faces += [face for k in range(8) for face in (((k - 1) % 8, k, k + 8), ((k - 1) % 8, k + 8, (k - 1) % 8 + 8))]
    path = package(model(shape(1, [(x, y, z) for z in (0, 2) for x, y in ring], faces)))
    assert_volume(path, 16)
    assert bc.load(path).mesh().volume == pytest.approx(16)


def test_objects_may_be_in_other_parts_with_other_units(package):
    build = '<item objectid="1"/><item objectid="1" p:path="/3D/far.model"/>'
    far = model(shape(1, *block(1, 2)), "", 'unit="centimeter"')
    assert_volume(package(model(shape(1, *block(0, 2)), build, 'requiredextensions="p"'), far=far), 1008)


def test_supports_are_left_out_quietly_and_surfaces_with_a_warning(package):
    others = [shape(2, *block(5, 6), "solidsupport"), shape(3, np.eye(3) + 7, [(0, 1, 2)], "support")]
    resources = "".join([shape(1, *block(0, 2)), *others, shape(4, np.eye(3) - 7, [(0, 1, 2)], "surface")])
    assert_volume(package(model(resources, items(1, 2, 3))), 8)
    with pytest.warns(bc.UnresolvedWarning, match="type surface"):
        assert_volume(package(model(resources, items(1, 4))), 8)
    with pytest.raises(bc.Error, match="only objects of type support, surface"):
        bc.load(package(model(resources, items(3, 4))))


@pytest.mark.parametrize(
    "options, beam, balls, volume",
    [
        ("", "", "", 8 + 4 / 3),
        ('cap="butt"', 'r1="2"', "", 32),
        ('cap="butt"', 'r1="2" r2="1" cap1="hemisphere"', "", 8 * 7 / 3 + 16 / 3),
        ('cap="hemisphere"', 'r1="1" r2="2"', "", 8 * 7 / 3 + 2 / 3 + 16 / 3),
        ('cap="butt" b2:ballmode="all" b2:ballradius="1"', "", "", 8 + 4 / 3),
        ('cap="butt" b2:ballmode="mixed" b2:ballradius="3"', "", '<b2:ball vindex="1" r="1"/>', 8 + 2 / 3),
        ('clippingmode="inside" clippingmesh="2"', "", "", 5 + 2 / 3),
        ('clippingmode="outside" clippingmesh="2"', "", "", 3 + 2 / 3),
    ],
)
def test_beams(package, options, beam, balls, volume):
    beams = f'<b:beams><b:beam v1="0" v2="1" {beam}/><b:beam v1="2" v2="3"/></b:beams><b2:balls>{balls}</b2:balls>'
    lattice = f'<b:beamlattice radius="1" minlength="0.5" {options}>{beams}</b:beamlattice>'
    struts = shape(1, [(0, 0, 0), (0, 8, 0), (4, 4, 4), (4, 4, 4.1)], more=lattice)  # the second beam is too short
    assert_volume(package(model(shape(2, *block(-5, 5)) + struts, header='requiredextensions="b b2"')), volume * pi)


@pytest.mark.parametrize("unit, units, side", [("inch", "mm", 50.8), ("micron", "cm", 2e-4), ("foot", "Inches", 24)])
def test_units_are_converted_on_request(package, unit, units, side):
    path = package(model(shape(1, *block(0, 2)), header=f'unit="{unit}"'))
    assert_volume(path, side**3, units=units)
    with pytest.warns(UserWarning, match=f"unit is the {unit}"):
        assert_volume(path, 8)


def test_a_saved_file_names_its_unit(tmp_path):
    (tmp_path / "a.csg").write_text("cube(2);")
    assert main(["mesh", str(tmp_path / "a.csg"), "--units", "cm", "-o", str(tmp_path / "a.3mf")]) == 0
    assert trimesh.load(tmp_path / "a.3mf").units == "centimeter"
    assert_volume(tmp_path / "a.3mf", 8000, units="mm")
    with pytest.raises(bc.Error, match="units must be one of"):
        bc.box(1).save(tmp_path / "a.3mf", units="cubit")


def test_a_sheet_is_saved_as_a_surface_beside_the_solid(tmp_path):
    bc.Model([bc.box(1).color("red"), bc.sheet("z = 2") & bc.box(6)]).save(tmp_path / "a.3mf")
    root = ElementTree.fromstring(zipfile.ZipFile(tmp_path / "a.3mf").read("3D/3dmodel.model"))
    heights = {
        each.get("type"): {v.get("z") for v in each.findall(".//{*}vertex")} for each in root.findall(".//{*}object")
    }
    assert {kind: {round(float(z), 9) for z in zs} for kind, zs in heights.items()} == {
        "model": {-0.5, 0.5},
        "surface": {2},
    }
    assert len(root.findall(".//{*}item")) == 2


CUBE = shape(1, *block(0, 1))


@pytest.mark.parametrize(
    "text, message",
    [
        (model(CUBE, header='requiredextensions="p s"'), "extension .*/slice/"),
        (model(CUBE, header='unit="league"'), "unit='league'"),
        (model(CUBE, items(7)), "uses object 7"),
        (model(CUBE + CUBE), "id 1, which another has"),
        (model(CUBE, '<item objectid="1" transform="1 0 0"/>'), "twelve finite numbers"),
        (model(CUBE.replace('x="1.0"', 'x="1,0"')), "<vertex> needs numbers"),
        (model(CUBE.replace('v1="7"', 'v1="8"')), "object 1: A triangle uses vertex 8"),
        (model('<object id="1"><components><component objectid="1"/></components></object>'), "part of itself"),
        (model('<object id="1"><s:other/></object>'), "other, which is not read"),
        (model(CUBE)[:-30], "not valid XML"),
        ('<!DOCTYPE model [<!ENTITY a "b">]>' + model(CUBE), "DOCTYPE"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(package, text, message):
    with pytest.raises(bc.Error, match=message):
        bc.load(package(text))


def test_copies_of_copies_are_counted_before_they_are_made(package):
    pairs = [f'<component objectid="{k}"/>' * 2 for k in range(1, 60)]
    doubled = [f'<object id="{k}"><components>{pair}</components></object>' for k, pair in enumerate(pairs, 2)]
    with pytest.raises(bc.Error, match="the limit is 2,000,000"):
        bc.load(package(model(CUBE + "".join(doubled), items(60))))
