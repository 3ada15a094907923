// Twins: kernels/extended/schur.py
#include "rational/band_orders.hpp"
#include "extended/pair_lanes.hpp"

namespace {

// The sum of the rough moduli of a window's first entries.
template <class T> double size_of(PairRow<T> p, Index live) {
    double size = 0;
    for (Index j = 0; j < live; ++j) size += rough_modulus(p[j].high) + rough_modulus(p.next()[j].high);
    return size;
}

// One order of a window, of which `live` entries are left after it. Returns its new size.
template <class T> INLINE double rotate(PairRow<T> p, Index live, Pair<T> own, Pair<T> other) {
    if (live == 0) return 0;
    const PairRow<T> q = p.next();
    q.set(0, add_product(q[0], p[0], other));
    double size = rough_modulus(q[0].high);
    Index j = 1;
    if (live > Pack<T>::size) {
        const Multiplier<T> by_own(own), by_other(other);
        Lanes sizes{};
        for (; j + Pack<T>::size <= live; j += Pack<T>::size) {
            const LanePair gap = load_pairs(p, j), entry = load_pairs(q, j);
            const LanePair new_gap = by_own.add_to(gap, entry), new_entry = by_other.add_to(entry, gap);
            store_pairs(p, j - 1, new_gap), store_pairs(q, j, new_entry);
            sizes += sum_by_multiplier(magnitudes(new_gap.high), magnitudes(new_entry.high));
        }
        size += fold<1>(sizes)[0];
    }
    for (; j < live; ++j) {
        const Pair<T> new_gap = add_product(p[j], q[j], own), new_entry = add_product(q[j], p[j], other);
        p.set(j - 1, new_gap), q.set(j, new_entry);
        size += rough_modulus(new_gap.high) + rough_modulus(new_entry.high);
    }
    p.set(live - 1, {});
    return size;
}

template <class T> INLINE bool has_settled(PairRow<T> p, double floor) {
    for (Index j = 0; j < p.width; ++j)
        if (!(rough_modulus(p[j].high) <= floor)) return false;
    return true;
}

template <class T> void first_pair_windows(const Buffer<const T>& fractions, const Buffer<T>& windows) {
    FlushSubnormals flush;
    windows_from_fractions(fractions.data(), extent(windows, 0), extent(windows, 3), windows.data());
}

template <class T> T* unless_empty(const Buffer<T>& buffer, Index offset = 0) {
    return length(buffer) ? buffer.data() + offset : nullptr;
}

template <class T>
Index schur_pairs(const Buffer<T>& windows, const Buffer<T>& coefficients, const Buffer<double>& sizes,
                  const Buffer<T>& lower_factor, const Buffer<T>& upper_factor, Index remaining,
                  double tolerance) {
    FlushSubnormals flush;
    const Index count = extent(coefficients, 1);
    const PairOutputs<T> outputs{{unless_empty(lower_factor), unless_empty(upper_factor)},
                                 {unless_empty(sizes), unless_empty(sizes, count)}};
    return pair_orders(windows.data(), extent(windows, 0), extent(windows, 3),
                       OrderRows<T>(coefficients), outputs, count, remaining, tolerance);
}

template <class T> INLINE double total_of(Pack<T> squares) { return fold<1>(squares.lanes)[0]; }

template <class T>
void filter_lengths(const Buffer<const T>& forward, const Buffer<const T>& backward,
                    const Buffer<T>& filters, const Buffer<double>& lengths, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = extent(filters, 1);
    T* const a = filters.data();
    for (Index order = start; order < stop; ++order) {
        const T kf = forward.data()[order - 1], kb = backward.data()[order - 1];
        T* const b = a + 2 * size - 1 - order;
        Pack<T> forward_squares, backward_squares;
        Index i = 0;
        for (; i + Pack<T>::size <= order + 1; i += Pack<T>::size) {
            const Pack<T> old_a = load(a + i), old_b = load(b + i);
            const Pack<T> new_a = add_product(old_a, kf, old_b), new_b = add_product(old_b, kb, old_a);
            store(a + i, new_a), store(b + i, new_b);
            forward_squares.lanes += new_a.lanes * new_a.lanes;
            backward_squares.lanes += new_b.lanes * new_b.lanes;
        }
        double forward_sum = total_of(forward_squares), backward_sum = total_of(backward_squares);
        for (; i <= order; ++i) {
            const T old_a = a[i];
            a[i] = add_product(old_a, kf, b[i]), b[i] = add_product(b[i], kb, old_a);
            forward_sum += squared_modulus(a[i]), backward_sum += squared_modulus(b[i]);
        }
        lengths.data()[order] = std::sqrt(forward_sum);
        lengths.data()[size + order] = std::sqrt(backward_sum);
    }
}

REAL_AND_COMPLEX_KERNEL(first_pair_windows);
REAL_AND_COMPLEX_KERNEL(schur_pairs);
REAL_AND_COMPLEX_KERNEL(filter_lengths);

}  // namespace

template <class T>
void windows_from_fractions(const T* fractions, Index sides, Index width, T* windows) {
    for (Index side = 0; side < sides; ++side) {
        const auto c = PairRow<const T>{fractions, width}.next(2 * side), d = c.next();
        const auto p = PairRow<T>{windows, width}.next(2 * side), q = p.next();
        for (Index j = 0; j < width; ++j) {
            p.set(j, j + 1 < width ? c[j + 1] - d[j + 1] * c[0] : Pair<T>{});
            q.set(j, c[j] + d[j] * c[0]);
        }
    }
}

template <class T>
Index pair_orders(T* windows, Index sides, Index width, OrderRows<T> found, PairOutputs<T> outputs,
                  Index count, Index remaining, double tolerance) {
    const PairRow<T> lower{windows, width}, upper = lower.next(2);
    double sizes[2] = {};
    for (Index side = 0; side < sides; ++side)
        sizes[side] = size_of(lower.next(2 * side), std::min(width, remaining));
    for (Index m = 0; m < count; ++m, --remaining) {
        Pair<T> error = lower.next()[0];
        if (sides == 1) error = {std::real(error.high), std::real(error.low)};
        found.errors[m] = error.high;
        if (outputs.sizes[0]) outputs.sizes[0][m] = sizes[0], outputs.sizes[1][m] = sizes[sides - 1];
        if (!is_divisor(error.high)) return m;
        const Pair<T> inverse = reciprocal(error), forward = -(lower[0] * inverse);
        const Pair<T> backward = sides == 1 ? conjugate(forward) : -(upper[0] * inverse);
        found.forward[m] = forward.high;
        if (found.backward) found.backward[m] = backward.high;
        bool settled = remaining > width;
        for (Index side = 0; side < sides; ++side) {
            const PairRow<T> p = lower.next(2 * side), q = p.next();
            settled = settled && has_settled(p, tolerance * rough_modulus(error.high));
            if (!outputs.factors[side]) continue;
            T* row = outputs.factors[side] + m * width;
            row[0] = inverse.high;
            for (Index j = 1, end = std::min(width, remaining); j < end; ++j)
                row[j] = times(q.data[j], inverse.high);
        }
        if (settled) return m;
        const Index live = std::min(width, remaining - 1);
        sizes[0] = rotate(lower, live, forward, backward);
        if (sides == 2) sizes[1] = rotate(upper, live, backward, forward);
    }
    return count;
}

#define FOR_OTHER_KERNELS(T)                                   \
    template void windows_from_fractions(const T*, Index, Index, T*); \
    template Index pair_orders(T*, Index, Index, OrderRows<T>, PairOutputs<T>, Index, Index, double)
FOR_OTHER_KERNELS(double);
FOR_OTHER_KERNELS(Complex);
