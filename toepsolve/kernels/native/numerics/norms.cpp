// Twins: kernels/numerics/norms.py
#include "numerics/norms.hpp"

#include "binding.hpp"

namespace {

template <class T> double peak(const Buffer<const T>& values) {
    return peak_of(values.data(), length(values));
}

template <class T> void row_peaks(const Buffer<const T>& rows, const Buffer<double>& peaks) {
    const Index size = extent(rows, 1);
    for (Index row = 0; row < length(peaks); ++row)
        peaks.data()[row] = peak_of(rows.data() + row * size, size);
}

template <class T>
double backward_error(const Buffer<const T>& residual, const Buffer<const T>& solution,
                      const Buffer<const T>& rhs, double norm) {
    const Index size = extent(rhs, 1);
    double worst = 0;
    for (Index first = 0; first < length(rhs); first += size)
        worst = std::max(worst, backward_error_of(residual.data() + first, solution.data() + first,
                                                  peak_of(rhs.data() + first, size), size, norm));
    return worst;
}

template <class T> double absolute_sum(const Buffer<const T>& values) {
    FlushSubnormals flush;
    return absolute_sum_of(values.data(), length(values));
}

template <class T> double toeplitz_norm(const Buffer<const T>& diagonals) {
    FlushSubnormals flush;
    return toeplitz_norm_of(diagonals.data(), (length(diagonals) + 1) / 2);
}

template <class T> Index product(const Buffer<const T>& factors, const Buffer<T>& mantissa) {
    const Product<T> whole(factors.data(), length(factors));
    *mantissa.data() = whole.mantissa;
    return whole.exponent;
}

template <class T> double inverse_one_norm(const Buffer<const T>& generators, const Buffer<T>& work) {
    FlushSubnormals flush;
    const Index size = extent(generators, 1);
    const T *u = generators.data(), *v = u + size, *left = v + size, *right = left + size;
    std::fill_n(work.data(), 2 * size, T());
    double norm = 0;
    for (Index i = 0; i < size; ++i) {
        T* row = work.data() + size - i;
        const T own = u[i], other = v[i];
        const auto step = [&](Index j, auto read, auto write) __attribute__((always_inline)) {
            write(row + j, add_product(add_product(read(row + j), own, read(left + j)), other, read(right + j)));
        };
        Index j = 0;
        for (; j + Pack<T>::size <= size; j += Pack<T>::size) step(j, load<T>, store<T>);
        for (; j < size; ++j) step(j, load_one<T>, store_one<T>);
        const double sum = absolute_sum_of(row, size);
        norm = sum > norm || sum != sum ? sum : norm;
    }
    return norm;
}

template <class T>
void inverse_rows(const Buffer<const T>& generators, const Buffer<T>& inverse, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = extent(inverse, 0);
    const T *u = generators.data(), *v = u + size, *left = v + size, *right = left + size;
    for (Index i = start; i < stop; ++i) {
        T* row = inverse.data() + i * size;
        const auto own_terms = [&](Index j, auto above, auto read) __attribute__((always_inline)) {
            return add_product(add_product(above, u[i], read(left + j)), v[i], read(right + j));
        };
        Index j = 0;
        for (; j < (i == 0 ? size : 1); ++j) row[j] = own_terms(j, T(), load_one<T>);
        for (; j + Pack<T>::size <= size; j += Pack<T>::size)
            store(row + j, own_terms(j, load(row + j - size - 1), load<T>));
        for (; j < size; ++j) row[j] = own_terms(j, row[j - size - 1], load_one<T>);
    }
}

REAL_AND_COMPLEX_KERNEL(inverse_rows);
REAL_AND_COMPLEX_KERNEL(product);
REAL_AND_COMPLEX_KERNEL(inverse_one_norm);
REAL_AND_COMPLEX_KERNEL(peak);
REAL_AND_COMPLEX_KERNEL(row_peaks);
REAL_AND_COMPLEX_KERNEL(backward_error);
REAL_AND_COMPLEX_KERNEL(absolute_sum);
REAL_AND_COMPLEX_KERNEL(toeplitz_norm);

}  // namespace
