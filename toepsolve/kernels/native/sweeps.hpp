// Substitution with a banded factor, on `count` vectors of this size that follow one another.
#pragma once

#include "binding.hpp"

// The rows of a banded factor, the last of which stands for all later ones.
template <class T> struct Factor {
    const T* rows;
    Index last, width;
    explicit Factor(const Buffer<const T>& factor)
        : rows(factor.data()), last(extent(factor, 0) - 1), width(extent(factor, 1)) {}
    Factor(const T* data, Index count, Index entries) : rows(data), last(count - 1), width(entries) {}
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

// With a wide band the vectors take turns, so that each row of the factor is fetched once.
template <class T>
void substitute_down(Factor<T> factor, T* vectors, Index count, Index size, Index start, Index stop) {
    const Index band = factor.width - 1;
    if (band == 0) return;
    start = if_narrow(band, start, [&](auto narrow) {
        Index reached = start;
        for (T* values = vectors; values < vectors + count * size; values += size)
            reached = narrow_down<T, narrow()>(factor, values, size, start, stop);
        return reached;
    });
    for (Index i = start; i < stop; ++i)
        for (T* values = vectors; values < vectors + count * size; values += size)
            add_multiple(values + i + 1, -values[i], factor[i] + 1, std::min(band, size - 1 - i));
}

template <class T>
void substitute_up(Factor<T> factor, T* vectors, Index count, Index size, Index start, Index stop) {
    const Index band = factor.width - 1;
    stop = if_narrow(band, stop, [&](auto narrow) {
        for (T* values = vectors; values < vectors + count * size; values += size)
            narrow_up<T, narrow()>(factor, values, size, start, stop);
        return start;
    });
    for (Index i = stop; i-- > start;)
        for (T* values = vectors; values < vectors + count * size; values += size)
            values[i] = times(values[i], factor[i][0]) -
                        dot(factor[i] + 1, values + i + 1, std::min(band, size - 1 - i));
}
