"""Reading files of Bézier patches."""

import numpy as np
import pytest

import berncsg as bc

NETS = np.random.default_rng(0).uniform(-3, 3, (2, 4, 4, 3)).round(3)


def rows(points, between=" "):
    return "".join(between.join(map(str, point)) + "\n" for point in points.reshape(-1, 3))


def bpt(header="3 3"):
    return "2\n" + "".join(f"{header}\n{rows(net)}" for net in NETS)


def newell(first=1):
    indices = "".join(",".join(str(first + 16 * k + i) for i in range(16)) + "\n" for k in range(2))
    return f"2\n{indices}32\n{rows(NETS, ',')}"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "patches").write_bytes(text.encode(encoding))
    return bc.read_patches(tmp_path / "patches")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        bpt(),
        bpt("4 4"),
        bpt().replace("\n", " "),
        bpt().replace(" ", "\t").replace("\n", "\r\n"),
        bpt().replace(".", ","),
        "# 7 patches by Bézier\n\n" + bpt("3 3 // degrees"),
        "Two patches\n" + bpt(),
        newell(),
        newell(0),
        newell().replace(",", ", "),
        newell().replace(",", ";").replace(".", ","),
    ],
    ids=range(11),
)
def test_spellings(tmp_path, text, encoding):
    assert np.array_equal([patch.control_points for patch in read(tmp_path, text, encoding)], NETS)


def test_mixed_degrees(tmp_path):
    patches = read(tmp_path, f"2\n1 2\n{rows(NETS[0, :2, :3])}3 1\n{rows(NETS[1, :, :2])}")
    assert [patch.degrees for patch in patches] == [(1, 2), (3, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(bpt().split("\n")[:25]), "line 25: the file is truncated.*patch 2"),
        ("\n".join(bpt("4 4").split("\n")[:30]), "line 30: the file is truncated"),
        ("\n".join(newell().split("\n")[:9]), "line 9: the file is truncated"),
        (bpt().replace(str(NETS[0, 1, 0, 0]), "oops"), "line 7: .*oops"),
        (newell().replace(",32\n", ",33\n"), "line 3: there is no vertex 33"),
        ("1" + bpt()[1:], "line 19: there is more after the last patch"),
        ("1\n1 1\n" + "0 0 0\n" * 4, "line 2: .*collapses"),
        ("1\n5000 5000\n", "line 2: .*limit"),
        ("99999999999999\n", "truncated"),
        ("# nothing\n", "empty"),
    ],
    ids=range(10),
)
def test_faults_are_named_with_their_line(tmp_path, text, message):
    with pytest.raises(bc.Error, match=message):
        read(tmp_path, text)
