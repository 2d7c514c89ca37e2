"""The saved format is a promise: every sample here must load, unchanged in meaning, for ever."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import berncsg as bc
from berncsg._formats import fidget
from berncsg._formats.json_models import reader, versions
from berncsg._formats.json_models.kinds import KINDS
from berncsg._formats.json_models.values import field_types
from berncsg.csg.sets import inside
from berncsg.primitives.mesh.kind import MeshSolid
from berncsg.primitives.patches.triangle_walls import ThickTriangles

SAMPLES = Path(__file__).parent / "samples"
POINTS = np.random.default_rng(7).uniform(-2, 2, (4000, 3))
TETRAHEDRON = np.r_[np.zeros((1, 3)), np.eye(3)], np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)])
SADDLE = bc.BezierPatch([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 1)]], weights=[[1, 2], [1, 1]])
PILLOW = [bc.BezierPatch([[(i / 2, j / 2, up * (i == j == 1)) for j in range(3)] for i in range(3)]) for up in (2, -2)]


def first_version():
    """What samples/version1.json holds."""
    parts = [
        (bc.box(1) - bc.sphere(0.6)).rotate(30, (1, 1, 0)).color("teal").named('a "cage" é'),
        bc.torus(1.5, 0.2) ^ bc.cone(1, 1).translate((1, 0, 0)),
        bc.solid("x^4 + y^4 + (z - 1.5)^4 - 1/30"),
        bc.solid(bc.sin(bc.x) + bc.y**2 + Fraction(1, 3**3000) + 0.9) & bc.halfspace((0, 0, 1)),
        fidget.read("x var-x\nf floor x\nc const 1.5\nr add f c") & bc.box(3),
        bc.rectangle((0.5, 0.2), (0, 1.5)).extrude(2, twist=90),
        bc.outline([[(0, -2), (0.5, -1), (1, -2)]]).extrude(1),
        bc.tube([(-1, -1, -1), (0, 0, -2), (1, 1, -1)], 0.2),
        inside(MeshSolid(*TETRAHEDRON)).translate((0.8, 0.8, 0.8)),
        bc.sheet("z - 1.9") | bc.sheet(SADDLE),
        bc.sheet(SADDLE).thicken(0.2).translate((-1.5, 0, 0)),
        bc.solid(PILLOW).translate((-1.8, -1.8, 1)),
        inside(ThickTriangles(*TETRAHEDRON, 0.1)).translate((-1.8, 0.8, -1.8)),
    ]
    return bc.Model(parts, [(-2, -2, -2), (2, 2, 2.5)])


def fields_in(document, family):
    return {node[family]: list(node["fields"]) for node in document["nodes"] if family in node}


def test_a_model_is_saved_exactly(tmp_path):
    model = first_version()
    model.save(tmp_path / "a.json")
    again = bc.load(tmp_path / "a.json")
    assert [each.digest for each in again._scene.primitives] == [each.digest for each in model._scene.primitives]
    assert np.array_equal(again._scene.program, model._scene.program) and again._scene[2:] == model._scene[2:]
    assert np.array_equal(again.bounds, model.bounds) and again.set._extent == model.set._extent
    again.save(tmp_path / "b.JSON")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.JSON").read_bytes()


def test_the_first_version_still_means_what_it_did():
    loaded, built = bc.load(SAMPLES / "version1.json"), first_version()
    assert (loaded.set.contains(POINTS) == built.set.contains(POINTS)).all()
    assert loaded._scene[2:] == built._scene[2:] and np.array_equal(loaded.bounds, built.bounds)


def test_the_second_version_still_means_what_it_did():
    """The sample holds the first one, and a body of each kind. Its points were classified when it was made."""
    loaded, known = bc.load(SAMPLES / "version2.json").set, np.load(SAMPLES / "version2.npz")
    points = np.random.default_rng(9).uniform((-2, -2, -1), (200, 2, 1), (40_000, 3))
    assert (loaded.contains(points) == np.unpackbits(known["inside"])).all() and known["inside"].any()


def test_the_first_release_s_pickles_open():
    """They name modules that have since moved."""
    saved = pickle.loads((SAMPLES / "version1.pickle").read_bytes())
    assert saved["section"].area == pytest.approx(np.pi - 0.4566, abs=0.15)
    assert saved["hits"].distance[0] == pytest.approx(2)
    assert saved["distance"].lo <= 1 <= saved["distance"].hi and saved["voxels"].filled.shape == (4, 4, 4)
    assert saved["mass"].volume == pytest.approx(3.77, rel=0.1) and saved["comparison"].surface_count > 0
    assert bc.Model(saved["outline"].extrude(1)).mesh(1e-3).volume == pytest.approx(4 / 3, rel=5e-3)
    assert bc.Model(saved["twist"] - bc.torus(0.1, 0.05)).mesh(1e-3).volume == pytest.approx(
        1 - 5e-4 * np.pi**2, rel=3e-3
    )
    assert [saved[name].contains((0, 0, 0))[0] for name in ("tube", "thick", "quartic", "wall")] == [True] * 4


def test_no_kind_changes_without_a_new_version():
    """If this fails for a changed kind, raise VERSION, add a migration and a sample. Never edit a released sample."""
    sample = json.loads((SAMPLES / f"version{versions.VERSION}.json").read_text())
    for family, kinds in KINDS.items():
        assert fields_in(sample, family) == {name: list(field_types(kind)) for name, kind in kinds.items()}
    for older in range(1, versions.VERSION):
        assert older in versions.MIGRATIONS and bc.load(SAMPLES / f"version{older}.json")


def test_depth_is_no_limit(tmp_path):
    shape, field = bc.sphere(1), bc.x
    for k in range(3000):
        shape, field = shape.translate((1e-4, 0, 0)), bc.sin(field) + k * 1e-9
    (shape & bc.solid(field)).save(tmp_path / "a.json")
    assert bc.load(tmp_path / "a.json").set.contains([(-0.1, 0, 0), (0.5, 0, 0)]).tolist() == [True, False]


def test_bounds_can_be_replaced():
    assert bc.load(SAMPLES / "version1.json", [(0, 0, 0), (1, 1, 1)]).bounds.max() == 1


def document(*nodes, **changes):
    return json.dumps({"format": "berncsg", "version": 1, "root": len(nodes) - 1, "nodes": nodes} | changes)


def plane(**changes):
    return {"primitive": "plane", "fields": {"normal": [0, 0, 1], "offset": 0, "reach": 1} | changes}


@pytest.mark.parametrize(
    "text, message",
    [
        (document(version=99), "version 99.*up to version"),
        ("[]", "not a berncsg model"),
        ('{\n"a": }', "line 2: It is not valid JSON"),
        pytest.param("[" * 1_000_000, "nested", id="deep"),
        (document({"primitive": "os.system", "fields": {}}), "'os.system' is unknown"),
        (document({"set": "complement", "of": [0]}), "earlier node"),
        (document(plane(normal=[0, 1])), "node 0"),
        (document(plane(normal=[0, 0, 0])), "node 0"),
        (document(plane(offset=float("nan"))), "finite"),
        (document(plane()), "number of a set"),
        (document({"field": "spread"}), "operation on fields"),
        (document({"set": "union"}, *({"set": "union", "of": [k, k]} for k in range(60))), "larger than the limit"),
    ],
)
def test_bad_documents(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(bc.Error, match=message):
        bc.load(tmp_path / "a.json")


def places_in(value):
    for key in value if isinstance(value, dict) else range(min(len(value), 3)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_file_loads_or_is_refused_plainly(version):
    sample, rng = json.loads((SAMPLES / f"version{version}.json").read_text()), np.random.default_rng(8)
    places = [(number, *place) for number, node in enumerate(sample["nodes"][:-1]) for place in places_in(node)]
    parts, refused = sample["nodes"][sample["root"]]["of"], 0
    for index in rng.choice(len(places), 300, replace=False):
        number, holder, key = places[index]
        kept, holder[key] = holder[key], [None, -1, 0, 10**30, "x", [], {}, [[1]], 0.5, True][rng.integers(10)]
        try:
            # A node comes before the first part that uses it, so only that part need be tried.
            reader.read(json.dumps(sample))[0]._operands[np.searchsorted(parts, number)].contains(POINTS[:3])
        except bc.Error:
            refused += 1
        holder[key] = kept
    assert refused > 150
