// Twins: kernels/dense/design.py
#include "binding.hpp"
#include "numerics/norms.hpp"

namespace {

// So many observations share each load and store of the sums.
constexpr Index kTogether = 4;
// So many are summed plainly, and then join the gradient by Kahan's summation.
constexpr Index kRun = 32;

// Count observations: their residuals, and their terms of the conjugated gradient and of the sizes.
template <Index Count, class T>
INLINE void take_observations(const T* rows, Index columns, const T* x, const T* data, T* residual,
                              T* __restrict gradient, double* __restrict sizes) {
    T weights[Count];
    double moduli[Count];
    for (Index i = 0; i < Count; ++i) {
        residual[i] = data[i] - dot(rows + i * columns, x, columns);
        weights[i] = conjugate(residual[i]);
        moduli[i] = modulus(data[i]);
    }
    for (Index j = 0; j < columns; ++j) {
        T sum = T();
        for (Index i = 0; i < Count; ++i) sum = add_product(sum, weights[i], rows[i * columns + j]);
        gradient[j] += sum;
    }
    if (!sizes) return;
    for (Index j = 0; j < columns; ++j) {
        double sum = 0;
        for (Index i = 0; i < Count; ++i) sum += moduli[i] * modulus(rows[i * columns + j]);
        sizes[j] += sum;
    }
}

template <class T>
void design_residual(const Buffer<const T>& table, const Buffer<const T>& solution,
                     const Buffer<const T>& rhs, const Buffer<T>& residual, const Buffer<T>& gradient,
                     const Buffer<double>& sizes, const Buffer<T>& work) {
    const Index observations = extent(table, 0), columns = extent(table, 1);
    std::fill_n(gradient.data(), length(gradient), T());
    std::fill_n(sizes.data(), length(sizes), 0.0);
    for (Index side = 0; side < extent(rhs, 0); ++side) {
        const T *x = solution.data() + side * columns, *data = rhs.data() + side * observations;
        T *left = residual.data() + side * observations, *sums = gradient.data() + side * columns;
        double* own = length(sizes) ? sizes.data() + side * columns : nullptr;
        // A run's sums start from what rounding left over of the runs before.
        T* const run = work.data();
        std::fill_n(run, columns, T());
        for (Index i = 0; i < observations;) {
            const Index end = std::min(i + kRun, observations);
            for (; i + kTogether <= end; i += kTogether)
                take_observations<kTogether>(table.data() + i * columns, columns, x, data + i, left + i, run, own);
            for (; i < end; ++i)
                take_observations<1>(table.data() + i * columns, columns, x, data + i, left + i, run, own);
            for (Index j = 0; j < columns; ++j) {
                const T total = sums[j] + run[j];
                run[j] -= total - sums[j];
                sums[j] = total;
            }
        }
        for (Index j = 0; j < columns; ++j) sums[j] = conjugate(sums[j]);
    }
}

template <class T> double upper_one_norm(const T* upper, Index size) {
    double norm = 0;
    for (Index j = 0; j < size; ++j) {
        double sum = 0;
        for (Index i = 0; i <= j; ++i) sum += modulus(upper[i * size + j]);
        if (!(sum < HUGE_VAL)) return HUGE_VAL;
        norm = std::max(norm, sum);
    }
    return norm;
}

template <class T>
double factor_and_invert(const Buffer<const T>& gram, const Buffer<T>& factor, const Buffer<T>& inverse,
                         double limit) {
    const Index size = extent(gram, 0);
    T *const r = factor.data(), *const w = inverse.data();
    const auto refuse = [&] {
        std::fill_n(r, size * size, T());
        std::fill_n(w, size * size, T());
        return HUGE_VAL;
    };
    for (Index i = 0; i < size; ++i) {
        T* row = r + i * size;
        std::fill_n(row, i, T());
        std::copy_n(gram.data() + i * size + i, size - i, row + i);
        for (Index k = 0; k < i; ++k) add_multiple(row + i, -conjugate(r[k * size + i]), r + k * size + i, size - i);
        if (!(std::real(row[i]) > 0)) return refuse();
        const double root = std::sqrt(std::real(row[i]));
        row[i] = root;
        for (Index j = i + 1; j < size; ++j) row[j] /= root;
    }
    for (Index i = size; i-- > 0;) {
        T* row = w + i * size;
        std::fill_n(row, size, T());
        row[i] = 1;
        for (Index k = i + 1; k < size; ++k) add_multiple(row + k, -r[i * size + k], w + k * size + k, size - k);
        for (Index j = i; j < size; ++j) row[j] /= std::real(r[i * size + i]);
    }
    const double condition = upper_one_norm(r, size) * upper_one_norm(w, size);
    return condition <= limit ? condition : refuse();
}

// As MOST_GRAM_COLUMNS. A run of that many columns stays in the first-level cache.
constexpr Index kGramColumns = 32, kGramRun = 64;
// The sums of one tile of the Gram matrix fill eight registers.
constexpr Index kTileRows = 4, kTileColumns = 2 * kLanes;

void narrow_gram(const Buffer<const double>& table, const Buffer<double>& gram) {
    const Index observations = extent(table, 0), columns = extent(table, 1);
    // Padded with zeros to whole tiles.
    alignas(64) double run[kGramRun][kGramColumns], sums[kGramColumns][kGramColumns];
    std::memset(run, 0, sizeof run);
    std::memset(sums, 0, sizeof sums);
    for (Index start = 0; start < observations; start += kGramRun) {
        const Index count = std::min(kGramRun, observations - start);
        for (Index k = 0; k < count; ++k) {
            const double* row = table.data() + (start + k) * columns;
            Index j = 0;
            for (; j + kLanes <= columns; j += kLanes) store_lanes(run[k] + j, load_lanes(row + j));
            for (Index lane = 0; lane < kLanes; ++lane)
                if (j + lane < columns) run[k][j + lane] = row[j + lane];
        }
        for (Index top = 0; top < columns; top += kTileRows)
            for (Index left = top - top % kTileColumns; left < columns; left += kTileColumns) {
                Lanes tile[kTileRows][2] = {};
                for (Index k = 0; k < count; ++k)
                    for (Index i = 0; i < kTileRows; ++i)
                        for (Index j = 0; j < 2; ++j)
                            tile[i][j] += run[k][top + i] * load_lanes(run[k] + left + j * kLanes);
                for (Index i = 0; i < kTileRows; ++i)
                    for (Index j = 0; j < 2; ++j) {
                        double* total = sums[top + i] + left + j * kLanes;
                        store_lanes(total, load_lanes(total) + tile[i][j]);
                    }
            }
    }
    for (Index i = 0; i < columns; ++i)
        for (Index j = 0; j < columns; ++j) gram.data()[i * columns + j] = sums[std::min(i, j)][std::max(i, j)];
}

KERNEL(narrow_gram);
REAL_AND_COMPLEX_KERNEL(design_residual);
REAL_AND_COMPLEX_KERNEL(factor_and_invert);

}  // namespace
