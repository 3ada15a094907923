// Scalars and vector registers of double and complex<double> under one set of operations.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#define INLINE inline __attribute__((always_inline))

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

template <class T> constexpr bool is_complex = std::is_same_v<T, Complex>;

#if defined(__AVX512F__) || defined(EMULATED_AVX512)
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif

using Lanes = double __attribute__((vector_size(8 * kLanes)));
// A typedef, because Clang ignores `aligned` in a `using` alias.
typedef double UnalignedLanes __attribute__((vector_size(8 * kLanes), aligned(8), may_alias));
static_assert(alignof(UnalignedLanes) == 8, "loads would assume an alignment that arrays lack");

inline Lanes load_lanes(const double* from) {
    return *reinterpret_cast<const UnalignedLanes*>(from);
}
INLINE void store_lanes(double* to, Lanes value) { *reinterpret_cast<UnalignedLanes*>(to) = value; }

template <class LaneValue, int... Lane>
INLINE Lanes make_lanes(LaneValue value, std::integer_sequence<int, Lane...>) {
    return Lanes{value(Lane)...};
}
// The register whose lane i is value(i); compilers turn this into one shuffle or broadcast.
template <class LaneValue> INLINE Lanes make_lanes(LaneValue value) {
    return make_lanes(value, std::make_integer_sequence<int, kLanes>{});
}
INLINE Lanes broadcast(double value) {
    return make_lanes([=](int) { return value; });
}
// Lane i takes lane i ^ Mask.
template <int Mask> INLINE Lanes exchange(Lanes lanes) {
    return make_lanes([=](int lane) { return lanes[lane ^ Mask]; });
}

// One register of consecutive elements. Complex ones stay interleaved, as in memory.
template <class T> struct Pack {
    static constexpr Index size = is_complex<T> ? kLanes / 2 : kLanes;
    Lanes lanes{};
};

template <class T> inline Pack<T> load(const T* from) {
    return {load_lanes(reinterpret_cast<const double*>(from))};
}
template <class T> inline void store(T* to, Pack<T> value) {
    store_lanes(reinterpret_cast<double*>(to), value.lanes);
}
// For a loop body that serves whole packs and the elements left over.
template <class T> inline T load_one(const T* from) { return *from; }
template <class T> inline void store_one(T* to, T value) { *to = value; }

template <class T> INLINE Pack<T> operator+(Pack<T> a, Pack<T> b) { return {a.lanes + b.lanes}; }
template <class T> INLINE Pack<T> operator-(Pack<T> a, Pack<T> b) { return {a.lanes - b.lanes}; }

// The elements in reverse order, conjugated.
INLINE Pack<double> mirror(Pack<double> a) { return {exchange<kLanes - 1>(a.lanes)}; }
INLINE Pack<Complex> mirror(Pack<Complex> a) {
    return {exchange<kLanes - 2>(a.lanes) * make_lanes([](int i) { return i % 2 ? -1.0 : 1.0; })};
}

// sum + a * b. Written out for complex numbers, whose operator* checks for infinities.
template <class Real> INLINE Real add_product(Real sum, Real a, Real b) { return sum + a * b; }
template <class Real>
INLINE std::complex<Real> add_product(std::complex<Real> sum, std::complex<Real> a,
                                      std::complex<Real> b) {
    return {sum.real() + a.real() * b.real() - a.imag() * b.imag(),
            sum.imag() + a.real() * b.imag() + a.imag() * b.real()};
}
INLINE Pack<double> add_product(Pack<double> sum, double a, Pack<double> b) {
    return {sum.lanes + a * b.lanes};
}
INLINE Pack<Complex> add_product(Pack<Complex> sum, Complex a, Pack<Complex> b) {
    const Lanes imag = make_lanes([=](int i) { return i % 2 ? a.imag() : -a.imag(); });
    return {sum.lanes + a.real() * b.lanes + imag * exchange<1>(b.lanes)};
}

INLINE double times(double a, double b) { return a * b; }
INLINE Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
INLINE double conjugate(double a) { return a; }
INLINE Complex conjugate(Complex a) { return std::conj(a); }
INLINE double squared_modulus(double a) { return a * a; }
INLINE double squared_modulus(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }
// Within a factor of 1.5 of the modulus, without its square root.
INLINE double rough_modulus(double a) { return std::abs(a); }
INLINE double rough_modulus(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }

// False for zero, infinity and NaN.
template <class T> INLINE bool is_divisor(T value) {
    const double size = rough_modulus(value);
    return size > 0 && size < HUGE_VAL;
}

// The sum of the lanes that are a multiple of Step apart, in each of them.
template <int Step, int Distance = kLanes / 2> INLINE Lanes fold(Lanes lanes) {
    if constexpr (Distance < Step) return lanes;
    else return fold<Step, Distance / 2>(lanes + exchange<Distance>(lanes));
}

// A running sum of products, without conjugation, fed by packs or by single elements.
template <class T> struct Dot;

template <> struct Dot<double> {
    Lanes wide{};
    double rest = 0;
    INLINE void add(Pack<double> a, Pack<double> b) { wide += a.lanes * b.lanes; }
    INLINE void add(double a, double b) { rest += a * b; }
    INLINE void merge(const Dot& other) { wide += other.wide, rest += other.rest; }
    INLINE double total() const { return fold<1>(wide)[0] + rest; }
};

template <> struct Dot<Complex> {
    Lanes straight{}, crossed{};
    Complex rest = 0;
    INLINE void add(Pack<Complex> a, Pack<Complex> b) {
        straight += a.lanes * b.lanes;
        crossed += a.lanes * exchange<1>(b.lanes);
    }
    INLINE void add(Complex a, Complex b) { rest = add_product(rest, a, b); }
    INLINE void merge(const Dot& other) {
        straight += other.straight, crossed += other.crossed, rest += other.rest;
    }
    INLINE Complex total() const {
        const Lanes same = fold<2>(straight), mixed = fold<2>(crossed);
        return Complex(same[0] - same[1], mixed[0] + mixed[1]) + rest;
    }
};

// The sum of a[i] * b[i], without conjugation.
template <class T> INLINE T dot(const T* a, const T* b, Index count) {
    constexpr Index width = Pack<T>::size;
    Dot<T> even, odd;
    Index i = 0;
    for (; i + 2 * width <= count; i += 2 * width) {
        even.add(load(a + i), load(b + i));
        odd.add(load(a + i + width), load(b + i + width));
    }
    if (i + width <= count) even.add(load(a + i), load(b + i)), i += width;
    for (; i < count; ++i) even.add(a[i], b[i]);
    even.merge(odd);
    return even.total();
}

// target += factor * source
template <class T> INLINE void add_multiple(T* target, T factor, const T* source, Index count) {
    Index i = 0;
    for (; i + Pack<T>::size <= count; i += Pack<T>::size)
        store(target + i, add_product(load(target + i), factor, load(source + i)));
    for (; i < count; ++i) target[i] = add_product(target[i], factor, source[i]);
}

// While one lives, this thread treats subnormal numbers as zero: they are a hundred times
// slower, and decaying sequences are full of them. The caller's mode comes back afterwards.
class FlushSubnormals {
#if defined(__x86_64__)
    const unsigned saved = _mm_getcsr();

  public:
    FlushSubnormals() { _mm_setcsr(saved | 0x8040); }
    ~FlushSubnormals() { _mm_setcsr(saved); }
#elif defined(__aarch64__)
    std::uint64_t saved;

  public:
    FlushSubnormals() {
        asm volatile("mrs %0, fpcr" : "=r"(saved));
        asm volatile("msr fpcr, %0" : : "r"(saved | 1 << 24) : "memory");
    }
    ~FlushSubnormals() { asm volatile("msr fpcr, %0" : : "r"(saved) : "memory"); }
#else
  public:
    FlushSubnormals() {}
#endif
};
