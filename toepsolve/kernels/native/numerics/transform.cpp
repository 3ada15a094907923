// Twins: kernels/numerics/transform.py
//
// A polynomial modulo z^m - r splits into its remainders modulo z^(m/2) - w and z^(m/2) + w,
// where w^2 = r. Node k of that tree has children 2k and 2k+1, and the root has r = i. The
// values come out in the tree's order, which a pointwise product does not mind.
#include "numerics/transform.hpp"

#include "binding.hpp"

namespace {

// The w of a node, of its first child and of its first grandchild.
struct Roots {
    Split own, child, grandchild;
};

// The table holds groups of eight nodes: six rows of eight numbers.
template <class Read> INLINE Roots roots_at(const double* table, Index node, Read read) {
    const double* at = table + node / 8 * 48 + node % 8;
    return {{read(at), read(at + 8)}, {read(at + 16), read(at + 24)}, {read(at + 32), read(at + 40)}};
}

template <bool Inverse, int Half> INLINE void butterflies(Split* v, Split root) {
    for (int j = 0; j < Half; ++j) {
        const Split low = v[j], high = v[j + Half];
        if constexpr (Inverse) {
            v[j] = low + high;
            v[j + Half] = (low - high) * conjugate(root);
        } else {
            const Split turned = high * root;
            v[j] = low + turned;
            v[j + Half] = low - turned;
        }
    }
}

// Up to three levels of the tree, in registers.
template <bool Inverse, int Radix> INLINE void levels(Split* v, const Roots& roots) {
    const auto second = [&]() __attribute__((always_inline)) {
        if constexpr (Radix >= 4) {
            butterflies<Inverse, Radix / 4>(v, roots.child);
            butterflies<Inverse, Radix / 4>(v + Radix / 2, times_i(roots.child));
        }
    };
    if constexpr (!Inverse) butterflies<false, Radix / 2>(v, roots.own), second();
    if constexpr (Radix == 8) {
        const Split first = roots.grandchild;
        const Split third = (first + times_i(first)) * broadcast(0.70710678118654752440);
        butterflies<Inverse, 1>(v, first);
        butterflies<Inverse, 1>(v + 2, times_i(first));
        butterflies<Inverse, 1>(v + 4, third);
        butterflies<Inverse, 1>(v + 6, times_i(third));
    }
    if constexpr (Inverse) second(), butterflies<true, Radix / 2>(v, roots.own);
}

template <bool Inverse, int Radix>
INLINE void pass(const double* table, Split* data, Index count, Index node) {
    const Roots roots = roots_at(table, node, [](const double* at) { return broadcast(*at); });
    const Index stride = count / Radix;
    for (Index i = 0; i < stride; ++i) {
        Split v[Radix];
        for (int j = 0; j < Radix; ++j) v[j] = data[i + j * stride];
        levels<Inverse, Radix>(v, roots);
        for (int j = 0; j < Radix; ++j) data[i + j * stride] = v[j];
    }
}

template <int Bit> INLINE void swap_corners(Lanes& top, Lanes& bottom) {
    const Lanes a = top, b = bottom;
    top = make_lanes([=](int lane) { return lane & Bit ? b[lane ^ Bit] : a[lane]; });
    bottom = make_lanes([=](int lane) { return lane & Bit ? b[lane] : a[lane ^ Bit]; });
}

template <int Bit = 1> INLINE void transpose(Split* rows) {
    if constexpr (Bit < kLanes) {
#pragma GCC unroll 8
        for (int row = 0; row < kLanes; ++row)
            if (!(row & Bit)) {
                swap_corners<Bit>(rows[row].re, rows[row | Bit].re);
                swap_corners<Bit>(rows[row].im, rows[row | Bit].im);
            }
        transpose<2 * Bit>(rows);
    }
}

// The last three levels: kLanes nodes of eight values, turned so that each has one lane.
template <bool Inverse> INLINE void leaves(const double* table, Split* data, Index first_node) {
    const Roots roots = roots_at(table, first_node, load_lanes);
    const auto place = [](int j) { return j % kLanes * (8 / kLanes) + j / kLanes; };
    Split v[8];
    for (int j = 0; j < 8; ++j) v[j] = data[Inverse ? j : place(j)];
    if constexpr (Inverse) levels<true, 8>(v, roots);
    for (int j = 0; j < 8; j += kLanes) transpose(v + j);
    if constexpr (!Inverse) levels<false, 8>(v, roots);
    for (int j = 0; j < 8; ++j) data[Inverse ? place(j) : j] = v[j];
}

template <bool Inverse> void descend(const double* table, Split* data, Index count, Index node);

template <bool Inverse, int Radix>
INLINE void branch(const double* table, Split* data, Index count, Index node) {
    if constexpr (!Inverse) pass<false, Radix>(table, data, count, node);
    if (count == 8) leaves<Inverse>(table, data, node * Radix);
    else
        for (int j = 0; j < Radix; ++j)
            descend<Inverse>(table, data + j * (count / Radix), count / Radix, node * Radix + j);
    if constexpr (Inverse) pass<true, Radix>(table, data, count, node);
}

// Depth first, so that a subtree that fits a cache is finished there.
template <bool Inverse> void descend(const double* table, Split* data, Index count, Index node) {
    if (count == 8) branch<Inverse, kLanes>(table, data, 8, node);
    else if (count == 16) branch<Inverse, 2>(table, data, 16, node);
    else if (count == 32) branch<Inverse, 4>(table, data, 32, node);
    else branch<Inverse, 8>(table, data, count, node);
}

INLINE Lanes load_any(const double* from) { return load_lanes(from); }
INLINE Split load_any(const Complex* from) { return load_split(from); }
INLINE void store_any(double* to, Lanes value) { store_lanes(to, value); }
INLINE void store_any(Complex* to, Split value) { store_split(to, value); }

// A register of z^shift * signal modulo z^period + 1, whose first lane is signal[from].
template <class T> INLINE auto coefficients(const T* signal, Index count, Index period, Index from) {
    using Register = decltype(load_any(signal));
    if (from >= 0 && from + kLanes <= count) return load_any(signal + from);
    if (from >= count || (from + kLanes <= 0 && from + period >= count)) return Register{};
    if (from + kLanes <= 0 && from + period + kLanes <= count)
        return Register{} - load_any(signal + from + period);
    T edge[kLanes];
    for (Index lane = 0, at = from; lane < kLanes; ++lane, ++at)
        edge[lane] = at >= 0 ? (at < count ? signal[at] : T())
                             : (at + period < count ? -signal[at + period] : T());
    return load_any(edge);
}

template <class T, class Register> INLINE void keep(T* out, Index count, Index to, Register value) {
    if (to >= 0 && to + kLanes <= count) return store_any(out + to, value);
    if (to >= count || to + kLanes <= 0) return;
    T edge[kLanes];
    store_any(edge, value);
    for (Index lane = 0; lane < kLanes; ++lane)
        if (to + lane >= 0 && to + lane < count) out[to + lane] = edge[lane];
}

}  // namespace

template <class T>
void Fourier<T>::transform(const T* signal, Index count, Index shift, Split* data) const {
    const Index half = period / 2, plane = half / kLanes;
    const auto put = [=](Index i, auto low, auto high) __attribute__((always_inline)) {
        if constexpr (is_complex<T>) {
            data[i] = low + times_i(high);
            data[plane + i] = conjugate(low) + times_i(conjugate(high));
        } else {
            data[i] = {low, high};
        }
    };
    using Register = decltype(load_any(signal));
    // The two commonest shapes need no test of each register.
    if (shift == 0 && count == period) {
        for (Index i = 0; i < plane; ++i)
            put(i, load_any(signal + i * kLanes), load_any(signal + half + i * kLanes));
    } else if (shift == 0 && count == half) {
        for (Index i = 0; i < plane; ++i) put(i, load_any(signal + i * kLanes), Register{});
    } else {
        for (Index i = 0; i < plane; ++i)
            put(i, coefficients(signal, count, period, i * kLanes - shift),
                coefficients(signal, count, period, half + i * kLanes - shift));
    }
    for (Index first = 0; first < registers(); first += plane)
        descend<false>(table, data + first, plane, 1);
}

template <class T>
void Fourier<T>::restore(Term first, Term second, Split* data, Index offset, T* out,
                         Index count) const {
    const Index half = period / 2, plane = half / kLanes, total = registers();
    const Split *a = first.filter, *x = first.signal, *b = second.filter, *y = second.signal;
    const auto sum = [=](auto adjust) __attribute__((always_inline)) {
        for (Index i = 0; i < total; ++i) data[i] = add_product(a[i] * x[i], adjust(b[i]), y[i]);
    };
    if (!y)
        for (Index i = 0; i < total; ++i) data[i] = a[i] * x[i];
    else if (second.mirrored && second.half_turn) sum([](Split f) { return Split{f.im, f.re}; });
    else if (second.mirrored) sum([](Split f) { return conjugate(f); });
    else if (second.half_turn) sum([](Split f) { return times_i(f); });
    else sum([](Split f) { return f; });
    for (Index start = 0; start < total; start += plane) descend<true>(table, data + start, plane, 1);

    const Lanes scale = broadcast(1.0 / double(total * kLanes));
    const auto copy_out = [=](Index place, auto value) __attribute__((always_inline)) {
        // Registers begin..end-1 lie wholly inside out; only their two neighbours can straddle it.
        const Index to = place - offset;
        const Index begin = std::clamp<Index>((kLanes - 1 - to) / kLanes, 0, plane);
        const Index end = std::clamp<Index>((count - to) / kLanes, begin, plane);
        if (begin > 0) keep(out, count, to + (begin - 1) * kLanes, value(begin - 1));
        for (Index i = begin; i < end; ++i) store_any(out + to + i * kLanes, value(i));
        if (end < plane) keep(out, count, to + end * kLanes, value(end));
    };
    if constexpr (is_complex<T>) {
        copy_out(0, [=](Index i) { return (data[i] + conjugate(data[plane + i])) * scale; });
        copy_out(half, [=](Index i) { return times_i(conjugate(data[plane + i]) - data[i]) * scale; });
    } else {
        copy_out(0, [=](Index i) { return data[i].re * scale; });
        copy_out(half, [=](Index i) { return data[i].im * scale; });
    }
}

template struct Fourier<double>;
template struct Fourier<Complex>;

namespace {

template <class T> Index last_extent(const Buffer<T>& array) {
    return extent(array, int(array.ndim()) - 1);
}

template <class T> Fourier<T> fourier_for(const Buffer<const double>& table, Index stride) {
    return {table.data(), (stride - 8) / (is_complex<T> ? 2 : 1)};
}

template <class T>
void transform(const Buffer<const double>& table, const Buffer<const T>& signals, Index shift,
               const Buffer<double>& spectra) {
    FlushSubnormals flush;
    const Index stride = last_extent(spectra), count = last_extent(signals);
    for (Index row = 0; row < length(spectra) / stride; ++row)
        fourier_for<T>(table, stride).transform(signals.data() + row * count, count, shift,
                                                aligned<Split>(spectra.data() + row * stride));
}

template <class T>
void restore_products(const Buffer<const double>& table, const Buffer<const double>& first_filter,
                      const Buffer<const double>& first, const Buffer<const double>& second_filter,
                      const Buffer<const double>& second, bool mirrored, bool half_turn,
                      const Buffer<double>& work, Index offset, const Buffer<T>& out) {
    FlushSubnormals flush;
    const Index stride = length(work), count = last_extent(out);
    for (Index row = 0; row < length(first) / stride; ++row) {
        const auto term = [=](const auto& filter, const auto& signals) {
            if (length(signals) == 0) return Term{};
            return Term{aligned<const Split>(filter.data()),
                        aligned<const Split>(signals.data() + row * stride), mirrored, half_turn};
        };
        fourier_for<T>(table, stride).restore(term(first_filter, first), term(second_filter, second),
                                              aligned<Split>(work.data()), offset,
                                              out.data() + row * count, count);
    }
}

REAL_AND_COMPLEX_KERNEL(transform);
REAL_AND_COMPLEX_KERNEL(restore_products);

}  // namespace
