"""A quick sample of the differential test in `random_trees.py`."""

import pytest
import random_trees
from mesh_checks import flaws

import berncsg as bc
from berncsg.render.faceter import pipeline

HARD_SEEDS = {
    "saddles between equal cylinders": (338, 561, 3690, 4557),
    "an edge that lies along another": (2993, 5249),
    "four surfaces through a point": (4322,),
    "a tangent edge that could slide": (478,),
    "a chord along a straight edge": (21572,),
    "two wedges that share an edge": (22441,),
    "crumbs at a cone's tip": (1640, 1836),
}
HARD_CONTACTS = {
    "a ball in an equal cylinder": (1058, 1359),
    "a rim that touches a face": (14, 280, 676, 1647, 40273),
    "a cone's tip on another surface": (31, 330, 2321, 40960),
    "two shells that touch": (360,),
    "a single point": (2883, 3098, 5224),
}


@pytest.mark.parametrize("seed", [*range(60), *(seed for seeds in HARD_SEEDS.values() for seed in seeds)])
def test_random_trees_agree_with_manifold(seed):
    assert random_trees.check(seed) == []


@pytest.mark.parametrize("seed", [*range(12), *(seed for seeds in HARD_CONTACTS.values() for seed in seeds)])
def test_so_do_trees_full_of_contacts(seed):
    assert random_trees.check(seed, random_trees.CONTACTS) == []


@pytest.mark.parametrize("seed", [30001, 30094, 30677])
def test_narrow_faces_do_not_fold_at_a_fine_tolerance(seed, monkeypatch):
    monkeypatch.setattr(pipeline, "_ATTEMPTS", 1)
    mesh = bc.Model(random_trees.Tree(seed).shape).mesh(2e-4)
    assert mesh.metadata["unresolved"] == 0 and flaws(mesh, touches_itself=True) == []
