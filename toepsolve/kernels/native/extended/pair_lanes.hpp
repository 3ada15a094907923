// Pairs a register at a time: one register of high parts and one of low parts.
#pragma once

#if defined(__FMA__)
#include <immintrin.h>
#endif

#include "extended/pair.hpp"

using LanePair = Pair<Lanes>;

// a * b + c with one rounding. Only for where the processor has that instruction.
INLINE Lanes fused(Lanes a, Lanes b, Lanes c) {
#if defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, c);
#elif defined(__FMA__) && !defined(EMULATED_AVX512)
    return _mm256_fmadd_pd(a, b, c);
#else
    return make_lanes([=](int i) { return __builtin_fma(a[i], b[i], c[i]); });
#endif
}

INLINE LanePair exact_product(Lanes a, Lanes b) {
#ifdef HAS_FUSED_MULTIPLY_ADD
    const Lanes product = fused(a, b, Lanes{});
    return {product, fused(a, b, -product)};
#else
    return dekker_product(a, b);
#endif
}

// a + b. Sums far outnumber products here, and some processors add and multiply in separate units.
INLINE Lanes sum_by_multiplier(Lanes a, Lanes b) {
#ifdef HAS_FUSED_MULTIPLY_ADD
    return fused(a, broadcast(1), b);
#else
    return a + b;
#endif
}

// sum + a * b, not yet normalised.
INLINE LanePair add_loosely(LanePair sum, LanePair a, LanePair b) {
    const LanePair product = exact_product(a.high, b.high);
    const Lanes small = sum_by_multiplier(sum.low + a.high * b.low + a.low * b.high, product.low);
    // As exact_sum, whose two leftovers join the small terms.
    const Lanes total = sum.high + product.high, share = total - sum.high;
    const Lanes leftovers = sum_by_multiplier(sum.high - (total - share), product.high - share);
    return {total, sum_by_multiplier(small, leftovers)};
}

// One number, spread over the lanes to multiply them all.
template <class T> struct Multiplier;

template <> struct Multiplier<double> {
    LanePair value;
    explicit Multiplier(RealPair k) : value{broadcast(k.high), broadcast(k.low)} {}
    INLINE LanePair add_to(LanePair sum, LanePair factor) const {
        const LanePair total = add_loosely(sum, value, factor);
        return normalised(total.high, total.low);
    }
};

template <> struct Multiplier<Complex> {
    LanePair real, imag;
    static Lanes alternating(double part) {
        return make_lanes([=](int i) { return i % 2 ? part : -part; });
    }
    explicit Multiplier(Pair<Complex> k)
        : real{broadcast(k.high.real()), broadcast(k.low.real())},
          imag{alternating(k.high.imag()), alternating(k.low.imag())} {}
    INLINE LanePair add_to(LanePair sum, LanePair factor) const {
        const LanePair swapped{exchange<1>(factor.high), exchange<1>(factor.low)};
        const LanePair total = add_loosely(add_loosely(sum, real, factor), imag, swapped);
        return normalised(total.high, total.low);
    }
};

template <class T> INLINE LanePair load_pairs(PairRow<T> row, Index i) {
    return {load(row.data + i).lanes, load(row.data + row.width + i).lanes};
}

template <class T> INLINE void store_pairs(PairRow<T> row, Index i, LanePair value) {
    store(row.data + i, Pack<T>{value.high});
    store(row.data + row.width + i, Pack<T>{value.low});
}

INLINE Lanes magnitudes(Lanes lanes) {
    using Bits = std::int64_t __attribute__((vector_size(8 * kLanes)));
    return Lanes(Bits(lanes) & INT64_MAX);
}

// target += factor * source
template <class T, class Source>
INLINE void add_multiple(PairRow<T> target, Pair<T> factor, PairRow<Source> source, Index count) {
    const Multiplier<T> multiplier(factor);
    Index i = 0;
    for (; i + Pack<T>::size <= count; i += Pack<T>::size)
        store_pairs(target, i, multiplier.add_to(load_pairs(target, i), load_pairs(source, i)));
    for (; i < count; ++i) target.set(i, add_product(target[i], factor, source[i]));
}
