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

// The entries of one vector.
template <class T> struct OneVector {
    using Value = T;
    T* values;
    INLINE T get(Index i) const { return values[i]; }
    INLINE void set(Index i, T value) const { values[i] = value; }
    static INLINE T multiple(T factor, T value) { return times(value, factor); }
};

// Those of as many consecutive vectors as share the lanes of a register.
template <class T> struct SharedLanes {
    using Value = Pack<T>;
    static constexpr int kParts = is_complex<T> ? 2 : 1;
    T* values;
    Index size;
    INLINE double& part(Index i, int lane) const {
        return reinterpret_cast<double*>(values + lane / kParts * size + i)[lane % kParts];
    }
    INLINE Value get(Index i) const {
        return {make_lanes([&](int lane) { return part(i, lane); })};
    }
    INLINE void set(Index i, Value value) const {
#pragma GCC unroll 8
        for (int lane = 0; lane < kLanes; ++lane) part(i, lane) = value.lanes[lane];
    }
    static INLINE Value multiple(T factor, Value value) { return add_product(Value(), factor, value); }
};

// Call sweep on the vectors, a register of them at a time and then those that are left over.
template <class T, class Sweep> INLINE void in_lanes(T* vectors, Index count, Index size, Sweep sweep) {
    Index done = 0;
    if constexpr (Pack<T>::size > 1)
        for (; done + Pack<T>::size <= count; done += Pack<T>::size)
            sweep(SharedLanes<T>{vectors + done * size, size});
    for (; done < count; ++done) sweep(OneVector<T>{vectors + done * size});
}

// Narrow bands keep their neighbours in registers: one multiply-add of latency an element.
// Going down, the band of every element before stop must lie inside the vector.
template <int Band, class T, class Vectors>
void narrow_down(Factor<T> factor, Vectors vectors, Index start, Index stop) {
    typename Vectors::Value pending[Band + 1];
    for (int k = 0; k < Band; ++k) pending[k] = vectors.get(start + k);
    for (Index i = start; i < stop; ++i) {
        const T* row = factor[i];
        const auto value = pending[0];
        pending[Band] = vectors.get(i + Band);
        for (int k = 0; k < Band; ++k) pending[k] = add_product(pending[k + 1], -row[k + 1], value);
        vectors.set(i, value);
    }
    for (int k = 0; k < Band; ++k) vectors.set(stop + k, pending[k]);
}

template <int Band, class T, class Vectors>
void narrow_up(Factor<T> factor, Vectors vectors, Index size, Index start, Index stop) {
    using Value = typename Vectors::Value;
    Value later[Band];
    for (int k = 0; k < Band; ++k) later[k] = stop + k < size ? vectors.get(stop + k) : Value();
    for (Index i = stop; i-- > start;) {
        const T* row = factor[i];
        Value value = Vectors::multiple(row[0], vectors.get(i));
        for (int k = Band; k-- > 0;) value = add_product(value, -row[k + 1], later[k]);
        for (int k = Band - 1; k > 0; --k) later[k] = later[k - 1];
        later[0] = value;
        vectors.set(i, value);
    }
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
        constexpr int kBand = decltype(narrow)::value;
        const Index end = std::min(stop, size - kBand);
        if (start >= end) return start;
        in_lanes(vectors, count, size, [&](auto some) { narrow_down<kBand>(factor, some, start, end); });
        return end;
    });
    for (Index i = start; i < stop; ++i)
        for (T* values = vectors; values < vectors + count * size; values += size)
            add_multiple(values + i + 1, -values[i], factor[i] + 1, std::min(band, size - 1 - i));
}

template <class T>
void substitute_up(Factor<T> factor, T* vectors, Index count, Index size, Index start, Index stop) {
    const Index band = factor.width - 1;
    stop = if_narrow(band, stop, [&](auto narrow) {
        constexpr int kBand = decltype(narrow)::value;
        in_lanes(vectors, count, size, [&](auto some) { narrow_up<kBand>(factor, some, size, start, stop); });
        return start;
    });
    for (Index i = stop; i-- > start;)
        for (T* values = vectors; values < vectors + count * size; values += size)
            values[i] = times(values[i], factor[i][0]) -
                        dot(factor[i] + 1, values + i + 1, std::min(band, size - 1 - i));
}
