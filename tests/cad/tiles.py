"""Compares two STEP files of the same tiles, in millimetres, as JSON: tiles.py MODEL.step OTHER.step [POINTS.xyz]."""

import json
import math
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from measure import count, distance
from OCP.BRep import BRep_Tool
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepTools import BRepTools
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.ShapeAnalysis import ShapeAnalysis_Shell, ShapeAnalysis_Surface
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Face, TopoDS_Shape

STEPS = 10


def read(path: str) -> TopoDS_Shape:
    reader = STEPControl_Reader()
    reader.ReadFile(path)
    if reader.TransferRoots() == 0:
        sys.exit(f"{path} holds no shape")
    return reader.OneShape()


def faces(shape: TopoDS_Shape) -> Iterator[TopoDS_Face]:
    explorer = TopExp_Explorer(shape, TopAbs_FACE)
    while explorer.More():
        yield TopoDS.Face(explorer.Current())
        explorer.Next()


def samples(face: TopoDS_Face) -> Iterator[tuple[gp_Pnt2d, gp_Pnt]]:
    """A grid over the face, its border included."""
    surface, (u0, u1, v0, v1) = BRep_Tool.Surface_s(face), BRepTools.UVBounds_s(face)
    for i, j in product(range(STEPS + 1), repeat=2):
        u, v = u0 + (u1 - u0) * i / STEPS, v0 + (v1 - v0) * j / STEPS
        yield gp_Pnt2d(u, v), surface.Value(u, v)


def gap(face: TopoDS_Face, other: TopoDS_Face) -> float:
    """The farthest that a sample lies from `other`. A search that stops early can only make it larger."""
    target = ShapeAnalysis_Surface(BRep_Tool.Surface_s(other))
    return max(
        float(point.Distance(target.Value(target.NextValueOfUV(uv, point, 1e-9)))) for uv, point in samples(face)
    )


def free_edges(shape: TopoDS_Shape) -> int:
    """The edges that bound one face only, as the file has them: nothing is sewn here."""
    shells = ShapeAnalysis_Shell()
    shells.LoadShells(shape)
    shells.CheckOrientedShells(shape, True)
    return count(shells.FreeEdges(), TopAbs_EDGE)


def main(model: str, other: str, probes: str | None = None) -> None:
    shape = read(model)
    pairs = list(zip(faces(shape), faces(read(other)), strict=True))
    axes = list(zip(*(point.Coord() for face, _ in pairs for _, point in samples(face)), strict=True))
    lines = Path(probes).read_text().splitlines() if probes else []
    figures = {
        "valid": BRepCheck_Analyzer(shape).IsValid(),
        "faces": len(pairs),
        "free_edges": free_edges(shape),
        "diagonal": math.hypot(*(max(axis) - min(axis) for axis in axes)),
        "gap": max(max(gap(a, b), gap(b, a)) for a, b in pairs),
        "miss": max((distance(shape, [float(word) for word in line.split()]) for line in lines), default=None),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
