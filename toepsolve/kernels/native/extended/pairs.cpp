// Twins: kernels/extended/pairs.py
#include <vector>

#include "binding.hpp"
#include "extended/pair.hpp"

// For loops over more rows than GCC will test for overlap before it vectorises.
#ifdef __clang__
#define NO_OVERLAP
#else
#define NO_OVERLAP _Pragma("GCC ivdep")
#endif

namespace {

template <class T> using Pairs = std::vector<Pair<T>>;

// Without its trailing zeros.
template <class T> Pairs<T> divided(const T* polynomial, Index count, T by) {
    while (count > 1 && polynomial[count - 1] == T()) --count;
    const Pair<T> factor = reciprocal(Pair<T>{by});
    Pairs<T> result(count);
    for (Index j = 0; j < count; ++j) result[j] = Pair<T>{polynomial[j]} * factor;
    return result;
}

template <class T> Index terms(const Pairs<T>& values) { return Index(values.size()); }

template <class T> Pairs<T> conjugates(Pairs<T> values) {
    for (Pair<T>& value : values) value = conjugate(value);
    return values;
}

// a[j] += k conj(a[order - j]), for j from 1 to order - 1.
template <class T> void reflect(Pairs<T>& a, Index order, Pair<T> k) {
    for (Index i = 1, j = order - 1; i <= j; ++i, --j) {
        const Pair<T> front = a[i], back = a[j];
        a[i] = add_product(front, k, conjugate(back)), a[j] = add_product(back, k, conjugate(front));
    }
}

struct Descent {
    double gap = 1, growth = 1;
    RealPair power{1};  // The reciprocal of the product of all 1 - |k|^2.
};

// Leaves the reflection coefficient of each order in its place in a.
template <class T> Descent step_down(Pairs<T>& a) {
    Descent found;
    for (Index order = terms(a) - 1; order > 0; --order) {
        const Pair<T> k = a[order];
        if (k.high == T()) continue;
        const RealPair shrinkage = RealPair{1} - real_part(k * conjugate(k));
        const double above = 1 + std::abs(k.high), gap = shrinkage.high / above;
        found.gap = std::min(gap, found.gap);
        if (!(gap > 0)) break;
        const RealPair factor = reciprocal(shrinkage);
        found.growth *= above / gap, found.power = found.power * factor;
        reflect(a, order, -k);
        for (Index j = 1; j < order; ++j) a[j] = a[j] * factor;
    }
    return found;
}

template <class T>
void step_down_pairs(const Buffer<const T>& polynomial, const Buffer<double>& found) {
    FlushSubnormals flush;
    Pairs<T> a = divided(polynomial.data(), length(polynomial), polynomial.data()[0]);
    const Descent descent = step_down(a);
    found.data()[0] = descent.gap, found.data()[1] = descent.growth;
}

// The sum of taps[j] * value(j).
template <class T, class Value>
INLINE Pair<T> weighted(const Pairs<T>& taps, Index first, Index stop, Value value) {
    Pair<T> sum;
    for (Index j = first; j < std::min(stop, terms(taps)); ++j)
        if (taps[j].high != T()) sum = add_product(sum, taps[j], value(j));
    return sum;
}

// The same for a polynomial that is used many times. Seasonal ones are mostly zeros.
template <class T> struct Sparse {
    std::vector<std::pair<Index, Pair<T>>> taps;
    explicit Sparse(const Pairs<T>& polynomial, Index first = 0) {
        for (Index j = first; j < terms(polynomial); ++j)
            if (polynomial[j].high != T()) taps.emplace_back(j, polynomial[j]);
    }
    template <class Value> INLINE Pair<T> weighted(Index stop, Value value) const {
        Pair<T> sum;
        for (const auto& [j, tap] : taps)
            if (j < stop) sum = add_product(sum, tap, value(j));
        return sum;
    }
};

template <class T> Pairs<T> convolve(const Pairs<T>& taps, const Pairs<T>& values) {
    Pairs<T> result(taps.size() + values.size() - 1);
    for (Index m = 0; m < terms(result); ++m) {
        const Index first = std::max<Index>(0, m + 1 - terms(values));
        result[m] = weighted(taps, first, m + 1, [&](Index j) { return values[m - j]; });
    }
    return result;
}

template <class T> double largest(const Pairs<T>& values, double so_far) {
    for (const Pair<T>& value : values) so_far = std::max(std::abs(value.high), so_far);
    return so_far;
}

template <class T> double absolute_sum(const Pairs<T>& values) {
    double sum = 0;
    for (const Pair<T>& value : values) sum += std::abs(value.high);
    return sum;
}

template <class T> struct Fraction {
    Pairs<T> top, bottom;
    Fraction(const Buffer<const T>& given, Index half) {
        const Index width = extent(given, 2);
        const T *numerator = given.data() + 2 * half * width, *denominator = numerator + width;
        top = divided(numerator, width, denominator[0]);
        bottom = divided(denominator, width, denominator[0]);
        bottom[0] = {T(1)};
        top.resize(std::max(top.size(), bottom.size()));
    }
    void store(const Buffer<T>& fractions, Index half) const {
        const auto row = PairRow<T>{fractions.data(), extent(fractions, 3)}.next(2 * half);
        for (Index j = 0; j < row.width; ++j) {
            row.set(j, j < terms(top) ? top[j] : Pair<T>{});
            row.next().set(j, j < terms(bottom) ? bottom[j] : Pair<T>{});
        }
    }
};

template <class T> Pair<T> half_of(Pair<T> diagonal, double prewhiten) {
    return diagonal * (exact_sum(1.0, prewhiten) * RealPair{0.5});
}

template <class T>
double sum_pairs(const Buffer<const T>& given, double prewhiten, const Buffer<T>& fractions) {
    const Index sides = extent(given, 0);
    Fraction<T> halves[] = {{given, 0}, {given, sides - 1}};
    const Pair<T> own = halves[0].top[0], other = sides == 2 ? halves[1].top[0] : conjugate(own);
    const Pair<T> share = half_of(own + other, prewhiten);
    double before = 0, after = 0;
    for (Index side = 0; side < sides; ++side) {
        auto& [c, d] = halves[side];
        before = largest(c, before);
        for (Index j = 1; j < terms(d); ++j) c[j] = c[j] + d[j] * (share - c[0]);
        c[0] = share;
        after = largest(c, after);
        halves[side].store(fractions, side);
    }
    return after == 0 ? 1 : before / after;
}

template <class T>
double product_pairs(const Buffer<const T>& given, double variance, double prewhiten,
                     const Buffer<T>& fractions) {
    FlushSubnormals flush;
    const Index sides = extent(given, 0), width = extent(given, 2);
    Fraction<T> halves[] = {{given, 0}, {given, sides - 1}};
    Pairs<T> left = halves[0].top, right = conjugates(left), d = halves[0].bottom;
    if (sides == 2) {
        const Pairs<T> completion = conjugates(halves[1].bottom);
        right = convolve(halves[1].top, conjugates(d));
        left = convolve(left, completion), d = convolve(d, completion);
    }
    const Index p = terms(d) - 1, reach = width + std::max(terms(left), terms(right)) - 1;
    Pairs<T> a = d, r(reach), mixed(2 * width + terms(right) - 2), lags(2 * width - 1);
    const Descent descent = step_down(a);
    if (!(descent.gap > 0)) return HUGE_VAL;
    r[0] = Pair<T>{T(variance)} * descent.power;
    const Sparse<T> poles(d, 1), left_taps(left), right_taps(right);
    for (Index m = 1; m < reach; ++m) {
        if (m <= p && a[m].high != T()) reflect(a, m, a[m]);
        const auto earlier = [&](Index j) { return r[m - j]; };
        r[m] = -(m < p ? weighted(a, 1, m + 1, earlier) : poles.weighted(m + 1, earlier));
    }
    // Entry m of mixed and of lags belongs to the power m + 1 - width.
    const auto lag = [&](Index k) { return k < 0 ? conjugate(r[-k]) : r[k]; };
    const Index middle = width - 1, first = sides == 2 ? 0 : middle;
    for (Index m = first; m < terms(mixed); ++m)
        mixed[m] = left_taps.weighted(reach, [&](Index j) { return lag(m - middle - j); });
    for (Index m = first; m < terms(lags); ++m)
        lags[m] = right_taps.weighted(reach, [&](Index j) { return mixed[m + j]; });
    const double peak = largest(lags, 0);
    if (sides == 1) lags[middle] = {std::real(lags[middle].high), std::real(lags[middle].low)};
    lags[middle] = half_of(lags[middle], prewhiten);
    for (Index side = 0; side < sides; ++side) {
        Fraction<T>& half = halves[side];
        const Index step = side ? -1 : 1;
        const Sparse<T> bottom(half.bottom);
        for (Index m = 0; m < terms(half.top); ++m)
            half.top[m] = bottom.weighted(m + 1, [&](Index j) { return lags[middle + step * (m - j)]; });
        half.store(fractions, side);
    }
    const double summed = std::abs(r[0].high) * absolute_sum(left) * absolute_sum(right);
    return descent.growth * (peak == 0 ? 1 : summed / peak);
}

template <class T>
void filter_pairs(const Buffer<const T>& fraction, const Buffer<T>& work, const Buffer<T>& vector,
                  Index start, Index stop) {
    FlushSubnormals flush;
    const Index width = extent(fraction, 2);
    const PairRow<const T> numerator{fraction.data(), width}, denominator = numerator.next();
    const PairRow<T> pending{work.data(), width};
    T* values = vector.data();
    for (Index i = start; i < stop; ++i) {
        const Pair<T> input{values[i]}, output = pending[0] + numerator[0] * input;
        NO_OVERLAP
        for (Index k = 1; k < width; ++k)
            pending.set(k - 1, (pending[k] + numerator[k] * input) - denominator[k] * output);
        values[i] = output.high;
    }
}

REAL_AND_COMPLEX_KERNEL(step_down_pairs);
REAL_AND_COMPLEX_KERNEL(sum_pairs);
REAL_AND_COMPLEX_KERNEL(product_pairs);
REAL_AND_COMPLEX_KERNEL(filter_pairs);

}  // namespace
