"""Judge a mesh without berncsg's help: by trimesh, and by CGAL's exact predicates through libigl."""

import io

import igl
import igl.copyleft.cgal
import numpy as np
import trimesh


def _meeting(mesh):
    arrays = np.array(mesh.vertices), np.array(mesh.faces, np.int64)
    return igl.copyleft.cgal.remesh_self_intersections(*arrays, detect_only=True)[2]


def crossing_pairs(mesh):
    """Exactly, and counting those that only touch."""
    return len(_meeting(mesh))


def piercing_pairs(mesh, margin=1e-9):
    """Those that pass through each other by more than the margin."""
    count = 0
    for pair in _meeting(mesh):
        triangles = mesh.triangles[pair]
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        line, spans = np.cross(*normals), []
        for own, other, normal in zip(triangles, triangles[::-1], normals[::-1], strict=True):
            heights, places = (own - other[0]) @ normal, own @ line
            if heights.min() < -margin and heights.max() > margin:
                cuts = [(i, j) for i in range(3) for j in range(3) if heights[i] < 0 <= heights[j]]
                spans.append([np.interp(0, heights[[i, j]], places[[i, j]]) for i, j in cuts])
        count += len(spans) == 2 and min(map(max, spans)) - max(map(min, spans)) > margin * np.linalg.norm(line)
    return count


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
    elif piercing_pairs(mesh) if touches_itself else crossing_pairs(mesh):
        found.append("crossing triangles")
    if not touches_itself and not trimesh.load(io.BytesIO(mesh.export(file_type="stl")), "stl").is_watertight:
        found.append("open as STL")
    return found
