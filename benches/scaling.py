"""Time and memory of THB and G1 fits on a million points, against a problem a tenth that size.

It needs NumPy, and Linux for the memory: python3 benches/scaling.py
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
BINARY = os.environ.get("SCANSPLINE", "target/release/scanspline")


def peaks(u: Array, v: Array) -> Array:
    """Three sharp peaks, with their parameters."""
    x, y = 2 * u - 1, 2 * v - 1
    z = np.sum([2 / 3 * np.exp(-np.hypot(10 * x - c, 10 * y - c)) for c in (-3, 0, 3)], axis=0)
    return np.column_stack([x, y, z, u, v])


def ring(u: Array, v: Array) -> Array:
    """A torus with bumps."""
    a, b = 2 * np.pi * u, 2 * np.pi * v
    radius = 6 + 0.5 * np.sin(3 * a) * np.cos(7 * b)
    return np.column_stack(
        [(20 + radius * np.cos(a)) * np.cos(b), (20 + radius * np.cos(a)) * np.sin(b), radius * np.sin(a)]
    )


def write_quads(path: Path, rows: int, columns: int) -> None:
    i, j = np.divmod(np.arange(rows * columns), columns)
    faces = np.column_stack([(i + a) % rows * columns + (j + b) % columns for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))])
    with path.open("w") as file:
        np.savetxt(file, ring(i / rows, j / columns), fmt="v %.9f %.9f %.9f")
        np.savetxt(file, faces + 1, fmt="f %d %d %d %d")


def fit(folder: Path, rows: Array, flags: str) -> float:
    """Prints the best of two runs, and returns its seconds."""
    fields = "".join(f"property double {field}\n" for field in "xyzuv"[: rows.shape[1]])
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(rows)}\n{fields}end_header\n"
    (folder / "cloud.ply").write_bytes(header.encode() + rows.astype("<f8").tobytes())
    words = [BINARY, "fit", f"{folder}/cloud.ply", "-o", f"{folder}/model.json", "--json", *flags.split()]
    seconds = float("inf")
    for _ in range(2):
        start = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE) as child:
            summary = json.load(child.stdout) if child.stdout else {}
            peak = os.wait4(child.pid, 0)[2].ru_maxrss / 1024
        seconds = min(seconds, time.perf_counter() - start)
    print(
        f"  {len(rows)} points, {summary['control_points']} coefficients, "
        f"shortfall {summary['shortfall']}: {seconds:.2f} s, {peak:.0f} MiB"
    )
    return seconds


def main(folder: Path) -> None:
    rng = np.random.default_rng(7)
    flags = "--method thb --tol 1e-3 --coverage 100 --trim none"
    small, large = (fit(folder, peaks(*rng.random((2, count))), flags) for count in (100_000, 1_000_000))
    print(f"THB: {large / small:.1f} times as long")
    times = []
    for count, rows, columns in ((100_000, 16, 39), (1_000_000, 50, 125)):
        write_quads(folder / "quads.obj", rows, columns)
        points = ring(*rng.random((2, count))) + rng.normal(0, 0.003, (count, 3))
        times.append(fit(folder, points, f"--quads {folder}/quads.obj --tol 0.015"))
    print(f"G1: {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
