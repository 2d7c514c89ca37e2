"""Reading PLY and GLB in the forms that their specifications allow."""

import json
import struct

import numpy as np
import pytest
import trimesh

import berncsg as bc

WEDGE = [(0, 0, 0), (2, 0, 0), (0, 2, 0), (0, 0, 3), (2, 0, 3), (0, 2, 3)]
WEDGE_FACES = [(0, 2, 1), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5), (3, 4, 5)]
WEDGE_STRIPS = [(3, 0, 4, 1, 5, 2, 3, 0, -1, 0, 2, 1, -1), (3, 4, 5)]
FORMATS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


def volume(path, **options):
    return bc.load(path, **options).mesh().volume


def ply(encoding, element, lists, newline="\n"):
    """With a texture, and elements and properties of no interest on either side of those that are."""
    header = [
        *("ply", f"format {encoding} 1.0", "comment TextureFile スキン end_header.png", "element camera 1"),
        *("property list uchar short marks", "element vertex 6", "property uchar flag", "property double z"),
        *("property int16 y", "property float32 x", f"element {element} {len(lists)}"),
        *("property list uint8 int32 vertex_index", "property ushort group", "element edge 1", "property int a"),
    ]
    rows = [("Bhh", (2, 7, 7)), *(("Bdhf", (10, z, y, x)) for x, y, z in WEDGE)]
    rows += [*((f"B{len(row)}iH", (len(row), *row, 9)) for row in lists), ("i", (0,))]
    start = newline.join([*header, "end_header", ""]).encode("cp932")
    if order := FORMATS[encoding]:
        return start + b"".join(struct.pack(order + layout, *row) for layout, row in rows)
    return start + "".join(" ".join(map(str, row)) + newline for _, row in rows).encode()


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("element, lists", [("face", WEDGE_FACES), ("tristrips", WEDGE_STRIPS)])
@pytest.mark.parametrize("encoding", FORMATS)
def test_ply(encoding, element, lists, newline, tmp_path, capfd, caplog):
    (tmp_path / "a.ply").write_bytes(ply(encoding, element, lists, newline))
    assert volume(tmp_path / "a.ply") == pytest.approx(6)
    assert "Traceback" not in capfd.readouterr().err and not caplog.records


def test_a_line_of_ply_may_hold_more_than_its_header_says(tmp_path):
    (tmp_path / "a.ply").write_bytes(ply("ascii", "face", WEDGE_FACES).replace(b" 9\n", b" 9 1 1 1\n"))
    assert volume(tmp_path / "a.ply") == pytest.approx(6)


@pytest.mark.parametrize(
    "content, message",
    [
        (ply("binary_big_endian", "face", WEDGE_FACES)[:-12], "cut short.*`face`"),
        (ply("ascii", "face", WEDGE_FACES).replace(b"vertex 6", b"vertex 6000000000000"), "cut short.*`vertex`"),
        (ply("ascii", "face", [(0, 1, 6)]), "uses vertex 6"),
        (ply("ascii", "face", [(0, 1, 2.5)]), "whole"),
        (ply("ascii", "face", [(0, 1, "2,5")]), "only numbers.*2,5"),
        (ply("ascii", "face", WEDGE_FACES).replace(b"int16", b"word"), "line 9"),
        (ply("ascii", "face", WEDGE_FACES).replace(b"vertex_index", b"corners"), "no list called"),
        (ply("ascii", "face", []), "points but no faces"),
        (b"solid", "not a PLY"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_ply(content, message, tmp_path):
    (tmp_path / "a.ply").write_bytes(content)
    with pytest.raises(bc.Error, match=message):
        bc.load(tmp_path / "a.ply")


def glb(nodes, **changes):
    """The wedge as a strip, a fan and a triangle. Its points are interleaved, and the last is sparse."""
    points = np.c_[[*WEDGE[:5], (9, 9, 9)], np.zeros(6)].astype("<f4").tobytes()
    data = points + np.array(WEDGE[5], "<f4").tobytes() + bytes([*WEDGE_STRIPS[0][:8], 0, 2, 1, 3, 4, 5, 5, 0])
    sparse = {
        "count": 1,
        "indices": {"bufferView": 2, "byteOffset": 14, "componentType": 5121},
        "values": {"bufferView": 1},
    }
    runs = [(5, 0, 8), (6, 8, 3), (4, 11, 3)]
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "meshes": [
            {"primitives": [{"attributes": {"POSITION": 3}, "indices": k, "mode": runs[k][0]} for k in range(3)]}
        ],
        "accessors": [
            *(
                {"bufferView": 2, "byteOffset": at, "count": n, "componentType": 5121, "type": "SCALAR"}
                for _, at, n in runs
            ),
            {"bufferView": 0, "count": 6, "componentType": 5126, "type": "VEC3", "sparse": sparse},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 96, "byteStride": 16},
            {"buffer": 0, "byteOffset": 96, "byteLength": 12},
            {"buffer": 0, "byteOffset": 108, "byteLength": 16},
        ],
        "buffers": [{"byteLength": len(data)}],
    }
    text = json.dumps(document | changes).encode()
    chunks = b"".join(
        struct.pack("<I4s", len(chunk), kind) + chunk for kind, chunk in [(b"JSON", text), (b"BIN\0", data)]
    )
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def test_glb_nodes_are_placed_and_united(tmp_path):
    quarter_turn, inner = [0, 0, 0.5**0.5, 0.5**0.5], [-0.25, 0, 0, 0, 0, 0.25, 0, 0, 0, 0, 0.25, 0, 0.75, 0.25, 1, 1]
    root = {"children": [1, 2, 3], "rotation": quarter_turn, "translation": [10, 0, 0]}
    nodes = [
        root,
        {"mesh": 0},
        {"mesh": 0, "matrix": inner},
        {"mesh": 0, "scale": [1, 1, -2], "translation": [0, 0, -1]},
    ]
    (tmp_path / "a.glb").write_bytes(glb([*nodes, {"mesh": 0, "name": "not in the scene"}]))
    mesh = bc.load(tmp_path / "a.glb").mesh()
    assert mesh.volume == pytest.approx(18) and mesh.bounds == pytest.approx(np.array([(8, 0, -7), (10, 2, 3)]))
    in_cm = bc.load(tmp_path / "a.glb", units="cm").mesh().bounds
    assert in_cm == pytest.approx(np.array([(800, -300, 0), (1000, 700, 200)]))


@pytest.mark.parametrize(
    "content, message",
    [
        (glb([{"mesh": 0}], extensionsRequired=["KHR_draco_mesh_compression"]), "KHR_draco"),
        (glb([{"mesh": 0}], buffers=[{"uri": "wedge.bin"}]), "another file, 'wedge.bin'"),
        (glb([{"mesh": 0, "children": [0]}]), "used twice"),
        (glb([{"mesh": 4}]), "not a valid GLB"),
        (glb([{"mesh": 0}])[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_glb(content, message, tmp_path):
    (tmp_path / "a.glb").write_bytes(content)
    with pytest.raises(bc.Error, match=message):
        bc.load(tmp_path / "a.glb")


def test_glb_is_saved_in_metres_with_y_up_on_request(tmp_path):
    block = bc.box(bounds=[(0, 0, 0), (1, 2, 4)]) - bc.box(0.5, (0.5, 1, 1)).color("red")
    block.save(tmp_path / "a.glb", units="in")
    assert trimesh.load(tmp_path / "a.glb").bounds / 0.0254 == pytest.approx(np.array([(0, 0, -2), (1, 4, 0)]))
    again = bc.load(tmp_path / "a.glb", units="in").mesh()
    assert again.volume == pytest.approx(7.875) and again.bounds == pytest.approx(np.array([(0, 0, 0), (1, 2, 4)]))


def test_glb_keeps_every_shade(tmp_path):
    shades = [f"#{k:02x}{k + 1:02x}{255 - k:02x}80" for k in range(0, 40, 2)]
    bc.Model([bc.box(1, (2 * k, 0, 0)).color(shade) for k, shade in enumerate(shades)]).save(tmp_path / "a.glb")
    content = (tmp_path / "a.glb").read_bytes()
    materials = json.JSONDecoder().raw_decode(content[20:].decode("latin-1"))[0]["materials"]
    factors = np.array([each["pbrMetallicRoughness"]["baseColorFactor"] for each in materials])
    linear = factors[:, :3]
    factors[:, :3] = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (5 / 12) - 0.055)
    assert sorted("#" + bytes(row).hex() for row in np.round(255 * factors).astype(np.uint8)) == shades
