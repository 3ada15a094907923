// Products modulo z^period + 1, for the kernels that are built on them.
#pragma once

#include "numerics/split.hpp"

// One term of a sum of products: two spectra.
struct Term {
    const Split *filter = nullptr, *signal = nullptr;
    bool mirrored = false, half_turn = false;
};

template <class T> struct Fourier {
    const double* table;
    Index period;

    // The length of a spectrum.
    Index registers() const { return (is_complex<T> ? 2 : 1) * period / 2 / kLanes; }
    // The spectrum of z^shift * signal.
    void transform(const T* signal, Index count, Index shift, Split* spectrum) const;
    // count coefficients of the sum, from offset on. The second term may be absent.
    void restore(Term first, Term second, Split* work, Index offset, T* out, Index count) const;
};
