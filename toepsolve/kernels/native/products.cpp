// Twins: kernels/products.py
#include "products.hpp"

#include "binding.hpp"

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
REAL_AND_COMPLEX_KERNEL(add_lag_products);
REAL_AND_COMPLEX_KERNEL(apply_taps);

}  // namespace
