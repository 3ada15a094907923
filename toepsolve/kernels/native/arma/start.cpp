// Twins: kernels/arma/start.py
#include "binding.hpp"

namespace {

// Leaves the errors of the last order in forward, and its coefficients in predictor.
void burg_in_steps(double* forward, double* backward, Index size, Index step, Index order,
                   double* predictor) {
    for (Index n = 1; n <= order; ++n) {
        const Index count = std::max<Index>(size - n * step, 0);
        double* later = forward + size - count;
        const double energy = dot(later, later, count) + dot(backward, backward, count);
        const double k = energy > 0 ? 2 * dot(later, backward, count) / energy : 0;
        for (Index t = 0; t < count; ++t) {
            const double error = later[t];
            later[t] -= k * backward[t];
            backward[t] -= k * error;
        }
        for (Index i = 0, j = n - 2; i <= j; ++i, --j) {
            const double low = predictor[i], high = predictor[j];
            predictor[i] = low - k * high;
            predictor[j] = high - k * low;
        }
        predictor[n - 1] = k;
    }
}

// Gauss and Jordan on count equations, each followed by its right-hand side.
void solve_normal_equations(double* equations, Index count, double* solution) {
    const Index width = count + 1;
    for (Index pivot = 0; pivot < count; ++pivot) {
        double* own = equations + pivot * width;
        const double scale = own[pivot] > 0 ? 1 / own[pivot] : 0;
        for (Index j = 0; j < width; ++j) own[j] *= scale;
        for (Index i = 0; i < count; ++i) {
            double* other = equations + i * width;
            if (i != pivot) add_multiple(other, -other[pivot], own, width);
        }
    }
    for (Index i = 0; i < count; ++i) solution[i] = equations[i * width + count];
}

void hannan_rissanen(const Buffer<const double>& rows, Index step, Index ar_order, Index long_order,
                     double ridge, const Buffer<double>& estimates, const Buffer<double>& work) {
    FlushSubnormals flush;
    const Index size = extent(rows, 1), terms = extent(estimates, 1), ma_order = terms - ar_order;
    double *errors = work.data(), *backward = errors + size, *predictor = backward + size;
    double* equations = predictor + long_order;
    for (Index row = 0; row < extent(rows, 0); ++row) {
        const double* series = rows.data() + row * size;
        double* estimate = estimates.data() + row * terms;
        std::copy_n(series, size, errors);
        std::copy_n(series, size, backward);
        if (!ma_order) {
            burg_in_steps(errors, backward, size, step, ar_order, estimate);
            continue;
        }
        burg_in_steps(errors, backward, size, step, long_order, predictor);
        const Index first = std::min(size, step * std::max(ar_order, ma_order));
        const Index count = size - first;
        // The terms, and after them the series itself, from the first step that has them all.
        const auto term = [&](Index j) -> const double* {
            if (j == terms || !count) return series + first;
            if (j < ar_order) return series + first - (j + 1) * step;
            return errors + first - (j - ar_order + 1) * step;
        };
        for (Index i = 0; i < terms; ++i) {
            double* equation = equations + i * (terms + 1);
            for (Index j = 0; j <= terms; ++j) equation[j] = dot(term(i), term(j), count);
            equation[i] *= 1 + ridge;
        }
        solve_normal_equations(equations, terms, estimate);
    }
}

KERNEL(hannan_rissanen);

}  // namespace
