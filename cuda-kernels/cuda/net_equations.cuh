// The normal equations of a small net: core/src/fit/net/{equations,plate}.rs.
#pragma once

#include "net_state.cuh"

namespace net {

constexpr int MAX_STIFFENINGS = 8;

// The thin-plate energy's matrix, one entry a thread.
INLINE void build_plate(const Task& task) {
    const int p = task.p, q = task.q, count = task.pole_count;
    const double wide = task.widths[0], tall = task.widths[1];
    const double scales[3] = {tall / (wide * wide * wide), 2 / (wide * tall), wide / (tall * tall * tall)};
    EACH(at, count * count) {
        const int i = at / count / task.step, j = at / count % task.step;
        const int k = at % count / task.step, l = at % count % task.step;
        double entry = 0;
#pragma unroll 1
        for (int row = most(most(i, k) + 1 - p, 0); row <= least(least(i, k), task.spans[0] - 1); row++) {
#pragma unroll 1
            for (int column = most(most(j, l) + 1 - q, 0); column <= least(least(j, l), task.spans[1] - 1); column++) {
                const double* const u = task.span(0, row).integrals + (i - row) * p + k - row;
                const double* const v = task.span(1, column).integrals + (j - column) * q + l - column;
                const double sum =
                    scales[0] * u[2 * p * p] * v[0] + scales[1] * u[p * p] * v[q * q] + scales[2] * u[0] * v[2 * q * q];
                entry += (1 << 2 * task.cells.depths[row * task.spans[1] + column]) * sum;
            }
        }
        task.plate[at] = entry;
    }
    __syncthreads();
}

// Stiffens the flawed cells. Returns whether any could be made stiffer.
INLINE bool stiffen(Task& task) {
    const int cell = threadIdx.x;
    const bool raise = cell < task.cell_count && task.cells.flaws[cell] && task.cells.depths[cell] < MAX_STIFFENINGS;
    if (raise) task.cells.depths[cell]++;
    const bool raised = __syncthreads_count(raise) > 0;
    if (raised) build_plate(task);
    return raised;
}

// Half the energy's gradient in unknown `at`.
INLINE double force(const Task& task, const double* poles, int at) {
    return combine(task.pole_count, poles + at % 3, 3, task.plate + at / 3, task.pole_count);
}

INLINE double penalty(const Task& task, const double* poles, double weight) {
    if (weight == 0) return 0;
    const int at = threadIdx.x;
    const double term = at < 3 * task.pole_count ? force(task, poles, at) * poles[at] : 0.0;
    return weight * task.points * most(block_reduce(term, Sum()), 0.0);
}

// Lists the points cell by cell, in ascending order. A warp takes a cell, and ballots give each point its rank.
INLINE void group(Task& task, const double* feet) {
    const int lane = threadIdx.x % WARP;
    int* const starts = task.cells.starts;
    for (int placing = 0; placing < 2; placing++) {
        for (int cell = threadIdx.x / WARP; cell < task.cell_count; cell += WARPS) {
            int next = placing ? starts[cell] : 0;
#pragma unroll 1
            for (int i = lane; i < padded(task.points, WARP); i += WARP) {
                const bool here = i < task.points && task.home(feet[i], feet[task.stride + i]) == cell;
                const unsigned lanes = __ballot_sync(ALL_LANES, here);
                if (placing && here) task.members[next + __popc(lanes & ((1u << lane) - 1))] = i;
                next += __popc(lanes);
            }
            if (!placing && lane == 0) starts[cell + 1] = next;
        }
        __syncthreads();
        if (!placing && threadIdx.x == 0) {
            for (int cell = 0; cell < task.cell_count; cell++) starts[cell + 1] += starts[cell];
        }
        __syncthreads();
    }
}

// Stages `count` members of a cell from `first`. A quarter of the block does each direction's powers, and one W.
INLINE void stage(const Task& task, const double* feet, int cell, int first, int count, double damping) {
    const int slot = threadIdx.x % TILE, part = threadIdx.x / TILE, stride = task.stride;
    if (slot >= count || part == 3) return;
    const int i = task.cell_count == 1 ? first + slot : task.members[first + slot];
    double* row = pool + task.tile_at + slot + (part > 0 ? 4 * TILE_STRIDE : 0);
    if (part < 2) {
        const double x = feet[part * stride + i] - ((part ? cell % task.spans[1] : cell / task.spans[1]) + 0.5);
        double power = 1;
#pragma unroll 1
        for (int a = 0; a < (part ? 2 * task.q - 1 : 4); a++, power *= x) row[a * TILE_STRIDE] = power;
        return;
    }
    row += (2 * task.q - 1) * TILE_STRIDE;
    const Xyz gap = load(feet + GAP * stride + i, stride), n = load(feet + NORMAL * stride + i, stride);
    const double length = inner(n, n), along = inner(n, gap), whole = inner(gap, gap);
    const bool leans = (0.01 * whole + 1e-26) * length < whole * length - along * along;
    const bool slides = task.columns[3 * stride + i] > 0 && 1e-200 < length && !leans;
    const double even = slides ? damping : 1.0;
    const Xyz m = n * (slides ? (1 - damping) / length : 0.0);
    store(Xyz{fma(m.x, n.x, even), fma(m.y, n.y, even), fma(m.z, n.z, even)}, row, TILE_STRIDE);
    store(Xyz{m.x * n.y, m.x * n.z, m.y * n.z}, row + 3 * TILE_STRIDE, TILE_STRIDE);
    store(blend(m, along, gap, even), row + 6 * TILE_STRIDE, TILE_STRIDE);
}

// For each x^a y^b, the sums over a cell's points of its product with the six entries of W and with W r. Four
// threads share an entry and a power of y, and keep the sums for every power of x in registers.
INLINE void sum_moments(const Task& task, const double* feet, int cell, double damping) {
    const int columns = 2 * task.q - 1, end = task.cells.starts[cell + 1], shares = 6 * columns + 3 * task.q;
    const double* const tile = pool + task.tile_at;
    for (int share = threadIdx.x / 4; share < padded(shares, THREADS / 4); share += THREADS / 4) {
        const int load = share - 6 * columns;
        const int w = load < 0 ? share / columns : 6 + load / task.q, b = load < 0 ? share % columns : load % task.q;
        const int rows = share >= shares ? 0 : load < 0 ? 2 * task.p - 1 : task.p;
        double sums[MOST_POWERS] = {};
        for (int first = task.cells.starts[cell]; first < end; first += TILE) {
            const int count = least(TILE, end - first);
            stage(task, feet, cell, first, count, damping);
            __syncthreads();
#pragma unroll 1
            for (int slot = threadIdx.x % 4; rows > 0 && slot < count; slot += 4) {
                const double* const at = tile + slot;
                const double x = at[TILE_STRIDE], square = at[2 * TILE_STRIDE], cube = at[3 * TILE_STRIDE];
                double term = at[(4 + columns + w) * TILE_STRIDE] * at[(4 + b) * TILE_STRIDE];
#pragma unroll
                for (int a = 0; a < MOST_POWERS; a++) {
                    if (a >= rows) break;
                    if (a > 0 && a % 3 == 0) term *= cube;
                    sums[a] = a % 3 == 0 ? sums[a] + term : fma(term, a % 3 == 1 ? x : square, sums[a]);
                }
            }
            __syncthreads();
        }
#pragma unroll
        for (int a = 0; a < MOST_POWERS; a++) {
            if (a >= 2 * task.p - 1) break;
            sums[a] += __shfl_xor_sync(ALL_LANES, sums[a], 2);
            sums[a] += __shfl_xor_sync(ALL_LANES, sums[a], 1);
            if (a < rows && threadIdx.x % 4 == 0) pool[task.totals_at + 9 * (a * columns + b) + w] = sums[a];
        }
    }
    __syncthreads();
}

// Turns a cell's moments into its pairs of functions (i, j) and (k, l), first along t and then along s.
INLINE void spread(const Task& task, int cell) {
    const int p = task.p, q = task.q, rows = 2 * p - 1, columns = 2 * q - 1;
    const int row = cell / task.spans[1], column = cell % task.spans[1], first = row * task.step + column;
    const Span u = task.span(0, row), v = task.span(1, column);
    const double* const totals = pool + task.totals_at;
    double* const partial = pool + task.tile_at;
    EACH(at, 3 * p * q) {
        const int i = at / 3 / q, j = at / 3 % q;
        double sum = 0;
#pragma unroll 1
        for (int a = 0; a < p; a++) {
            sum = fma(combine(q, totals + 9 * a * columns + 6 + at % 3, 9, v.powers + j * q), u.powers[i * p + a], sum);
        }
        task.change()[3 * (first + i * task.step + j) + at % 3] += sum;
    }
    for (int j = 0; j < q; j++) {
        EACH(at, 6 * rows * q) {
            const int a = at / 6 % rows, l = at / 6 / rows;
            partial[at] = combine(columns, totals + 9 * a * columns + at % 6, 9, v.products + (j * q + l) * columns);
        }
        __syncthreads();
        EACH(at, 6 * q * p * p) {
            const int w = at % 6, l = at / 6 % q, k = at / 6 / q % p, i = at / 6 / q / p;
            const int f = 3 * (first + i * task.step + j), g = 3 * (first + k * task.step + l);
            if (g < f) continue;
            const double entry = combine(rows, partial + 6 * rows * l + w, 6, u.products + (i * p + k) * rows);
            // The entries of W are xx, yy, zz, xy, xz and yz.
            const int c = w < 3 ? w : w / 5, r = w < 3 ? w : least(w - 2, 2);
            task.matrix[(f + c) * task.band + g + r - f - c] += entry;
            if (r != c && g > f) task.matrix[(f + r) * task.band + g + c - f - r] += entry;
        }
        __syncthreads();
    }
}

// Finds the change of the poles, or returns false.
INLINE bool solve(Task& task, const double* feet, double damping, double weight, double on_change) {
    const int size = 3 * task.pole_count;
    EACH(at, size * task.band) {
        const int column = at / task.band, row = column + at % task.band;
        const bool coupled = row < size && row % 3 == column % 3;
        task.matrix[at] = coupled ? on_change * task.plate[column / 3 * task.pole_count + row / 3] : 0.0;
    }
    EACH(at, size) task.change()[at] = weight == 0 ? 0.0 : 0 - weight * force(task, task.poles(), at);
    if (task.cell_count > 1) group(task, feet);
    for (int cell = 0; cell < task.cell_count; cell++) {
        if (task.cells.starts[cell] == task.cells.starts[cell + 1]) continue;
        sum_moments(task, feet, cell, damping);
        spread(task, cell);
    }
    __syncthreads();
    return cholesky<double, 1>(task.matrix, size, task.band, task.change(), task.inverses(), 2.220446049250313e-16);
}

}  // namespace net
