// Twins: kernels/rational.py
#include "norms.hpp"
#include "sweeps.hpp"

namespace {

// A piece of this many numbers stays in the first-level cache for all the taps.
constexpr Index kPiece = 512;

template <class T> struct Taps {
    const T* taps;
    Index count;
    Taps(const T* polynomial, Index terms) : taps(polynomial), count(terms) {
        while (count > 1 && taps[count - 1] == T()) --count;
    }
    explicit Taps(const Buffer<const T>& polynomial) : Taps(polynomial.data(), length(polynomial)) {}
    Factor<T> poles() const { return {taps, count}; }

    // Add entries start..stop-1 of L(taps) values to those of piece, the farthest taps first.
    void add_down(const T* values, Index start, Index stop, T* piece) const {
        for (Index k = std::min(count, stop); k-- > 0;) {
            const Index first = std::max(start, k);
            if (taps[k] != T())
                add_multiple(piece + first - start, taps[k], values + first - k, stop - first);
        }
    }
    // The same for U(taps).
    void add_up(const T* values, Index size, Index start, Index stop, T* piece) const {
        for (Index k = std::min(count, size - start); k-- > 0;)
            if (taps[k] != T())
                add_multiple(piece, taps[k], values + start + k, std::min(stop, size - k) - start);
    }
};

// fill(start, stop, piece) adds to a piece of zeros, which then goes to its place in the target.
template <class T, class Fill> INLINE void by_pieces(T* target, Index size, Fill fill) {
    T piece[kPiece];
    for (Index start = 0; start < size; start += kPiece) {
        const Index stop = std::min(start + kPiece, size);
        std::fill_n(piece, stop - start, T());
        fill(start, stop, piece);
        std::copy_n(piece, stop - start, target + start);
    }
}

template <class T> void apply_down(Taps<T> taps, const T* values, T* target, Index size) {
    by_pieces(target, size, [&](Index start, Index stop, T* piece) {
        taps.add_down(values, start, stop, piece);
    });
}

// The target may be the values themselves.
template <class T> void apply_up(Taps<T> taps, const T* values, T* target, Index size) {
    by_pieces(target, size, [&](Index start, Index stop, T* piece) {
        taps.add_up(values, size, start, stop, piece);
    });
}

template <class T>
void solve_factored(const Buffer<const T>& lower, const Buffer<const T>& upper,
                    const Buffer<const T>& d, const Buffer<const T>& delta,
                    const Buffer<const T>& rhs, const Buffer<T>& solution) {
    FlushSubnormals flush;
    const Index count = extent(rhs, 0), size = extent(rhs, 1);
    T* x = solution.data();
    if (length(d) == 1) std::copy_n(rhs.data(), count * size, x);
    for (Index at = 0; at < count * size && length(d) > 1; at += size)
        apply_down(Taps<T>(d), rhs.data() + at, x + at, size);
    substitute_down(Factor<T>(lower), x, count, size, 0, size);
    substitute_up(Factor<T>(upper), x, count, size, 0, size);
    for (Index at = 0; at < count * size && length(delta) > 1; at += size)
        apply_up(Taps<T>(delta), x + at, x + at, size);
}

// Keeps a NaN, which std::max would drop.
INLINE double worse(double a, double b) { return a > b || a != a ? a : b; }

template <class T>
double residual_peaks(const Buffer<const T>& c, const Buffer<const T>& d,
                      const Buffer<const T>& gamma, const Buffer<const T>& delta,
                      const Buffer<const T>& solution, const Buffer<const T>& rhs, Index first,
                      Index last, double norm, const Buffer<T>& work, const Buffer<double>& peaks) {
    FlushSubnormals flush;
    const Index count = extent(rhs, 0), size = extent(rhs, 1);
    const Taps<T> below(c), above(gamma);
    T piece[kPiece], *down = work.data(), *up = down + length(work) / 2;
    double error = 0;
    for (Index row = 0; row < count; ++row) {
        const T *x = solution.data() + row * size, *b = rhs.data() + row * size;
        if (length(work)) {
            apply_down(below, x, down, size), apply_up(above, x, up, size);
            substitute_down(Taps<T>(d).poles(), down, 1, size, 0, size);
            substitute_up(Taps<T>(delta).poles(), up, 1, size, 0, size);
        }
        double miss = 0, x_peak = 0, b_peak = 0;
        for (Index start = first; start < last; start += kPiece) {
            const Index stop = std::min(start + kPiece, last), taken = stop - start;
            if (length(work)) {
                for (Index i = 0; i < taken; ++i) piece[i] = down[start + i] + up[start + i];
            } else {
                std::fill_n(piece, taken, T());
                below.add_down(x, start, stop, piece), above.add_up(x, size, start, stop, piece);
            }
            add_multiple(piece, T(-1), b + start, taken);
            miss = worse(miss, peak_of(piece, taken));
            x_peak = worse(x_peak, peak_of(x + start, taken));
            b_peak = worse(b_peak, peak_of(b + start, taken));
        }
        double* found = peaks.data() + row;
        found[0] = miss, found[count] = x_peak, found[2 * count] = b_peak;
        const double scale = norm * x_peak + b_peak;
        error = std::max(error, !(miss + scale < HUGE_VAL) ? HUGE_VAL : miss > 0 ? miss / scale : 0);
    }
    return error;
}

template <class T>
Index expand_fraction(const Buffer<const T>& fraction, const Buffer<T>& series, double negligible,
                      const Buffer<double>& sums) {
    FlushSubnormals flush;
    const Index width = extent(fraction, 2), count = extent(series, 1), known = std::min(width, count);
    const T *c = fraction.data(), *c_low = c + width, *d = c_low + width, *d_low = d + width;
    T *terms = series.data(), *response = terms + count, *moves = response + count;
    const Factor<T> poles = Taps<T>(d, width).poles();
    std::fill_n(terms, 2 * count, T());
    std::copy_n(c, known, terms), response[0] = 1;
    substitute_down(poles, terms, 2, count, 0, count);
    apply_down(Taps<T>(d_low, width), terms, moves, count);
    add_multiple(moves, T(-1), c_low, known);
    substitute_down(poles, moves, 1, count, 0, count);
    bool alive = false;
    for (Index row = 0; row < 3; ++row) {
        const T* end = terms + (row + 1) * count;
        sums.data()[row] = absolute_sum_of(end - count, count);
        alive |= absolute_sum_of(end - count / 4, count / 4) > negligible * sums.data()[row];
    }
    sums.data()[3] = absolute_sum_of(d, width);
    if (alive) return 0;
    Index significant = count;
    for (double left = negligible * sums.data()[0]; significant > 1 && left < HUGE_VAL; --significant)
        if ((left -= modulus(terms[significant - 1])) < 0) break;
    return significant;
}

template <class T>
double filter_norm_bound(const Buffer<const T>& forward, const Buffer<const T>& backward) {
    FlushSubnormals flush;
    double bound = 1;
    for (Index m = 0; m < length(forward); ++m)
        bound *= 1 + worse(modulus(forward.data()[m]), modulus(backward.data()[m]));
    return bound;
}

REAL_AND_COMPLEX_KERNEL(solve_factored);
REAL_AND_COMPLEX_KERNEL(residual_peaks);
REAL_AND_COMPLEX_KERNEL(expand_fraction);
REAL_AND_COMPLEX_KERNEL(filter_norm_bound);

}  // namespace
