// Twins: kernels/rational/verified.py
#include "rational/band_orders.hpp"
#include "rational/steps.hpp"

namespace {

constexpr double kEpsilon = 0x1p-52;

struct Quality {
    double error, condition, norm, least_rhs, largest_rhs, filter_error, growth, amplification, shift;
    double real, imag, exponent;
};

// The halves of a symbol in pairs. The last stands for the upper one, or for its conjugate.
template <class T> struct Halves {
    const T* pairs;
    Index count, width;
    const T* operator[](Index side) const { return pairs + 4 * width * side; }
};

// The norm, amplification and shift. work is five vectors.
template <class T>
void measure(Halves<T> halves, Index size, double negligible, T* work, Quality& quality) {
    T *diagonals = work + 3 * size, *corner = diagonals + size - 1;
    Index reach[2];
    quality.amplification = quality.shift = 0;
    for (Index side = 0; side < halves.count; ++side) {
        const bool has_poles = Taps<T>(halves[side] + 2 * halves.width, halves.width).count > 1;
        double sums[4];
        Index count = std::min(size, (has_poles ? 128 : 0) + 4 * halves.width);
        while (!(reach[side] = expand(halves[side], halves.width, work, count, negligible, sums)) &&
               count < size)
            count = std::min(size, 4 * count);
        if (!reach[side]) reach[side] = count;
        quality.amplification += sums[1] * sums[3], quality.shift += sums[2] * 2 / halves.count;
        if (side == 0) std::reverse_copy(work, work + reach[0], corner + 1 - reach[0]);
    }
    reach[1] = reach[halves.count - 1];
    std::copy_n(work, reach[1], corner);
    *corner += halves[0][0];
    if (reach[0] + reach[1] - 1 <= size) {
        quality.norm = absolute_sum_of(corner + 1 - reach[0], reach[0] + reach[1] - 1);
        return;
    }
    std::fill(diagonals, corner + 1 - reach[0], T()), std::fill(corner + reach[1], corner + size, T());
    quality.norm = toeplitz_norm_of(diagonals, size);
}

template <class T>
Index orders_in_double(Halves<T> halves, T* work, OrderRows<T> found, T* lower, T* upper, Index size,
                       double tolerance) {
    const Index width = halves.width;
    std::fill_n(work, 6 * width, T());
    for (Index side = 0; side < halves.count; ++side) {
        T *p = work + 3 * width * side, *q = p + width;
        std::copy_n(halves[side] + 1, width - 1, p), std::copy_n(halves[side], width, q);
        q[0] *= 2;
    }
    return band_orders<T>({work, width, lower}, {work + 3 * width, (halves.count - 1) * width, upper},
                          found, 0, size, size, tolerance);
}

template <class T>
Index orders_in_pairs(Halves<T> halves, T* work, OrderRows<T> found, T* lower, T* upper, Index size,
                      double tolerance) {
    windows_from_fractions(halves.pairs, halves.count, halves.width, work);
    return pair_orders<T>(work, halves.count, halves.width, found, {{lower, upper}, {}}, size, size,
                          tolerance);
}

template <class T> void conjugate_into(T* target, const T* source, Index count) {
    for (Index i = 0; i < count; ++i) target[i] = conjugate(source[i]);
}

template <class T>
void symbol_verified(const Buffer<const T>& pairs, bool in_pairs, double negligible,
                     const Buffer<const T>& rhs, const Buffer<T>& solution,
                     const Buffer<T>& coefficients, const Buffer<T>& work,
                     const Buffer<double>& figures) {
    FlushSubnormals flush;
    const Halves<T> halves{pairs.data(), extent(pairs, 0), extent(pairs, 3)};
    const Index width = halves.width, count = extent(rhs, 0), size = extent(rhs, 1);
    const bool hermitian = halves.count == 1;
    std::fill_n(figures.data(), length(figures), HUGE_VAL);
    Quality& quality = *reinterpret_cast<Quality*>(figures.data());
    T *vectors = work.data(), *windows = vectors + 5 * size, *lower = windows + 8 * width;
    T* upper = hermitian && !is_complex<T> ? lower : lower + size * width;
    measure(halves, size, negligible, vectors, quality);

    // The recursion leaves out what reaches past the matrix, which a narrow sweep still reads.
    if (width <= kNarrow + 1)
        for (T* factor : {lower, upper}) std::fill_n(factor + (size - width) * width, width * width, T());
    const OrderRows<T> found(coefficients);
    const double tolerance = negligible / std::min(quality.amplification, 1 / kEpsilon);
    const Index last = std::min(
        size - 1, in_pairs ? orders_in_pairs(halves, windows, found, lower, upper, size, tolerance)
                           : orders_in_double(halves, windows, found, lower, upper, size, negligible));
    if (!is_divisor(found.errors[last])) return;
    std::fill(found.errors + last, found.errors + size, T(found.errors[last]));
    double filters = 1, least = HUGE_VAL;
    bool definite = hermitian;
    for (Index m = 0; m <= last; ++m)
        least = std::min(least, modulus(found.errors[m])), definite &= std::real(found.errors[m]) > 0;
    T* const backward = hermitian ? found.forward : found.backward;
    for (Index m = 0; m < last; ++m)
        filters *= 1 + std::max(modulus(found.forward[m]), modulus(backward[m]));
    for (T* row : {found.forward, backward}) {
        // Adding zero leaves no negative zeros.
        for (Index m = 0; m < last; ++m) row[m] += T();
        std::fill(row + last, row + size, T());
    }
    quality.growth = definite ? 0 : filters * filters * quality.norm / least;
    const Product<T> determinant(found.errors, size);
    quality.real = std::real(determinant.mantissa), quality.imag = std::imag(determinant.mantissa);
    quality.exponent = double(determinant.exponent);

    const T* above = halves[halves.count - 1];
    if (hermitian && is_complex<T>) {
        conjugate_into(upper, lower, (last + 1) * width);
        conjugate_into(windows, above, 4 * width), above = windows;
    }
    const Symbol<T> symbol{{halves[0], width}, {halves[0] + 2 * width, width}, {above, width},
                           {above + 2 * width, width}};
    const auto solve = [&](const T* sides, T* solutions, Index rows, Index unknowns) {
        solve_with<T>({lower, last + 1, width}, {upper, last + 1, width}, symbol.d, symbol.delta, sides,
                      solutions, rows, unknowns);
    };
    solve(rhs.data(), solution.data(), count, size);
    quality.error = quality.largest_rhs = 0, quality.least_rhs = 1;
    for (Index at = 0; at < count * size; at += size) {
        const Peaks peaks = peaks_of(symbol, solution.data() + at, rhs.data() + at, size, 0, size, vectors);
        quality.error = std::max(quality.error, peaks.error(quality.norm));
        quality.largest_rhs = std::max(quality.largest_rhs, peaks.rhs);
        quality.least_rhs = std::min(quality.least_rhs, peaks.rhs);
    }

    const Index block = std::min(size, std::max(last + 1, 2 * width));
    T *end = vectors + 2 * size, *column = end + size;
    quality.condition = 2 * quality.norm * modulus(found.errors[last]), quality.filter_error = 0;
    for (Index side = 0; side < halves.count; ++side) {
        std::fill_n(end, block, T()), end[side ? 0 : block - 1] = 1;
        solve(end, column, 1, block);
        const double norm = absolute_sum_of(column, block);
        quality.condition *= hermitian ? norm * norm : norm;
        if (definite) continue;
        const Peaks peaks = peaks_of(symbol, column, end, block, 0, block, vectors);
        quality.filter_error = std::max(quality.filter_error, peaks.error(quality.norm));
    }
}

REAL_AND_COMPLEX_KERNEL(symbol_verified);

}  // namespace
