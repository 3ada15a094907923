// Twins: kernels/numerics/products.py
#include "numerics/products.hpp"

#include <vector>

#include "binding.hpp"
#include "numerics/norms.hpp"

namespace {

template <class T>
void toeplitz_product(const Buffer<const T>& diagonals, const Buffer<const T>& vectors,
                      const Buffer<T>& products) {
    FlushSubnormals flush;
    const Index size = extent(vectors, 1);
    for (Index row = 0; row < extent(vectors, 0); ++row) {
        T* last = products.data() + row * size + size - 1;
        slide(diagonals.data(), vectors.data() + row * size, size, size,
              [=](Index lag, T sum) { last[-lag] = sum; });
    }
}

template <class T>
double toeplitz_error(const Buffer<const T>& diagonals, const Buffer<const T>& solution,
                      const Buffer<const T>& rhs, double norm) {
    const Index size = extent(rhs, 1);
    std::vector<T> residual(size);
    double worst = 0;
    for (Index first = 0; first < length(rhs); first += size) {
        const T *x = solution.data() + first, *b = rhs.data() + first;
        {
            FlushSubnormals flush;
            slide(diagonals.data(), x, size, size, [&](Index lag, T sum) { residual[size - 1 - lag] = sum; });
        }
        for (Index i = 0; i < size; ++i) residual[i] -= b[i];
        worst = std::max(worst, backward_error_of(residual.data(), x, peak_of(b, size), size, norm));
    }
    return worst;
}

template <class T>
void inverse_product(const Buffer<const T>& generators, const Buffer<const T>& vectors,
                     const Buffer<T>& products) {
    FlushSubnormals flush;
    const Index size = extent(generators, 1);
    const T *u = generators.data(), *v = u + size, *left = v + size, *right = left + size;
    std::fill_n(products.data(), length(products), T());
    for (Index first = 0; first < length(vectors); first += size)
        for (Index i = 0; i < size; ++i) {
            const T* x = vectors.data() + first + i;
            T* out = products.data() + first + i;
            add_multiple(out, dot(left, x, size - i), u, size - i);
            add_multiple(out, dot(right, x, size - i), v, size - i);
        }
}

template <class T>
void add_lag_products(const Buffer<const T>& sliding, const Buffer<const T>& fixed,
                      const Buffer<T>& sums) {
    FlushSubnormals flush;
    constexpr Index block = 1024;  // Stays in the first-level cache for all the lags.
    T* totals = sums.data();
    for (Index first = 0; first < length(fixed); first += block)
        slide(sliding.data() + first, fixed.data() + first, std::min(block, length(fixed) - first),
              length(sums), [=](Index lag, T sum) { totals[lag] += sum; });
}

template <class T>
void apply_taps(const Buffer<const T>& coefficients, Index lead, const Buffer<const T>& values,
                const Buffer<T>& filtered) {
    FlushSubnormals flush;
    filter(coefficients.data(), length(coefficients), lead, values.data(), length(values),
           filtered.data(), length(filtered));
}

REAL_AND_COMPLEX_KERNEL(toeplitz_product);
REAL_AND_COMPLEX_KERNEL(toeplitz_error);
REAL_AND_COMPLEX_KERNEL(inverse_product);
REAL_AND_COMPLEX_KERNEL(add_lag_products);
REAL_AND_COMPLEX_KERNEL(apply_taps);

}  // namespace
