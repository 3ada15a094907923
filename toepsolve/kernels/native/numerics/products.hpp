// Sliding inner products, and filters.
#pragma once

#include "simd.hpp"

// emit(lag, sum of sliding[lag + j] * fixed[j]) for each lag, four at a time to share the loads.
template <class T, class Emit>
INLINE void slide(const T* sliding, const T* fixed, Index count, Index lags, Emit emit) {
    Index lag = 0;
    for (; lag + 4 <= lags; lag += 4) {
        Dot<T> sums[4];
        Index j = 0;
        for (; j + Pack<T>::size <= count; j += Pack<T>::size) {
            const auto shared = load(fixed + j);
            for (int i = 0; i < 4; ++i) sums[i].add(load(sliding + lag + i + j), shared);
        }
        for (; j < count; ++j)
            for (int i = 0; i < 4; ++i) sums[i].add(sliding[lag + i + j], fixed[j]);
        for (int i = 0; i < 4; ++i) emit(lag + i, sums[i].total());
    }
    for (; lag < lags; ++lag) emit(lag, dot(sliding + lag, fixed, count));
}

// filtered[i] = the sum of taps[k] * values[i + lead - k], with zeros outside the values.
template <class T>
void filter(const T* taps, Index order, Index lead, const T* values, Index available, T* filtered,
            Index count) {
    constexpr Index width = Pack<T>::size, packs = 8, step = packs * width, most_taps = 256;
    double padded_parts[2 * (most_taps + step)];
    T* const padded = reinterpret_cast<T*>(padded_parts);
    for (Index i = 0; i < count; i += step) {
        // Away from the ends, a few taps cost less than the bookkeeping below.
        if (order <= 12 && i + lead + 1 >= order)
            for (const Index end = std::min(count, available - lead); i + 4 * width <= end; i += 4 * width) {
                Pack<T> few[4];
                for (Index k = 0; k < order; ++k)
                    for (int j = 0; j < 4; ++j)
                        few[j] = add_product(few[j], taps[k], load(values + i + lead - k + j * width));
                for (int j = 0; j < 4; ++j) store(filtered + i + j * width, few[j]);
            }
        Pack<T> sums[packs];
        const Index end = std::min(order, i + lead + step);
        for (Index first = std::max<Index>(0, i + lead + 1 - available); first < end; first += most_taps) {
            const Index last = std::min(first + most_taps, end);
            // These taps read values[low..high-1].
            const Index low = i + lead - last + 1, high = i + lead - first + step;
            const bool inside = low >= 0 && high <= available;
            if (!inside) {
                const Index from = std::max<Index>(low, 0), to = std::min(high, available);
                std::fill_n(padded, high - low, T());
                std::copy(values + from, values + to, padded + (from - low));
            }
            const T* const window = inside ? values + low : padded;
            for (Index group = first; group < last; group += 2 * width)
                for (Index k = group; k < std::min(group + width, last); ++k) {
                    const T *source = window + (last - 1 - k), near = taps[k];
                    if (k + width >= last) {
#pragma GCC unroll 8
                        for (int j = 0; j < packs; ++j)
                            sums[j] = add_product(sums[j], near, load(source + j * width));
                        continue;
                    }
                    // Two taps a pack apart share their loads.
                    const T far = taps[k + width];
                    Pack<T> earlier = load(source - width);
#pragma GCC unroll 8
                    for (int j = 0; j < packs; ++j) {
                        const Pack<T> later = load(source + j * width);
                        sums[j] = add_product(add_product(sums[j], near, later), far, earlier);
                        earlier = later;
                    }
                }
        }
        T* const target = i + step <= count ? filtered + i : padded;
#pragma GCC unroll 8
        for (int j = 0; j < packs; ++j) store(target + j * width, sums[j]);
        if (target == padded) std::copy_n(padded, count - i, filtered + i);
    }
}
