// Twins: kernels/toeplitz/batch.py
#include "binding.hpp"
#include "toeplitz/members.hpp"

namespace {

// Trench's recurrence gives each row of the inverse from the one above, and the filter a.
template <class Wide> Lanes inverse_norm_times_error(const Wide* a, Wide* row, Index size) {
    Lanes norm{};
    std::fill_n(row, size, Wide{});
    // The later rows are these in reverse.
    for (Index i = 0; 2 * i < size; ++i) {
        const Wide back = i ? Wide{} - conjugate(a[size - i]) : Wide{};
        Lanes sum = modulus(a[i]);
        for (Index j = size - 1; j > 0; --j) {
            row[j] = add_product(add_product(row[j - 1], a[i], conjugate(a[j])), back, a[size - j]);
            sum += modulus(row[j]);
        }
        row[0] = a[i], norm = larger(norm, sum);
    }
    return norm;
}

template <class T>
void levinson_lanes(const Buffer<const T>& columns, const Buffer<const T>& rhs,
                    const Buffer<T>& solution, const Buffer<T>& reflection,
                    const Buffer<double>& errors, const Buffer<double>& quality,
                    bool exact, const Buffer<double>& work) {
    FlushSubnormals flush;
    using Wide = ::Wide<T>;
    const Index count = extent(columns, 0), size = extent(solution, 1), lags = extent(errors, 1);
    const bool yule_walker = length(rhs) == 0;
    const Lanes one = broadcast(1.0);
    Wide *t = aligned<Wide>(work.data()), *a = t + lags, *x = a + lags, *own_rhs = x + lags;
    Wide* inverse_row = own_rhs + lags;
    const Wide* y = yule_walker ? t + 1 : own_rhs;

    for (Index first = 0; first < count; first += kLanes) {
        const Members<const T> column(columns.data(), extent(columns, 1), first, count);
        const Members<T> xs(solution.data(), size, first, count);
        const Members<T> ks(reflection.data(), lags - 1, first, count);
        const Members<double> es(errors.data(), lags, first, count);
        for (Index i = 0; i < lags; ++i) t[i] = column.get(i), a[i] = x[i] = Wide{};
        Lanes error = real_part(t[0]), least = error, inverse_bound{};
        if constexpr (is_complex<T>) {
            least = t[0].im == 0 ? least : -one;
            a[0].re = one;
        } else {
            a[0] = one;
        }
        if (!yule_walker) {
            const Members<const T> given(rhs.data(), size, first, count);
            for (Index i = 0; i < size; ++i) own_rhs[i] = given.get(i);
        }

        Lanes reciprocal = one / error;
        for (Index order = 0; order < lags; ++order) {
            if (order) {
                Wide gap{};
                for (Index i = 0; i < order; ++i) gap = add_product(gap, t[order - i], a[i]);
                const Wide k = gap * -reciprocal;
                for (Index low = 0, high = order; low <= high; ++low, --high) {
                    const Wide front = a[low], back = a[high];
                    a[low] = add_product(front, k, conjugate(back));
                    a[high] = add_product(back, k, conjugate(front));
                }
                error *= one - squared_modulus(k);
                reciprocal = one / error;
                least = error < least ? error : least;
                ks.put(order - 1, k);
            }
            es.put(order, error);
            if (!yule_walker) {
                Wide reached{};
                for (Index i = 0; i < order; ++i) reached = add_product(reached, t[order - i], x[i]);
                const Wide step = (y[order] - reached) * reciprocal;
                for (Index i = 0; i <= order; ++i)
                    x[i] = add_product(x[i], step, conjugate(a[order - i]));
            }
            if (order == size - 1 && exact) {
                inverse_bound = inverse_norm_times_error(a, inverse_row, size) * reciprocal;
            } else if (order == lags - 1 && !exact) {
                Lanes sum{};
                for (Index i = 0; i <= order; ++i) sum += modulus(a[i]);
                inverse_bound = 2 * sum * sum * reciprocal;
            }
        }
        if (yule_walker)
            for (Index i = 0; i < size; ++i) x[i] = Wide{} - a[i + 1];

        Lanes row_sum{}, norm{}, miss{}, x_peak{}, y_peak{};
        for (Index i = 0; i < size; ++i) row_sum += modulus(t[i]);
        for (Index i = 0; i < size; ++i) {
            if (i) row_sum += modulus(t[i]) - modulus(t[size - i]);
            Wide left{}, right{};
            for (Index j = 0; j <= i; ++j) left = add_product(left, t[i - j], x[j]);
            for (Index j = i + 1; j < size; ++j) right = add_product(right, conjugate(t[j - i]), x[j]);
            norm = larger(norm, row_sum), miss = larger(miss, modulus(y[i] - (left + right)));
            x_peak = larger(x_peak, modulus(x[i])), y_peak = larger(y_peak, modulus(y[i]));
            xs.put(i, x[i]);
        }
        const Members<double> verdict(quality.data(), 4, first, count);
        verdict.put(0, miss == 0 ? miss : miss / (norm * x_peak + y_peak));
        verdict.put(1, least > 0 ? norm * inverse_bound : broadcast(HUGE_VAL));
        verdict.put(2, norm), verdict.put(3, y_peak);
    }
}

REAL_AND_COMPLEX_KERNEL(levinson_lanes);

}  // namespace
