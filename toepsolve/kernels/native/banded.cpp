// Twins: kernels/banded.py
#include "binding.hpp"

namespace {

// The rows of a banded factor, the last of which stands for all later ones.
template <class T> struct Factor {
    const T* rows;
    Index last, width;
    explicit Factor(const Buffer<const T>& factor)
        : rows(factor.data()), last(extent(factor, 0) - 1), width(extent(factor, 1)) {}
    INLINE const T* operator[](Index i) const { return rows + std::min(i, last) * width; }
};

// Narrow bands keep their neighbours in registers: one multiply-add of latency an element.
template <class T, int Band>
Index narrow_down(Factor<T> factor, T* values, Index size, Index start, Index stop) {
    stop = std::min(stop, size - Band);
    if (start >= stop) return start;
    T pending[Band + 1];
    for (int k = 0; k < Band; ++k) pending[k] = values[start + k];
    for (Index i = start; i < stop; ++i) {
        const T *row = factor[i], value = pending[0];
        pending[Band] = values[i + Band];
        for (int k = 0; k < Band; ++k) pending[k] = add_product(pending[k + 1], -row[k + 1], value);
        values[i] = value;
    }
    for (int k = 0; k < Band; ++k) values[stop + k] = pending[k];
    return stop;
}

template <class T, int Band>
Index narrow_up(Factor<T> factor, T* values, Index size, Index start, Index stop) {
    T later[Band];
    for (int k = 0; k < Band; ++k) later[k] = stop + k < size ? values[stop + k] : T();
    for (Index i = stop; i-- > start;) {
        const T* row = factor[i];
        T value = times(values[i], row[0]);
        for (int k = Band; k-- > 0;) value = add_product(value, -row[k + 1], later[k]);
        for (int k = Band - 1; k > 0; --k) later[k] = later[k - 1];
        values[i] = later[0] = value;
    }
    return start;
}

constexpr int kNarrow = 8;

// What run(band) returns, with the band as a constant, or `otherwise` for a wide or empty band.
template <int Band = 1, class Run> INLINE Index if_narrow(Index band, Index otherwise, Run run) {
    if constexpr (Band > kNarrow) return otherwise;
    else if (band == Band) return run(std::integral_constant<int, Band>{});
    else return if_narrow<Band + 1>(band, otherwise, run);
}

template <class T>
void sweep_down(const Buffer<const T>& rows, const Buffer<T>& vector, Index start, Index stop) {
    FlushSubnormals flush;
    const Factor<T> factor(rows);
    const Index size = length(vector), band = factor.width - 1;
    T* values = vector.data();
    if (band == 0) return;
    start = if_narrow(band, start, [&](auto narrow) {
        return narrow_down<T, narrow()>(factor, values, size, start, stop);
    });
    for (Index i = start; i < stop; ++i)
        add_multiple(values + i + 1, -values[i], factor[i] + 1, std::min(band, size - 1 - i));
}

template <class T>
void sweep_up(const Buffer<const T>& rows, const Buffer<T>& vector, Index start, Index stop) {
    FlushSubnormals flush;
    const Factor<T> factor(rows);
    const Index size = length(vector), band = factor.width - 1;
    T* values = vector.data();
    stop = if_narrow(band, stop, [&](auto narrow) {
        return narrow_up<T, narrow()>(factor, values, size, start, stop);
    });
    for (Index i = stop; i-- > start;)
        values[i] = times(values[i], factor[i][0]) -
                    dot(factor[i] + 1, values + i + 1, std::min(band, size - 1 - i));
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
