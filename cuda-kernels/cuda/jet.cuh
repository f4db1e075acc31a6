// Vectors, and the evaluation of one cell's polynomial.
#pragma once

#include "block.cuh"

template <class T> struct Vector {
    T x, y, z;
    INLINE Vector operator+(Vector b) const { return {x + b.x, y + b.y, z + b.z}; }
    INLINE Vector operator-(Vector b) const { return {x - b.x, y - b.y, z - b.z}; }
    INLINE Vector operator*(T factor) const { return {x * factor, y * factor, z * factor}; }
};
using Xyz = Vector<double>;

template <class T> INLINE Vector<T> load(const T* at, int stride = 1) { return {at[0], at[stride], at[2 * stride]}; }
template <class T> INLINE void store(Vector<T> a, T* at, int stride = 1) {
    at[0] = a.x, at[stride] = a.y, at[2 * stride] = a.z;
}
template <class T> INLINE T dot(Vector<T> a, Vector<T> b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE Xyz cross(Xyz a, Xyz b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }

template <class T> struct Jet {
    Vector<T> point, du, dv, duu, duv, dvv;
};

// a * t + b, rounded once or twice.
template <bool FUSED> INLINE Xyz horner(Xyz a, double t, Xyz b) {
    return FUSED ? Xyz{fma(a.x, t, b.x), fma(a.y, t, b.y), fma(a.z, t, b.z)} : a * t + b;
}

// Horner's rule in y and then in x, carrying the first derivatives and half the second ones along. `cell` holds the
// coefficients of x^a y^b for a below p and b below q, row by row.
template <bool FUSED> INLINE Jet<double> jet_in(int p, int q, const double* cell, double x, double y) {
    Jet<double> jet = {};
#pragma unroll 1
    for (int i = p - 1; i >= 0; i--) {
        const double* const row = cell + 3 * q * i;
        Xyz slope = load(row + 3 * (q - 1)), value = horner<FUSED>(slope, y, load(row + 3 * (q - 2))), bend = {};
#pragma unroll 1
        for (int j = q - 3; j >= 0; j--) {
            bend = j == q - 3 ? slope : horner<FUSED>(bend, y, slope);
            slope = horner<FUSED>(slope, y, value);
            value = horner<FUSED>(value, y, load(row + 3 * j));
        }
        if (i == p - 1) {
            jet.point = value, jet.dv = slope, jet.dvv = bend;
            continue;
        }
        if (i == p - 2) {
            jet.du = jet.point, jet.duv = jet.dv;
        } else {
            jet.duu = horner<FUSED>(jet.duu, x, jet.du);
            jet.du = horner<FUSED>(jet.du, x, jet.point);
            jet.duv = horner<FUSED>(jet.duv, x, jet.dv);
        }
        jet.point = horner<FUSED>(jet.point, x, value);
        jet.dv = horner<FUSED>(jet.dv, x, slope);
        jet.dvv = horner<FUSED>(jet.dvv, x, bend);
    }
    jet.duu = jet.duu + jet.duu, jet.dvv = jet.dvv + jet.dvv;
    return jet;
}
