// The steps of kernels/rational/steps.py on plain arrays.
#pragma once

#include "numerics/norms.hpp"
#include "rational/sweeps.hpp"

// A piece of this many numbers stays in the first-level cache for all the taps.
constexpr Index kPiece = 512;
// A long polynomial with so few terms, as a seasonal one, is taken term by term.
constexpr Index kMostSparse = 16;

template <class T> struct Taps {
    const T* taps;
    Index count;
    Taps(const T* polynomial, Index terms) : taps(polynomial), count(terms) {
        while (count > 1 && taps[count - 1] == T()) --count;
    }
    explicit Taps(const Buffer<const T>& polynomial) : Taps(polynomial.data(), length(polynomial)) {}

    // Divide `rows` vectors by the polynomial, which starts with 1, downwards or upwards.
    template <int Step> void divide(T* vectors, Index rows, Index size) const {
        if (count == 1) return;
        Index gaps[kMostSparse], used = 0;
        for (Index k = count; k-- > 1 && used <= kMostSparse;)
            if (taps[k] != T() && used++ < kMostSparse) gaps[used - 1] = k;
        if (count <= kNarrow + 1 || used > kMostSparse) {
            const auto substitute = Step > 0 ? substitute_down<T> : substitute_up<T>;
            return substitute({taps, 1, count}, vectors, rows, size, 0, size);
        }
        for (Index row = 0; row < rows; ++row) {
            T* value = vectors + row * size + (Step > 0 ? 0 : size - 1);
            for (Index i = 0; i < size; ++i, value += Step) {
                T sum = *value;
                for (Index k = 0; k < used; ++k)
                    if (gaps[k] <= i) sum = add_product(sum, -taps[gaps[k]], value[-Step * gaps[k]]);
                *value = sum;
            }
        }
    }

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

template <class T> struct Symbol {
    Taps<T> c, d, gamma, delta;
    bool is_band() const { return d.count == 1 && delta.count == 1; }
};

template <class T>
void solve_with(Factor<T> lower, Factor<T> upper, Taps<T> d, Taps<T> delta, const T* rhs, T* x,
                Index count, Index size) {
    // With a narrow band, one register of vectors goes through every step while it is in the cache.
    const bool is_narrow = std::max(lower.width, upper.width) <= kNarrow + 1;
    const Index together = is_narrow ? Pack<T>::size : count;
    for (Index done = 0; done < count; done += together) {
        const Index taken = std::min(together, count - done);
        const Index first = done * size, last = first + taken * size;
        if (d.count == 1) std::copy(rhs + first, rhs + last, x + first);
        else for (Index at = first; at < last; at += size) apply_down(d, rhs + at, x + at, size);
        substitute_down(lower, x + first, taken, size, 0, size);
        substitute_up(upper, x + first, taken, size, 0, size);
        if (delta.count > 1)
            for (Index at = first; at < last; at += size) apply_up(delta, x + at, x + at, size);
    }
}

// Keeps a NaN, which std::max would drop.
INLINE double worse(double a, double b) { return a > b || a != a ? a : b; }

struct Peaks {
    double residual = 0, solution = 0, rhs = 0;
    void include(const Peaks& other) {
        residual = worse(residual, other.residual);
        solution = worse(solution, other.solution);
        rhs = worse(rhs, other.rhs);
    }
    double error(double norm) const {
        const double scale = norm * solution + rhs;
        return !(residual + scale < HUGE_VAL) ? HUGE_VAL : residual > 0 ? residual / scale : 0;
    }
};

// As peaks_of, a piece at a time and a pass for each tap.
template <class T>
Peaks peaks_by_pieces(const Symbol<T>& symbol, const T* x, const T* b, Index size, Index first,
                      Index last, T* work) {
    if (!symbol.is_band()) {
        apply_down(symbol.c, x, work, size), apply_up(symbol.gamma, x, work + size, size);
        symbol.d.template divide<1>(work, 1, size);
        symbol.delta.template divide<-1>(work + size, 1, size);
    }
    T piece[kPiece];
    Peaks peaks;
    for (Index start = first; start < last; start += kPiece) {
        const Index stop = std::min(start + kPiece, last), taken = stop - start;
        if (symbol.is_band()) {
            std::fill_n(piece, taken, T());
            symbol.c.add_down(x, start, stop, piece), symbol.gamma.add_up(x, size, start, stop, piece);
        } else {
            for (Index i = 0; i < taken; ++i) piece[i] = work[start + i] + work[size + start + i];
        }
        add_multiple(piece, T(-1), b + start, taken);
        peaks.include({peak_of(piece, taken), peak_of(x + start, taken), peak_of(b + start, taken)});
    }
    return peaks;
}

// The largest modulus among the lanes of many registers. It overlooks a NaN.
struct LanePeak {
    Lanes most{};
    INLINE void add(Lanes values) {
        const Lanes negated = -values, moduli = values > negated ? values : negated;
        most = most > moduli ? most : moduli;
    }
    INLINE double value() const {
        double peak = 0;
        for (int lane = 0; lane < kLanes; ++lane) peak = worse(peak, most[lane]);
        return peak;
    }
};

// Equations that are checked at once, in registers whose sums do not wait for each other.
constexpr Index kCheckedPacks = 4, kCheckedAtOnce = kCheckedPacks * kLanes;

// As peaks_of in one pass, for whole steps of equations that hold the whole of a real band.
inline Peaks inner_peaks(const Symbol<double>& band, const double* x, const double* b, Index first,
                         Index last) {
    LanePeak residual, solution, rhs;
    // Zero, unless a residual is not finite. Every x and b enters one.
    Lanes flaws{};
    for (Index i = first; i < last; i += kCheckedAtOnce) {
        Lanes sums[kCheckedPacks] = {};
        const auto add = [&](double tap, const double* values) __attribute__((always_inline)) {
            for (Index j = 0; j < kCheckedPacks; ++j) sums[j] += tap * load_lanes(values + j * kLanes);
        };
        for (Index k = band.c.count; k-- > 0;) add(band.c.taps[k], x + i - k);
        for (Index k = band.gamma.count; k-- > 0;) add(band.gamma.taps[k], x + i + k);
        for (Index j = 0; j < kCheckedPacks; ++j) {
            const Lanes side = load_lanes(b + i + j * kLanes), miss = sums[j] - side;
            residual.add(miss);
            solution.add(load_lanes(x + i + j * kLanes));
            rhs.add(side);
            flaws += miss - miss;
        }
    }
    return {residual.value() + fold<1>(flaws)[0], solution.value(), rhs.value()};
}

// Over equations first..last-1. work is two vectors, unless the symbol is a band.
template <class T>
Peaks peaks_of(const Symbol<T>& symbol, const T* x, const T* b, Index size, Index first, Index last,
               T* work) {
    if constexpr (!is_complex<T>) {
        const bool is_narrow = std::max(symbol.c.count, symbol.gamma.count) <= kNarrow + 1;
        const Index start = std::max(first, symbol.c.count - 1);
        const Index steps = (std::min(last, size + 1 - symbol.gamma.count) - start) / kCheckedAtOnce;
        if (symbol.is_band() && is_narrow && steps > 0) {
            const Index stop = start + steps * kCheckedAtOnce;
            Peaks peaks = inner_peaks(symbol, x, b, start, stop);
            peaks.include(peaks_by_pieces(symbol, x, b, size, first, start, work));
            peaks.include(peaks_by_pieces(symbol, x, b, size, stop, last, work));
            return peaks;
        }
    }
    return peaks_by_pieces(symbol, x, b, size, first, last, work);
}

template <class T>
Index expand(const T* fraction, Index width, T* terms, Index count, double negligible, double* sums) {
    const T *c = fraction, *c_low = c + width, *d = c_low + width, *d_low = d + width;
    T *response = terms + count, *moves = response + count;
    const Index known = std::min(width, count);
    const Taps<T> poles(d, width);
    std::fill_n(terms, 2 * count, T());
    std::copy_n(c, known, terms), response[0] = 1;
    poles.template divide<1>(terms, 2, count);
    apply_down(Taps<T>(d_low, width), terms, moves, count);
    add_multiple(moves, T(-1), c_low, known);
    poles.template divide<1>(moves, 1, count);
    bool alive = false;
    for (Index row = 0; row < 3; ++row) {
        const T* end = terms + (row + 1) * count;
        sums[row] = absolute_sum_of(end - count, count);
        alive |= absolute_sum_of(end - count / 4, count / 4) > negligible * sums[row];
    }
    sums[3] = absolute_sum_of(d, width);
    if (alive) return 0;
    Index significant = count;
    for (double left = negligible * sums[0]; significant > 1 && left < HUGE_VAL; --significant)
        if ((left -= modulus(terms[significant - 1])) < 0) break;
    return significant;
}
