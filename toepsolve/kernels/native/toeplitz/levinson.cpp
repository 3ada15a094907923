// Twins: kernels/toeplitz/levinson.py
#include "toeplitz/levinson.hpp"

#include "binding.hpp"

namespace {

template <class T>
Index levinson_hermitian(const Buffer<const T>& diagonals, const Buffer<const T>& rhs,
                         const Buffer<T>& forward, const Buffer<T>& solution,
                         const Buffer<T>& reflection, const Buffer<double>& errors, Index start,
                         Index stop) {
    FlushSubnormals flush;
    const auto run = length(rhs) ? hermitian_orders<T, true> : hermitian_orders<T, false>;
    return run(diagonals.data(), length(forward), rhs.data(), forward.data(), solution.data(),
               reflection.data(), errors.data(), start, stop);
}

template <class T>
Index levinson_general(const Buffer<const T>& diagonals, const Buffer<const T>& rhs,
                       const Buffer<T>& filters, const Buffer<T>& solution,
                       const Buffer<T>& reflections, const Buffer<T>& errors, Index start,
                       Index stop) {
    FlushSubnormals flush;
    const auto run = length(rhs) ? general_orders<T, true> : general_orders<T, false>;
    return run(diagonals.data(), length(errors), rhs.data(), filters.data(), solution.data(),
               reflections.data(), errors.data(), start, stop);
}

Index levinson_split(const Buffer<const double>& diagonals, const Buffer<double>& polynomials,
                     const Buffer<double>& reflection, const Buffer<double>& errors, Index start,
                     Index stop) {
    FlushSubnormals flush;
    const Index size = length(errors), stride = extent(polynomials, 1);
    const double* centre = diagonals.data() + size - 1;
    double *k = reflection.data(), *error = errors.data();
    // Row m % 2 holds p_m, right-aligned so that z * p_(m-2) is overwritten in place by p_m.
    const auto polynomial = [&](Index m) {
        return polynomials.data() + m % 2 * stride + stride - 2 - m / 2;
    };
    for (Index order = start; order < stop; ++order) {
        double* current = polynomial(order);
        const double* far = centre - order;
        const Index half = (order + 1) / 2;
        Dot<double> sum;
        Index i = 0;
        for (; i + kLanes <= half; i += kLanes)
            sum.add(load(centre + i) + load(far + i), load(current + i));
        for (; i < half; ++i) sum.add(centre[i] + far[i], current[i]);
        if (order % 2 == 0) sum.add(centre[half], current[half]);
        k[order - 1] = 1 - sum.total() / error[order - 1];
        error[order] = sum.total() * (1 + k[order - 1]);
        if (!is_divisor(error[order])) return order;

        const double alpha = (order > 1 ? 1 + k[order - 2] : 1) * (1 - k[order - 1]);
        double* next = polynomial(order + 1);
        if (order % 2) current[half] = current[half - 1];
        next[0] = 1;
        for (i = 1; i + kLanes <= half + 1; i += kLanes)
            store(next + i,
                  add_product(load(current + i) + load(current + i - 1), -alpha, load(next + i)));
        for (; i <= half; ++i) next[i] = current[i] + current[i - 1] - alpha * next[i];
    }
    return stop;
}

REAL_AND_COMPLEX_KERNEL(levinson_hermitian);
REAL_AND_COMPLEX_KERNEL(levinson_general);
KERNEL(levinson_split);

}  // namespace
