"""Judge a mesh without berncsg's help: by trimesh, and by CGAL's exact predicates through libigl."""

import io

import igl
import igl.copyleft.cgal
import numpy as np
import trimesh


def crossing_pairs(mesh):
    arrays = np.array(mesh.vertices), np.array(mesh.faces, np.int64)
    return len(igl.copyleft.cgal.remesh_self_intersections(*arrays, detect_only=True)[2])


def distances_to(mesh, points):
    arrays = np.array(points, float), np.array(mesh.vertices), np.array(mesh.faces, np.int64)
    return np.sqrt(igl.point_mesh_squared_distance(*arrays)[0])


def samples_of(mesh, count=5000):
    return np.asarray(trimesh.sample.sample_surface(mesh, count, seed=1)[0])


def flaws(mesh, touches_itself=False):
    found = []
    if not (mesh.is_watertight and mesh.is_winding_consistent):
        found.append("open")
    if (mesh.area_faces == 0).any():
        found.append("flat triangles")
    elif not touches_itself and crossing_pairs(mesh):
        found.append("crossing triangles")
    if not touches_itself and not trimesh.load(io.BytesIO(mesh.export(file_type="stl")), "stl").is_watertight:
        found.append("open as STL")
    return found
