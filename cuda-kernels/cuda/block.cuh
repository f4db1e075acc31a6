// What the threads of a block do together. All of them must make each call.
#pragma once

#define INLINE __device__ __forceinline__
// Shares out `count` items so that neighbouring threads take neighbouring ones.
#define EACH(i, count) _Pragma("unroll 1") for (int i = threadIdx.x; i < (count); i += THREADS)

constexpr int THREADS = 256, WARP = 32, WARPS = THREADS / WARP;
constexpr unsigned ALL_LANES = 0xffffffffu;

// Where a job's arrays start, and how much shared memory it has, in units of eight bytes.
struct alignas(16) Entry {
    unsigned input, output, scratch, shared;
};

// The first WARPS numbers serve the reductions.
extern __shared__ double pool[];

template <class T> INLINE T* take(T*& room, int count) {
    room += count;
    return room - count;
}

// Both give `b` if either is NaN.
template <class T> INLINE T least(T a, T b) { return a < b ? a : b; }
template <class T> INLINE T most(T a, T b) { return a > b ? a : b; }
template <class T> INLINE T within(T t, T low, T high) { return least(most(t, low), high); }
INLINE int padded(int count, int unit) { return (count + unit - 1) / unit * unit; }

struct Sum {
    template <class T> INLINE T operator()(T a, T b) const { return a + b; }
};
struct Largest {
    template <class T> INLINE T operator()(T a, T b) const { return most(a, b); }
};

template <class T, class Join> INLINE T warp_reduce(T value, Join join) {
    for (int half = WARP / 2; half > 0; half /= 2) value = join(value, __shfl_xor_sync(ALL_LANES, value, half));
    return value;
}

// Every thread gets the result. Whatever was written before the call can be read after it.
template <class T, class Join> INLINE T block_reduce(T value, Join join) {
    value = warp_reduce(value, join);
    if (threadIdx.x % WARP == 0) pool[threadIdx.x / WARP] = value;
    __syncthreads();
    T whole = 0;
    for (int warp = 0; warp < WARPS; warp++) whole = join(whole, (T)pool[warp]);
    __syncthreads();
    return whole;
}

// Replaces D right-hand sides by the solutions, or returns false if the matrix is not positive definite. Entry
// (row, column) of its lower triangle is at column * band + row - column, and band + D is at most THREADS.
//
// Each thread works out the pivot beside its own entry, which leaves one barrier a column.
template <class T, int D> INLINE bool cholesky(T* matrix, int size, int band, T* sides, T* inverses, T epsilon) {
    const int own = threadIdx.x;
    for (int j = 0; j < size; j++) {
        const int rows = least(band, size - j);
        if (own < rows + D) {
            T* const entry = own < rows ? matrix + j * band + own : sides + j * D + own - rows;
            const T whole = matrix[j * band];
            T pivot = whole, rest = *entry;
#pragma unroll 2
            for (int k = most(j + 1 - band, 0); k < j; k++) {
                const T* const earlier = matrix + k * band + j - k;
                const T other = own >= rows ? sides[k * D + own - rows] : j - k + own < band ? earlier[own] : T(0);
                pivot -= *earlier * *earlier;
                rest -= other * *earlier;
            }
            const T root = sqrt(pivot), share = (own > 0 && own < rows ? rest : T(1)) / root;
            if (own == 0) inverses[j] = pivot > whole * epsilon ? share : T(0);
            else *entry = own < rows ? share : rest * share;
        }
        __syncthreads();
        if (inverses[j] == 0) return false;
    }
    for (int j = size - 1; j > 0; j--) {
        EACH(at, least(j, band - 1) * D) {
            const int k = j - 1 - at / D;
            sides[k * D + at % D] -= sides[j * D + at % D] * inverses[j] * matrix[k * band + j - k];
        }
        __syncthreads();
    }
    EACH(at, size * D) sides[at] *= inverses[at / D];
    __syncthreads();
    return true;
}
