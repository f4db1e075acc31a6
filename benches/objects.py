"""The figures of docs/benchmarks.md for whole objects: volumes, a Boolean cut, and crossings.

It needs the scans and the packages of the judge: JUDGE_SCRIPT=benches/objects.py ../shared/judge/run [NAME...]
"""

import sys
from typing import Any

import numpy as np
import trimesh
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.STEPControl import STEPControl_Reader
from surfaces import CORPUS, WORK, crossings, run, save


def volume(shape: Any) -> float:
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties, 1e-3)
    return float(properties.Mass())


def volume_below(mesh: Any, height: float) -> float:
    """By the divergence theorem with the field (x, 0, 0), which does not cross the plane of the cut."""
    corners = trimesh.Trimesh(
        *trimesh.intersections.slice_faces_plane(
            mesh.vertices, mesh.faces, np.array([0, 0, -1.0]), np.array([0, 0, height])
        )[:2]
    ).triangles
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 0] / 2
    return float(areas @ corners[..., 0].mean(axis=1))


def measure(name: str) -> None:
    mesh = trimesh.load(CORPUS / f"closed/{name}.ply")
    if mesh.volume < 0:
        mesh.invert()
    mesh.apply_scale(100 / np.linalg.norm(mesh.extents))
    cloud = trimesh.sample.sample_surface(mesh, 100_000, seed=8)[0] + np.random.default_rng(8).normal(
        0, 0.02, (100_000, 3)
    )
    outputs = [word for kind in ("step", "ply", "json") for word in ("-o", WORK / f"{name}.{kind}")]
    summary = run("fit", save("cloud.xyz", cloud), *outputs, "--tol", 0.2)
    reader = STEPControl_Reader()
    reader.ReadFile(str(WORK / f"{name}.step"))
    reader.TransferRoots()
    height = float(mesh.center_mass[2]) + 0.1 * mesh.extents[2]
    box = BRepPrimAPI_MakeBox(gp_Pnt(*(mesh.bounds[0][:2] - 1), height), gp_Pnt(*(mesh.bounds[1] + 1))).Shape()
    rest, triangles = BRepAlgoAPI_Cut(reader.OneShape(), box).Shape(), trimesh.load(WORK / f"{name}.ply", process=False)
    print(
        f"{name}: {summary['method']}, {summary['patches']} faces, {summary['control_points']} coefficients, "
        f"{summary['seconds']:.1f} s; volume {volume(reader.OneShape()) / mesh.volume - 1:+.2%}, "
        f"with a box cut out {volume(rest) / volume_below(mesh, height) - 1:+.2%}, "
        f"valid {BRepCheck_Analyzer(rest).IsValid()}; "
        f"mesh watertight {triangles.is_watertight}, {crossings(triangles)} crossings",
        flush=True,
    )


if __name__ == "__main__":
    for case in sys.argv[1:] or ["spot", "three_holes", "rocker_arm", "fertility", "horse"]:
        measure(case)
