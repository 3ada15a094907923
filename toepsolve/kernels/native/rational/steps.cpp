// Twins: kernels/rational/steps.py
#include "rational/steps.hpp"

namespace {

template <class T>
void solve_factored(const Buffer<const T>& lower, const Buffer<const T>& upper,
                    const Buffer<const T>& d, const Buffer<const T>& delta,
                    const Buffer<const T>& rhs, const Buffer<T>& solution) {
    FlushSubnormals flush;
    solve_with(Factor<T>(lower), Factor<T>(upper), Taps<T>(d), Taps<T>(delta), rhs.data(),
               solution.data(), extent(rhs, 0), extent(rhs, 1));
}

template <class T>
double residual_peaks(const Buffer<const T>& c, const Buffer<const T>& d,
                      const Buffer<const T>& gamma, const Buffer<const T>& delta,
                      const Buffer<const T>& solution, const Buffer<const T>& rhs, Index first,
                      Index last, double norm, const Buffer<T>& work, const Buffer<double>& peaks) {
    FlushSubnormals flush;
    const Index count = extent(rhs, 0), size = extent(rhs, 1);
    const Symbol<T> symbol{Taps<T>(c), Taps<T>(d), Taps<T>(gamma), Taps<T>(delta)};
    double error = 0;
    for (Index row = 0; row < count; ++row) {
        const Peaks own = peaks_of(symbol, solution.data() + row * size, rhs.data() + row * size,
                                   size, first, last, work.data());
        double* found = peaks.data() + row;
        found[0] = own.residual, found[count] = own.solution, found[2 * count] = own.rhs;
        error = std::max(error, own.error(norm));
    }
    return error;
}

template <class T>
Index expand_fraction(const Buffer<const T>& fraction, const Buffer<T>& series, double negligible,
                      const Buffer<double>& sums) {
    FlushSubnormals flush;
    return expand(fraction.data(), extent(fraction, 2), series.data(), extent(series, 1), negligible,
                  sums.data());
}

template <class T>
double filter_norm_bound(const Buffer<const T>& forward, const Buffer<const T>& backward) {
    FlushSubnormals flush;
    double bound = 1;
    for (Index m = 0; m < length(forward); ++m)
        bound *= 1 + worse(modulus(forward.data()[m]), modulus(backward.data()[m]));
    return bound;
}

REAL_AND_COMPLEX_KERNEL(solve_factored);
REAL_AND_COMPLEX_KERNEL(residual_peaks);
REAL_AND_COMPLEX_KERNEL(expand_fraction);
REAL_AND_COMPLEX_KERNEL(filter_norm_bound);

}  // namespace
