// Many small problems side by side: each lane of a register holds another one.
#pragma once

#include "numerics/split.hpp"

template <class T> using Wide = std::conditional_t<is_complex<T>, Split, Lanes>;

INLINE Lanes add_product(Lanes sum, Lanes a, Lanes b) { return sum + a * b; }
INLINE Lanes conjugate(Lanes a) { return a; }
INLINE Lanes squared_modulus(Lanes a) { return a * a; }
INLINE Lanes real_part(Lanes a) { return a; }
INLINE Lanes real_part(Split a) { return a.re; }
template <class T> INLINE Wide<T> from_real(Lanes a) {
    if constexpr (is_complex<T>) return {a, Lanes{}};
    else return a;
}
INLINE Lanes root(Lanes a) {
    for (int lane = 0; lane < kLanes; ++lane) a[lane] = std::sqrt(a[lane]);
    return a;
}
INLINE Lanes modulus(Lanes a) { return a < 0 ? -a : a; }
INLINE Lanes modulus(Split a) { return root(squared_modulus(a)); }
// NaN in the second argument wins, and then stays.
INLINE Lanes larger(Lanes a, Lanes b) { return ((b > a) | (b != b)) ? b : a; }

// The rows of up to kLanes members; spare lanes repeat the last member.
template <class T> struct Members {
    T* rows[kLanes];
    Members(T* data, Index stride, Index first, Index count) {
        for (Index lane = 0; lane < kLanes; ++lane)
            rows[lane] = data + std::min(first + lane, count - 1) * stride;
    }
    INLINE auto get(Index i) const {
        if constexpr (is_complex<std::remove_const_t<T>>)
            return Split{make_lanes([&](int lane) { return rows[lane][i].real(); }),
                         make_lanes([&](int lane) { return rows[lane][i].imag(); })};
        else return make_lanes([&](int lane) { return rows[lane][i]; });
    }
    INLINE void put(Index i, Lanes value) const {
        for (int lane = 0; lane < kLanes; ++lane) rows[lane][i] = value[lane];
    }
    INLINE void put(Index i, Split value) const {
        for (int lane = 0; lane < kLanes; ++lane) rows[lane][i] = {value.re[lane], value.im[lane]};
    }
};
