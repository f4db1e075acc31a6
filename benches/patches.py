"""The peer of benches/patches.rs: a NumPy loop that does the same rounds for one bicubic patch after another.

patches.py CLOUDS RESULTS POINTS ROUNDS reads rows of x, y, z, u, v as doubles. For each cloud it writes as doubles the
root mean square distance, the rounds and their seconds. It prints the seconds of the whole loop.
"""

import sys
import time

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Row k holds the coefficients of t^k in the four Bernstein polynomials, their slopes and their second derivatives.
BERNSTEIN = np.array([[1.0, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])
DERIVE = np.diag([1.0, 2, 3], 1)
BASIS = np.hstack([BERNSTEIN, DERIVE @ BERNSTEIN, DERIVE @ DERIVE @ BERNSTEIN]).T
GRID = np.linspace(0, 1, 5)


def basis(t: Array) -> Array:
    """Indexed by derivative, function and point. Points come last throughout, which makes NumPy's loops long."""
    square = t * t
    values: Array = BASIS @ np.array([np.ones_like(t), t, square, square * t])
    return values.reshape(3, 4, -1)


def products(uv: Array) -> Array:
    """The sixteen functions at each place."""
    grid: Array = basis(uv[0])[0][:, None] * basis(uv[1])[0]
    return grid.reshape(16, -1)


def dot(a: Array, b: Array) -> Array:
    product: Array = np.einsum("cn,cn->n", a, b)
    return product


def cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def project(poles: Array, points: Array, start: Array) -> tuple[Array, Array, Array]:
    """The feet by Newton's method, with the gaps and the normals there. A point that has landed takes no more steps."""
    uv, gaps, normals = start.copy(), np.empty_like(points), np.empty_like(points)
    net = poles.reshape(4, 4, 3).transpose(2, 0, 1).reshape(12, 4)
    left: slice | NDArray[np.intp] = slice(None)
    for _ in range(24):
        u, v = uv[:, left]
        along_u, rows = basis(u), (net @ basis(v)).reshape(3, 3, 4, -1)
        surface, su, suu = np.einsum("din,cin->dcn", along_u, rows[0])
        sv, suv = np.einsum("din,cin->dcn", along_u[:2], rows[1])
        svv = np.einsum("in,cin->cn", along_u[0], rows[2])
        gap = points[:, left] - surface
        e, f, g, p, q = dot(su, su), dot(su, sv), dot(sv, sv), dot(gap, su), dot(gap, sv)
        a, b, c = e - dot(gap, suu), f - dot(gap, suv), g - dot(gap, svv)
        safe = (a > 0.05 * e) & (a * c - b * b > 0.05 * (e * g - f * f))
        if not safe.all():
            a, b, c = np.where(safe, a, e), np.where(safe, b, f), np.where(safe, c, g)
        x = ((c * p - b * q) / (a * c - b * b)).clip(-u, 1 - u)
        y = ((q - b * x) / c).clip(-v, 1 - v)
        x = ((p - b * y) / a).clip(-u, 1 - u)
        linear, more_u, more_v = su * x + sv * y, suu * x + suv * y, suv * x + svv * y
        bend = 0.5 * (more_u * x + more_v * y)
        gap -= linear + bend
        uv[:, left], gaps[:, left] = (u + x, v + y), gap
        normals[:, left] = cross(su + more_u, sv + more_v)
        neglected = 1e-4 * dot(bend, bend) + dot(linear, linear) * (x * x + y * y) ** 2
        unfinished = neglected >= 1e-8 * dot(gap, gap) + 1e-32
        if not unfinished.any():
            break
        left = np.arange(points.shape[1])[left][unfinished]
    return uv, gaps, normals


def change(uv: Array, gaps: Array, normals: Array, damping: float) -> Array:
    """One Gauss-Newton step in the metric (1 - damping) n n' + damping I, or I where a gap leans off its normal."""
    functions = products(uv)
    length, along, whole = dot(normals, normals), dot(normals, gaps), dot(gaps, gaps)
    slides = whole * length - along * along <= (0.01 * whole + 1e-26) * length
    root, even = np.sqrt(slides * (1 - damping) / length), np.where(slides, damping, 1.0)
    rows = ((normals * root)[:, None] * functions).reshape(48, -1)
    weighted = functions * even
    matrix, plain = rows @ rows.T, weighted @ functions.T
    for k in range(0, 48, 16):
        matrix[k : k + 16, k : k + 16] += plain
    side = rows @ (along * root) + (gaps @ weighted.T).ravel()
    return np.asarray(np.linalg.solve(matrix, side), dtype=np.float64).reshape(3, 16).T


def folds(poles: Array, uv: Array) -> bool:
    """Whether neighbouring normals on a grid of five by five over the feet point against each other."""
    low, high = uv.min(axis=1), uv.max(axis=1)
    along_u, along_v = (basis(low[k] + (high[k] - low[k]) * GRID) for k in range(2))
    net = poles.T.reshape(3, 4, 4)
    normals = cross(along_u[1].T @ net @ along_v[0], along_u[0].T @ net @ along_v[1])
    normals /= np.sqrt((normals * normals).sum(axis=0))
    across, along = normals[:, 1:] * normals[:, :-1], normals[:, :, 1:] * normals[:, :, :-1]
    return bool(min(across.sum(axis=0).min(), along.sum(axis=0).min()) < -0.3)


def converge(points: Array, uv: Array, most_rounds: int) -> tuple[Array, Array, int]:
    """The poles, the feet and the number of rounds."""
    functions = products(uv)
    poles: Array = np.linalg.solve(functions @ functions.T, functions @ points.T).astype(np.float64)
    uv, gaps, normals = project(poles, points, uv)
    squares, folded, damping, idle, rounds = float(np.vdot(gaps, gaps)), folds(poles, uv), 0.1, 0, 0
    while rounds < most_rounds and idle < 4:
        rounds, idle, factor = rounds + 1, idle + 1, 8.0
        step = change(uv, gaps, normals, damping)
        for length, on_success in ((1.0, 0.3), (0.4, 1.5)):
            trial = poles + length * step
            feet = project(trial, points, uv)
            after = float(np.vdot(feet[1], feet[1]))
            if after < squares and (now_folded := folds(trial, feet[0])) <= folded:
                idle = 0 if after < 0.999 * squares else idle
                poles, (uv, gaps, normals), squares, folded, factor = trial, feet, after, now_folded, on_success
                break
        damping = min(max(damping * factor, 1e-10), 1.0)
    return poles, uv, rounds


def fit(cloud: Array, most_rounds: int) -> tuple[float, int, float]:
    """As scanspline does, it moves the cloud to unit size first, and measures the finished surface afresh."""
    points, uv = cloud[:, :3].T.copy(), cloud[:, 3:].T.copy()
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    diagonal = float(np.linalg.norm(high - low))
    points = (points - (low + high) / 2) / diagonal
    start = time.perf_counter()
    poles, uv, rounds = converge(points, uv, most_rounds)
    seconds = time.perf_counter() - start
    gaps = project(poles, points, uv)[1]
    return diagonal * float(np.vdot(gaps, gaps) / len(cloud)) ** 0.5, rounds, seconds


def main() -> None:
    clouds = np.fromfile(sys.argv[1]).reshape(-1, int(sys.argv[3]), 5)
    start = time.perf_counter()
    results = [fit(cloud, int(sys.argv[4])) for cloud in clouds]
    print(time.perf_counter() - start)
    np.array(results, dtype=np.float64).tofile(sys.argv[2])


if __name__ == "__main__":
    main()
