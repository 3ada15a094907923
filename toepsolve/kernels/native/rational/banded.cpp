// Twins: kernels/rational/banded.py
#include "rational/sweeps.hpp"

namespace {

template <class T>
void sweep_down(const Buffer<const T>& rows, const Buffer<T>& vector, Index start, Index stop) {
    FlushSubnormals flush;
    substitute_down(Factor<T>(rows), vector.data(), 1, length(vector), start, stop);
}

template <class T>
void sweep_up(const Buffer<const T>& rows, const Buffer<T>& vector, Index start, Index stop) {
    FlushSubnormals flush;
    substitute_up(Factor<T>(rows), vector.data(), 1, length(vector), start, stop);
}

template <class T>
Index band_factor(const Buffer<T>& band, const Buffer<T>& multipliers,
                  const Buffer<std::int32_t>& swaps, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = extent(band, 0), width = extent(band, 1), lower = extent(multipliers, 1);
    for (Index k = start; k < stop; ++k) {
        T* top = band.data() + k * width;
        const Index below = std::min(lower, size - 1 - k);
        Index best = 0;
        for (Index i = 1; i <= below; ++i)
            if (rough_modulus(top[i * width]) > rough_modulus(top[best * width])) best = i;
        if (!is_divisor(top[best * width])) return k;
        swaps.data()[k] = std::int32_t(best);
        if (best) std::swap_ranges(top, top + width, top + best * width);
        const T reciprocal = 1.0 / top[0];
        for (Index i = 1; i <= below; ++i) {
            T* row = top + i * width;
            const T multiplier = multipliers.data()[k * lower + i - 1] = times(row[0], reciprocal);
            for (Index j = 1; j < width; ++j) row[j - 1] = add_product(row[j], -multiplier, top[j]);
            row[width - 1] = T();
        }
        top[0] = reciprocal;
        for (Index j = 1; j < width; ++j) top[j] = times(top[j], reciprocal);
    }
    return stop;
}

template <class T>
void band_eliminate(const Buffer<const T>& multipliers, const Buffer<const std::int32_t>& swaps,
                    const Buffer<T>& vector, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = length(vector), lower = extent(multipliers, 1);
    T* values = vector.data();
    for (Index k = start; k < stop; ++k) {
        std::swap(values[k], values[k + swaps.data()[k]]);
        add_multiple(values + k + 1, -values[k], multipliers.data() + k * lower,
                     std::min(lower, size - 1 - k));
    }
}

REAL_AND_COMPLEX_KERNEL(sweep_down);
REAL_AND_COMPLEX_KERNEL(sweep_up);
REAL_AND_COMPLEX_KERNEL(band_factor);
REAL_AND_COMPLEX_KERNEL(band_eliminate);

}  // namespace
