// A small net's task and its arrays, as core/src/fit/net/task.rs lays them out.
#pragma once

#include "jet.cuh"

namespace net {

constexpr int HEADER = 16, MOST_CELLS = 64, MOST_POWERS = 11;
// The points that are staged at once. With the padding, four rows of four points lie in different banks.
constexpr int TILE = 64, TILE_STRIDE = TILE + 4;
// The columns of the feet: s and t, the point less the surface's, and the normal at any length.
constexpr int PLACE = 0, GAP = 2, NORMAL = 5, FOOT = 8;

INLINE double inner(Xyz a, Xyz b) { return fma(a.z, b.z, fma(a.y, b.y, a.x * b.x)); }
INLINE Xyz blend(Xyz a, double x, Xyz b, double y) { return horner<true>(a, x, b * y); }

INLINE double combine(int count, const double* terms, int step, const double* factors, int factor_step = 1) {
    double sum = 0;
#pragma unroll 1
    for (int i = 0; i < count; i++) sum = fma(terms[i * step], factors[i * factor_step], sum);
    return sum;
}

struct Span {
    const double *powers, *integrals, *products;
};

// What is kept for each cell.
struct Cells {
    int starts[MOST_CELLS + 2], depths[MOST_CELLS], flaws[MOST_CELLS];
    unsigned boxes[MOST_CELLS][4];
};

// It lies in shared memory, where it takes no registers. One thread sets it up, and nothing changes it afterwards.
struct Task {
    int points, stride, p, q, step, rounds, spans[2], cell_count, pole_count, band;
    double widths[2], low[2], high[2], reach[2], bends[3], smoothing;
    // In global memory.
    const double *columns, *tables;
    double *feet, *plate;
    int* members;
    // In shared memory if there is room.
    double* matrix;
    // Where these start in `pool`.
    int tile_at, totals_at, polynomials_at, vectors_at;
    Cells cells;

    INLINE void set_up(const double* input, double* scratch, int shared) {
        points = input[0], p = input[1], q = input[2], step = input[4], rounds = input[5], smoothing = input[14];
        for (int k = 0; k < 2; k++) {
            spans[k] = input[3 + k] + 1 - input[1 + k];
            widths[k] = input[6 + k], low[k] = input[8 + k], high[k] = input[10 + k], reach[k] = input[12 + k];
        }
        stride = padded(points, 16), cell_count = spans[0] * spans[1], pole_count = int(input[3]) * step;
        band = 3 * ((p - 1) * step + q);
        bends[0] = 1 / (widths[0] * widths[0]), bends[2] = 1 / (widths[1] * widths[1]);
        bends[1] = 1.4142135623730951 / (widths[0] * widths[1]);
        columns = input + HEADER, tables = columns + 6 * stride;
        feet = take(scratch, 2 * FOOT * stride), members = (int*)take(scratch, stride / 2);
        plate = take(scratch, pole_count * pole_count);
        tile_at = 272;
        totals_at = tile_at + (2 * q + 12) * TILE_STRIDE;
        polynomials_at = totals_at + 9 * (2 * p - 1) * (2 * q - 1);
        vectors_at = polynomials_at + 3 * cell_count * p * q;
        const int end = vectors_at + 12 * pole_count;
        matrix = end + 3 * pole_count * band <= shared ? pool + end : scratch;
    }

    INLINE double* poles() const { return pool + vectors_at; }
    INLINE double* trial() const { return poles() + 3 * pole_count; }
    INLINE double* change() const { return poles() + 6 * pole_count; }
    INLINE double* inverses() const { return poles() + 9 * pole_count; }
    // The polynomial of `trial` on a cell.
    INLINE double* polynomial(int cell) const { return pool + polynomials_at + 3 * p * q * cell; }
    INLINE bool automatic() const { return smoothing < 0; }
    INLINE int locate(int axis, double t) const { return least(int(t), spans[axis] - 1); }
    INLINE int home(double s, double t) const { return locate(0, s) * spans[1] + locate(1, t); }

    INLINE Span span(int axis, int index) const {
        const int order = axis ? q : p, pairs = order * order;
        const double* const table = tables + axis * spans[0] * p * p * (2 * p + 3) + index * pairs * (2 * order + 3);
        return {table, table + pairs, table + 4 * pairs};
    }
};
static_assert(8 * WARPS + sizeof(Task) <= 8 * 272, "the task overlaps the tile");

}  // namespace net
