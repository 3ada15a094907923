// Complex numbers with one register for the real parts and one for the imaginary parts.
#pragma once

#include "simd.hpp"

struct Split {
    Lanes re, im;
};

INLINE Split broadcast(Complex value) { return {broadcast(value.real()), broadcast(value.imag())}; }
INLINE Split operator+(Split a, Split b) { return {a.re + b.re, a.im + b.im}; }
INLINE Split operator-(Split a, Split b) { return {a.re - b.re, a.im - b.im}; }
INLINE Split operator*(Split a, Lanes b) { return {a.re * b, a.im * b}; }
INLINE Split operator*(Split a, Split b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
INLINE Split add_product(Split sum, Split a, Split b) {
    return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
INLINE Split conjugate(Split a) { return {a.re, -a.im}; }
INLINE Split times_i(Split a) { return {-a.im, a.re}; }
INLINE Lanes squared_modulus(Split a) { return a.re * a.re + a.im * a.im; }

INLINE Split load_split(const Complex* from) {
    const double* parts = reinterpret_cast<const double*>(from);
    return {make_lanes([=](int lane) { return parts[2 * lane]; }),
            make_lanes([=](int lane) { return parts[2 * lane + 1]; })};
}

INLINE void store_split(Complex* to, Split value) {
    for (int half : {0, kLanes / 2})
        store_lanes(reinterpret_cast<double*>(to + half), make_lanes([=](int lane) {
                        return lane % 2 ? value.im[half + lane / 2] : value.re[half + lane / 2];
                    }));
}

// The first register boundary in a buffer that has 64 bytes to spare.
template <class Register> INLINE Register* aligned(const double* buffer) {
    return reinterpret_cast<Register*>((reinterpret_cast<std::uintptr_t>(buffer) + 63) & ~63ull);
}
