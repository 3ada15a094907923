// Twins: kernels/toeplitz/schur.py
#include <array>

#include "rational/band_orders.hpp"

namespace {

// keep(i, compute(i)) over a range. What does not fill a pack is covered by one that overlaps the
// others, and is therefore read before them.
template <class T, class Compute, class Keep>
INLINE void update_in_place(Index start, Index stop, Compute compute, Keep keep) {
    const Index last = stop - Pack<T>::size;
    if (last < start) {
        for (Index i = start; i < stop; ++i) keep(i, compute(i, load_one<T>), store_one<T>);
        return;
    }
    const auto tail = compute(last, load<T>);
    for (Index i = start; i < last; i += Pack<T>::size) keep(i, compute(i, load<T>), store<T>);
    keep(last, tail, store<T>);
}

// One side of the recursion: the rows of a window, and where its factor goes.
template <class T> struct Side {
    Index width, stride;
    T *p, *q, *lost, *factor;

    Side(const Buffer<T>& window, const Buffer<T>& rows, Index row_stride)
        : width(length(window) ? extent(window, 1) : 0), stride(row_stride), p(window.data()),
          q(p + width), lost(extent(window, 0) == 3 ? q + width : nullptr),
          factor(length(rows) ? rows.data() : nullptr) {}

    explicit Side(Window<T> window)
        : width(window.width), stride(width), p(window.rows), q(p + width), lost(q + width),
          factor(window.factor) {}

    INLINE void record(Index row, Index live) const {
        if (!factor) return;
        const T reciprocal = 1.0 / q[0];
        T* to = factor + row * stride;
        to[0] = reciprocal;
        for (Index j = 1, end = std::min(width, live); j < end; ++j) to[j] = times(q[j], reciprocal);
    }

    INLINE bool settled(double tolerance, Index live) const {
        const double bound = tolerance * rough_modulus(q[0]);
        for (Index j = 0, end = std::min(width, live); j < end; ++j)
            if (!(rough_modulus(p[j]) <= bound)) return false;
        return true;
    }

    template <bool Compensated> INLINE void rotate(T own, T other, Index live) const {
        const Index end = std::min(width, live);
        const auto compute = [&](Index j, auto read) __attribute__((always_inline)) {
            const auto gap = read(p + j), column = read(q + j);
            if constexpr (Compensated) {
                const auto change = add_product(read(lost + j), other, gap), sum = column + change;
                return std::array{add_product(gap, own, column), sum, change - (sum - column)};
            } else {
                return std::array{add_product(gap, own, column), add_product(column, other, gap)};
            }
        };
        const auto keep_column = [&](Index j, auto values, auto write) __attribute__((always_inline)) {
            write(q + j, values[1]);
            if constexpr (Compensated) write(lost + j, values[2]);
        };
        keep_column(0, compute(0, load_one<T>), store_one<T>);
        update_in_place<T>(1, end, compute,
                           [&](Index j, auto values, auto write) __attribute__((always_inline)) {
                               write(p + j - 1, values[0]), keep_column(j, values, write);
                           });
        p[end - 1] = T();
    }

    INLINE void advance(T own, T other, Index live) const {
        lost ? rotate<true>(own, other, live) : rotate<false>(own, other, live);
    }
};

// A compensated side that is short enough for registers, where an order costs only its division.
template <class T, int Width> struct NarrowSide {
    T p[Width]{}, q[Width]{}, lost[Width]{}, *factor;

    explicit NarrowSide(const Side<T>& side) : factor(side.factor) {
        if (!side.width) return;
        for (int j = 0; j < Width; ++j) p[j] = side.p[j], q[j] = side.q[j], lost[j] = side.lost[j];
    }
    INLINE void save(const Side<T>& side) const {
        if (!side.width) return;
        for (int j = 0; j < Width; ++j) side.p[j] = p[j], side.q[j] = q[j], side.lost[j] = lost[j];
    }
    INLINE void record(Index row, Index) const {
        const T reciprocal = factor[row * Width] = 1.0 / q[0];
        for (int j = 1; j < Width; ++j) factor[row * Width + j] = times(q[j], reciprocal);
    }
    INLINE bool settled(double tolerance, Index) const {
        for (int j = 0; j < Width; ++j)
            if (!(rough_modulus(p[j]) <= tolerance * rough_modulus(q[0]))) return false;
        return true;
    }
    INLINE void advance(T own, T other, Index) {
        for (int j = 0; j < Width; ++j) {
            // The sum does not wait for the change, and still leaves over just what it missed.
            const T change = add_product(lost[j], other, p[j]);
            const T sum = add_product(q[j] + lost[j], other, p[j]);
            if (j) p[j - 1] = add_product(p[j], own, q[j]);
            lost[j] = change - (sum - q[j]), q[j] = sum;
        }
        p[Width - 1] = T();
    }
};

// Orders start..stop-1 of a matrix of this size.
template <class T, class AnySide>
INLINE Index take_orders(AnySide& lower, AnySide& upper, bool hermitian, OrderRows<T> found,
                         Index start, Index stop, Index size, double tolerance) {
    const auto [errors, forward, backward] = found;
    for (Index m = start; m < stop; ++m) {
        const Index live = size - m;
        if (hermitian) lower.q[0] = std::real(lower.q[0]);
        const T error = errors[m] = lower.q[0];
        if (!is_divisor(error)) return m;
        const T kf = hermitian ? -lower.p[0] / std::real(error) : -lower.p[0] / error;
        const T kb = hermitian ? conjugate(kf) : -upper.p[0] / upper.q[0];
        forward[m] = kf;
        if (backward) backward[m] = kb;
        lower.record(m, live);
        if (!hermitian) upper.record(m, live);
        if (tolerance >= 0 && lower.settled(tolerance, live) &&
            (hermitian || upper.settled(tolerance, live)))
            return m;
        lower.advance(kf, kb, live);
        if (!hermitian) upper.advance(kb, kf, live);
    }
    return stop;
}

template <class T>
Index schur(const Buffer<T>& lower_window, const Buffer<T>& upper_window,
            const Buffer<T>& coefficients, const Buffer<T>& lower_factor,
            const Buffer<T>& upper_factor, Index lower_stride, Index remaining, double tolerance) {
    FlushSubnormals flush;
    const Side<T> lower(lower_window, lower_factor, lower_stride);
    const Side<T> upper(upper_window, upper_factor, length(upper_window) / extent(lower_window, 0));
    return take_orders(lower, upper, upper.width == 0, OrderRows<T>(coefficients), 0,
                       extent(coefficients, 1), remaining, tolerance);
}

template <class T, int Width, bool Hermitian>
Index narrow_orders(const Side<T>& lower, const Side<T>& upper, OrderRows<T> found,
                    Index start, Index stop, double tolerance) {
    NarrowSide<T, Width> below(lower), above(upper);
    const Index reached = take_orders(below, above, Hermitian, found, start, stop, 0, tolerance);
    below.save(lower), above.save(upper);
    return reached;
}

template <class T>
Index schur_factors(const Buffer<T>& lower_window, const Buffer<T>& upper_window,
                    const Buffer<T>& coefficients, const Buffer<T>& lower_factor,
                    const Buffer<T>& upper_factor, Index start, Index stop, Index size,
                    double tolerance) {
    FlushSubnormals flush;
    return band_orders<T>({lower_window.data(), extent(lower_window, 1), lower_factor.data()},
                          {upper_window.data(), extent(upper_window, 1), upper_factor.data()},
                          OrderRows<T>(coefficients), start, stop, size, tolerance);
}

template <class T>
void step_up(const Buffer<const T>& coefficients, const Buffer<T>& transfer) {
    FlushSubnormals flush;
    const Index count = extent(coefficients, 1);
    const T *forward = coefficients.data() + count, *backward = forward + count;
    std::fill_n(transfer.data(), length(transfer), T());
    for (Index column = 0; column < extent(transfer, 0); ++column) {
        T *a = transfer.data() + column * 2 * count, *last = a + 2 * count - 1;
        *a = column ? forward[0] : T(1);
        *last = column ? T(1) : backward[0];
        for (Index m = 1; m < count; ++m) {
            const T kf = forward[m], kb = backward[m];
            T* b = last - m;
            update_in_place<T>(
                0, m + 1,
                [&](Index i, auto read) __attribute__((always_inline)) {
                    const auto old_a = read(a + i), old_b = read(b + i);
                    return std::array{add_product(old_a, kf, old_b), add_product(old_b, kb, old_a)};
                },
                [&](Index i, auto values, auto write) __attribute__((always_inline)) {
                    write(a + i, values[0]), write(b + i, values[1]);
                });
        }
    }
}

REAL_AND_COMPLEX_KERNEL(schur);
REAL_AND_COMPLEX_KERNEL(schur_factors);
REAL_AND_COMPLEX_KERNEL(step_up);

}  // namespace

template <class T>
Index band_orders(Window<T> below, Window<T> above, OrderRows<T> found, Index start, Index stop,
                  Index size, double tolerance) {
    const Side<T> lower(below), upper(above);
    const bool hermitian = upper.width == 0;
    // In the last orders the windows reach past the matrix, and must be cut.
    const Index uncut = std::min(stop, size - lower.width);
    if (start < uncut && (lower.width == 2 || lower.width == 3) &&
        (hermitian || upper.width == lower.width)) {
        const auto narrow = lower.width == 2
                                ? (hermitian ? narrow_orders<T, 2, true> : narrow_orders<T, 2, false>)
                                : (hermitian ? narrow_orders<T, 3, true> : narrow_orders<T, 3, false>);
        start = narrow(lower, upper, found, start, uncut, tolerance);
        if (start < uncut) return start;
    }
    return take_orders(lower, upper, hermitian, found, start, stop, size, tolerance);
}

#define BAND_ORDERS(T) \
    template Index band_orders(Window<T>, Window<T>, OrderRows<T>, Index, Index, Index, double)
BAND_ORDERS(double);
BAND_ORDERS(Complex);
