// Norms of plain arrays.
#pragma once

#include "simd.hpp"

// The bits of a magnitude order as integers do, with NaN on top: one maximum finds both.
template <class Magnitude> INLINE double largest(Index count, Magnitude magnitude) {
    std::int64_t most = 0;
    for (Index i = 0; i < count; ++i) {
        const double value = magnitude(i);
        std::int64_t bits;
        std::memcpy(&bits, &value, sizeof bits);
        most = std::max<std::int64_t>(most, bits & INT64_MAX);
    }
    double value;
    std::memcpy(&value, &most, sizeof value);
    return value;
}

template <class T> double peak_of(const T* data, Index count) {
    if constexpr (is_complex<T>) {
        const double square = largest(count, [=](Index i) { return squared_modulus(data[i]); });
        if (square > 1e-290 && square < 1e290) return std::sqrt(square);
        return largest(count, [=](Index i) { return std::abs(data[i]); });
    } else {
        return largest(count, [=](Index i) { return data[i]; });
    }
}

INLINE double modulus(double value) { return std::abs(value); }
INLINE double modulus(Complex value) { return std::sqrt(squared_modulus(value)); }

template <class T> double absolute_sum_of(const T* data, Index count) {
    // Separate sums, which the compiler may keep in one register.
    double sums[2 * kLanes] = {}, sum = 0;
    Index i = 0;
    for (; i + 2 * kLanes <= count; i += 2 * kLanes)
        for (int j = 0; j < 2 * kLanes; ++j) sums[j] += modulus(data[i + j]);
    for (; i < count; ++i) sum += modulus(data[i]);
    for (const double part : sums) sum += part;
    return sum;
}

// A product that neither overflows nor underflows: mantissa * 2^exponent.
template <class T> struct Product {
    T mantissa = 1;
    Index exponent = 0;

    T reduced(T value) {
        int own = 0;
        if (is_divisor(value)) std::frexp(std::max(std::abs(std::real(value)), std::abs(std::imag(value))), &own);
        exponent += own;
        if constexpr (is_complex<T>) return {std::ldexp(value.real(), -own), std::ldexp(value.imag(), -own)};
        else return std::ldexp(value, -own);
    }
    INLINE T in_range(T value) {
        const double size = rough_modulus(value);
        return size > 0x1p-400 && size < 0x1p400 ? value : reduced(value);
    }
    Product(const T* factors, Index count) {
        for (Index i = 0; i < count; ++i) mantissa = in_range(times(mantissa, in_range(factors[i])));
        mantissa = reduced(mantissa);
    }
};

template <class T> double toeplitz_norm_of(const T* diagonals, Index size) {
    double row_sum = absolute_sum_of(diagonals, size), norm = row_sum;
    for (Index i = 0; i + 1 < size; ++i) {
        row_sum += modulus(diagonals[size + i]) - modulus(diagonals[i]);
        norm = std::max(norm, row_sum);
    }
    return norm;
}

template <class T>
double backward_error_of(const T* residual, const T* solution, double rhs_peak, Index size,
                         double norm) {
    const double miss = peak_of(residual, size), scale = norm * peak_of(solution, size) + rhs_peak;
    if (!(miss + scale < HUGE_VAL)) return HUGE_VAL;
    return miss > 0 ? miss / scale : 0;
}
