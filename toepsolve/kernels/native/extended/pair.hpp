// A number as the sum of two doubles. Each operation errs by about 2^-104 of its operands.
#pragma once

#include "simd.hpp"

template <class T> struct Pair {
    T high{}, low{};
};
using RealPair = Pair<double>;

template <class T> INLINE Pair<T> exact_sum(T a, T b) {
    const T sum = a + b, share = sum - a;
    return {sum, (a - (sum - share)) + (b - share)};
}

template <class T> INLINE Pair<T> normalised(T high, T low) {
    const T sum = high + low;
    return {sum, low - (sum - high)};
}

#if defined(__FMA__) || defined(__FP_FAST_FMA) || defined(__aarch64__)
#define HAS_FUSED_MULTIPLY_ADD
#endif

// Only for where the processor cannot fuse, so that the compiler leaves these roundings alone.
template <class Real> INLINE Pair<Real> dekker_product(Real a, Real b) {
    const auto head = [](Real x) {
        const Real spread = 134217729.0 * x;
        return spread - (spread - x);
    };
    const Real a1 = head(a), a2 = a - a1, b1 = head(b), b2 = b - b1, product = a * b;
    return {product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2};
}

INLINE RealPair exact_product(double a, double b) {
#ifdef HAS_FUSED_MULTIPLY_ADD
    // A plain a * b could be fused into the next sum, which would then miss its rounding.
    const double product = __builtin_fma(a, b, 0.0);
    return {product, __builtin_fma(a, b, -product)};
#else
    return dekker_product(a, b);
#endif
}

template <class T> INLINE Pair<T> operator-(Pair<T> a) { return {-a.high, -a.low}; }
template <class T> INLINE Pair<T> operator+(Pair<T> a, Pair<T> b) {
    const Pair<T> sum = exact_sum(a.high, b.high);
    return normalised(sum.high, sum.low + (a.low + b.low));
}
template <class T> INLINE Pair<T> operator-(Pair<T> a, Pair<T> b) { return a + -b; }

template <class T> INLINE RealPair real_part(Pair<T> a) {
    return {std::real(a.high), std::real(a.low)};
}
INLINE RealPair imaginary_part(Pair<Complex> a) { return {a.high.imag(), a.low.imag()}; }
INLINE Pair<Complex> from_parts(RealPair real, RealPair imag) {
    return {{real.high, imag.high}, {real.low, imag.low}};
}
template <class T> INLINE Pair<T> conjugate(Pair<T> a) {
    return {conjugate(a.high), conjugate(a.low)};
}

INLINE RealPair operator*(RealPair a, RealPair b) {
    const RealPair product = exact_product(a.high, b.high);
    return normalised(product.high, product.low + (a.high * b.low + a.low * b.high));
}
INLINE Pair<Complex> operator*(Pair<Complex> a, RealPair b) {
    return from_parts(real_part(a) * b, imaginary_part(a) * b);
}
inline Pair<Complex> operator*(Pair<Complex> a, Pair<Complex> b) {
    const Pair<Complex> turned = from_parts(-imaginary_part(a), real_part(a));
    return a * real_part(b) + turned * imaginary_part(b);
}

// sum + a * b, normalised only once.
INLINE RealPair add_product(RealPair sum, RealPair a, RealPair b) {
    const RealPair product = exact_product(a.high, b.high), total = exact_sum(sum.high, product.high);
    return normalised(total.high, total.low + (sum.low + product.low + a.high * b.low + a.low * b.high));
}
INLINE Pair<Complex> add_product(Pair<Complex> sum, Pair<Complex> a, Pair<Complex> b) {
    return sum + a * b;
}

// One step of Newton's iteration from the reciprocal in double.
template <class T> INLINE Pair<T> reciprocal(Pair<T> a) {
    const Pair<T> guess{1.0 / a.high}, miss = Pair<T>{T(1)} - a * guess;
    return normalised(guess.high, times(guess.high, miss.high));
}

// Pairs stored as a row of high parts and then a row of low parts.
template <class T> struct PairRow {
    T* data;
    Index width;
    INLINE Pair<std::remove_const_t<T>> operator[](Index i) const {
        return {data[i], data[width + i]};
    }
    INLINE void set(Index i, Pair<T> value) const {
        data[i] = value.high, data[width + i] = value.low;
    }
    INLINE PairRow next(Index rows = 1) const { return {data + 2 * width * rows, width}; }
    INLINE PairRow from(Index first) const { return {data + first, width}; }
};
