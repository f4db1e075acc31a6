// All the rounds for a sine series with fixed modes: core/src/fit/plate.rs, on the arrays of core/src/fit/flat.rs.
//
// It works in singles, as the firmware does. The inertia bounds the condition number, so they are enough.
#pragma once

#include "series_patch.cuh"

namespace series {

constexpr int HEADER = 32, NO_SIDE = 4;
// The points that are staged at once. With the padding, the rows of one point lie in different banks.
constexpr int TILE = 64, TILE_STRIDE = TILE + 1;
constexpr float FIRST_INERTIA = 2e-3f, LATER_INERTIA = 3e-2f;

struct Plate {
    Patch patch;
    // `items` counts the made-up points at a collapsed side too.
    int points, items, collapsed, stride, room;
    float mass, damping;
    // In global memory: the points, and the columns u, v and gap of the items.
    const float* columns;
    float* state;
    // In shared memory. The loads follow the moments.
    float *sums, *tile, *matrix, *sides, *inverses;

    INLINE int moments() const { return (2 * patch.m + 1) * (2 * patch.n + 1); }

    // The gap of each of the first `count` items, after a step if `moving`.
    INLINE void find_gaps(int count, bool waves, bool moving) const {
        EACH(i, count) {
            float u = 0, v = 0;
            Point target = {};
            Jet<float> jet = {};
            if (i < points) u = state[i], v = state[room + i], target = load(columns + i, stride);
            // A made-up point lies on the straight line between the two borders beside it.
#pragma unroll 1
            for (int probe = i < points ? 2 : 0; probe < 3; probe++) {
                const float along = (float(i - points) + 0.5f) / (items - points);
                if (i >= points) {
                    const float level = collapsed % 3 == 0 ? 0.01f : 1 - 0.01f, t = probe < 2 ? probe : along;
                    u = collapsed % 2 ? level : t, v = collapsed % 2 ? t : level;
                }
                jet = patch.base(u, v);
                if (probe < 2) target = probe ? mix(target, jet.point, along) : jet.point;
            }
            if (waves) patch.add_waves(u, v, jet);
            Point gap = target - jet.point;
            if (moving && i < points) gap = step(jet, gap, u, v);
            state[i] = u, state[room + i] = v;
            store(gap, state + 2 * room + i, room);
        }
        __syncthreads();
    }

    // The tile has, for u and then for v, the cosines from 0 and the sines from 1; and then the gap.
    INLINE void stage(int i, int axis, float* rows) const {
        const int modes = axis ? patch.n : patch.m;
        const Angle by = turn(state[axis * room + i]);
        Angle angle = {axis || i < points ? 1.0f : 16 * mass / (items - points), 0};
        rows += axis * (3 * patch.m + 1) * TILE_STRIDE;
#pragma unroll 1
        for (int k = 0; k <= 2 * modes; k++, angle = angle + by) {
            rows[k * TILE_STRIDE] = angle.cos;
            if (k > 0 && k <= modes) rows[(2 * modes + k) * TILE_STRIDE] = angle.sin;
        }
        if (axis) store(load(state + 2 * room + i, room), rows + (3 * modes + 1) * TILE_STRIDE, TILE_STRIDE);
    }

    // Each moment and each load belongs to one thread. If `settled`, the moments stay as they are.
    INLINE void gather(bool settled) const {
        const int m = patch.m, n = patch.n, skipped = settled ? moments() : 0, own = moments() + 3 * m * n - skipped;
        const float* const in_v = tile + (3 * m + 1) * TILE_STRIDE;
        for (int first = 0; first < items; first += TILE) {
            const int count = least(TILE, items - first), slot = threadIdx.x % TILE;
            if (threadIdx.x < 2 * TILE && slot < count) stage(first + slot, threadIdx.x / TILE, tile + slot);
            __syncthreads();
            EACH(item, own) {
                const int at = skipped + item, load = at - moments();
                float sum = first ? sums[at] : 0.0f;
                if (load < 0) {
                    const float *a = tile + at / (2 * n + 1) * TILE_STRIDE, *b = in_v + at % (2 * n + 1) * TILE_STRIDE;
                    for (int k = 0; k < count; k++) sum += a[k] * b[k];
                } else {
                    const float* const a = tile + (2 * m + 1 + load / 3 / n) * TILE_STRIDE;
                    const float* const b = in_v + (2 * n + 1 + load / 3 % n) * TILE_STRIDE;
                    const float* const gap = in_v + (3 * n + 1 + load % 3) * TILE_STRIDE;
                    for (int k = 0; k < count; k++) sum += gap[k] * a[k] * b[k];
                }
                sums[at] = sum;
            }
            __syncthreads();
        }
    }

    INLINE float hold(int mode) const {
        const auto energy = [](int m, int n) { return float((m * m + n * n) * (m * m + n * n)); };
        return mass * (damping * energy(mode / patch.n + 1, mode % patch.n + 1) / energy(patch.m, patch.n));
    }

    // Changes the amplitudes, or returns false.
    INLINE bool solve(float inertia) const {
        const int n = patch.n, count = patch.m * n;
        EACH(at, count * count) {
            const int column = at / count, row = column + at % count;
            if (row >= count) continue;
            const int apart = abs(row % n - column % n), together = row % n + column % n + 2;
            const float* const near = sums + (row / n - column / n) * (2 * n + 1);
            const float* const far = sums + (row / n + column / n + 2) * (2 * n + 1);
            const float product = ((near[apart] - near[together]) - (far[apart] - far[together])) * 0.5f * 0.5f;
            matrix[at] = row == column ? product + (hold(row) + mass * inertia) : product;
        }
        EACH(at, 3 * count) sides[at] = sums[moments() + at] + patch.amplitudes[at] * -hold(at / 3);
        __syncthreads();
        if (!cholesky<float, 3>(matrix, count, count, sides, inverses, 1.1920929e-7f)) return false;
        EACH(at, 3 * count) patch.amplitudes[at] += sides[at];
        __syncthreads();
        return true;
    }
};

INLINE void fit(const float* input, float* output, float* scratch) {
    const int points = input[0], m = input[1], n = input[2], rounds = input[3], collapsed = input[4], count = m * n;
    const int stride = padded(points, WARP), pieces = 12 * int(input[5] + input[6] + input[7] + input[8]);
    float* room = (float*)(pool + WARPS);
    float *const header = take(room, HEADER), *const borders = take(room, pieces);
    Plate plate = {{m, n, header + 5, header + 11, borders, take(room, 3 * count)}};
    plate.points = points, plate.items = points + (collapsed == NO_SIDE ? 0 : 2 * (collapsed % 2 ? n : m) + 2);
    plate.collapsed = collapsed, plate.stride = stride, plate.room = stride + WARP;
    plate.mass = points * 0.5f * 0.5f, plate.damping = input[9], plate.columns = input + HEADER, plate.state = scratch;
    plate.sums = take(room, plate.moments() + 3 * count), plate.sides = take(room, 3 * count);
    // The tile and the matrix are never needed at the same time.
    plate.inverses = take(room, count), plate.tile = plate.matrix = room;
    EACH(at, HEADER) header[at] = input[at];
    EACH(at, pieces) borders[at] = plate.columns[5 * stride + at];
    EACH(at, 3 * count) plate.patch.amplitudes[at] = 0;
    EACH(i, points) scratch[i] = plate.columns[3 * stride + i], scratch[plate.room + i] = plate.columns[4 * stride + i];
    EACH(at, padded(2 * stride + 3 * count + 2, 2)) output[at] = 0;
    __syncthreads();

#pragma unroll 1
    for (int round = 0;; round++) {
        const bool measuring = round > rounds;
        plate.find_gaps(measuring ? points : plate.items, round > 0, round > 0 && !measuring);
        if (measuring) break;
        plate.gather(round > 0 && rounds - round < 2);
        if (!plate.solve(round > 0 ? LATER_INERTIA : rounds > 0 ? FIRST_INERTIA : 0.1f * FIRST_INERTIA)) return;
    }
    float squares = 0, largest = 0;
    EACH(i, points) {
        const Point gap = load(scratch + 2 * plate.room + i, plate.room);
        squares += dot(gap, gap), largest = most(largest, dot(gap, gap));
    }
    if (!isfinite(block_reduce(squares, Sum()))) return;
    largest = block_reduce(largest, Largest());
    const float size = header[10];
    EACH(i, points) output[i] = scratch[i], output[stride + i] = scratch[plate.room + i];
    output += 2 * stride;
    EACH(at, 3 * count) output[at] = plate.patch.amplitudes[at] * size;
    if (threadIdx.x == 0) output[3 * count] = 1, output[3 * count + 1] = sqrt(largest) * size;
}

}  // namespace series
