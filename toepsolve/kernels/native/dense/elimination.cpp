// Twins: kernels/dense/elimination.py
#include <vector>

#include "binding.hpp"
#include "numerics/norms.hpp"

namespace {

template <class T>
void substitute(const Buffer<const T>& matrix, bool lower, bool transposed, const Buffer<T>& vectors) {
    FlushSubnormals flush;
    const Index size = extent(matrix, 0);
    for (Index step = 0; step < size; ++step) {
        const Index i = lower != transposed ? step : size - 1 - step;
        const Index first = lower ? 0 : i + 1, count = lower ? i : size - 1 - i;
        const T* row = matrix.data() + i * size;
        for (T* x = vectors.data(); x < vectors.data() + length(vectors); x += size) {
            if (transposed) x[i] /= row[i], add_multiple(x + first, -x[i], row + first, count);
            else x[i] = (x[i] - dot(row + first, x + first, count)) / row[i];
        }
    }
}

template <class T> Index eliminate_block(const Buffer<T>& table, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = extent(table, 0);
    const auto row = [&](Index i) { return table.data() + i * size; };
    const auto reduce = [&](Index i, Index k, Index end) {
        row(i)[k] /= row(k)[k];
        add_multiple(row(i) + k + 1, -row(i)[k], row(k) + k + 1, end - k - 1);
    };
    for (Index k = start; k < stop; ++k) {
        if (!is_divisor(row(k)[k])) return k;
        for (Index i = k + 1; i < size; ++i) reduce(i, k, i < stop ? size : stop);
    }
    return stop;
}

constexpr Index kRows = 4, kPacks = 2;

// [S | B | I], whose elimination leaves [R | R^-H B | R^-H]. Left of the diagonal it holds litter.
template <class T> struct Table {
    T* data;
    Index size, inverse_at, stride;
    T* operator[](Index i) const { return data + i * stride; }

    // Take all earlier rows out of the next kRows, in registers.
    void catch_up(Index first) const {
        constexpr Index pack = Pack<T>::size;
        for (Index at = first / pack * pack; at < inverse_at + first; at += kPacks * pack) {
            Pack<T> sums[kRows][kPacks];
            for (Index m = std::max<Index>(0, at - inverse_at); m < first; ++m) {
                const T* earlier = (*this)[m];
                for (Index r = 0; r < kRows; ++r)
                    for (Index j = 0; j < kPacks; ++j)
                        sums[r][j] = add_product(sums[r][j], conjugate(earlier[first + r]),
                                                 load(earlier + at + j * pack));
            }
            for (Index r = 0; r < kRows; ++r)
                for (Index j = 0; j < kPacks; ++j) {
                    T* target = (*this)[first + r] + at + j * pack;
                    store(target, load(target) - sums[r][j]);
                }
        }
    }

    bool eliminate() const {
        for (Index i = 0; i < size; ++i) {
            if (i % kRows == 0) catch_up(i);
            T* row = (*this)[i] + i;
            for (Index m = i - i % kRows; m < i; ++m)
                add_multiple(row, -conjugate((*this)[m][i]), (*this)[m] + i, inverse_at);
            if (!(std::real(row[0]) > 0)) return false;
            const double root = std::sqrt(std::real(row[0])), reciprocal = 1 / root;
            for (Index j = 1; j <= inverse_at; ++j) row[j] *= reciprocal;
            row[0] = root;
        }
        return true;
    }
};

template <class T> bool is_hermitian(const T* entries, Index size, const double* roots) {
    bool close = true;
    for (Index i = 0; i < size && close; ++i)
        for (Index j = 0; j <= i; ++j)
            close &= modulus(entries[i * size + j] - conjugate(entries[j * size + i])) <=
                     0x1p-50 * roots[i] * roots[j];
    return close;
}

template <class T> INLINE double* moduli_of(const T* values, Index count, double* moduli) {
    for (Index j = 0; j < count; ++j) moduli[j] = modulus(values[j]);
    return moduli;
}

struct Quality {
    double error, condition, least, largest, mantissa, exponent;
};

template <class T>
void cholesky_verified(const Buffer<const T>& matrix, const Buffer<const T>& rhs,
                       const Buffer<T>& solution, const Buffer<T>& reflection,
                       const Buffer<double>& pivots, const Buffer<T>& work, const Buffer<double>& figures) {
    FlushSubnormals flush;
    const Index size = extent(matrix, 0), count = extent(rhs, 0);
    const T* entries = matrix.data();
    std::fill_n(figures.data(), length(figures), HUGE_VAL);
    Quality& quality = *reinterpret_cast<Quality*>(figures.data());
    const Index stride = extent(work, 1);
    const Table<T> table{work.data(), size, size + count, stride};
    // After the table's rows, and those that round them up, come three of scratch.
    double *roots = reinterpret_cast<double*>(table[size + kRows]), *scales = roots + size;
    double *moduli = reinterpret_cast<double*>(table[size + kRows + 1]), *sums = moduli + size;
    T* residual = table[size + kRows + 2];

    double least = HUGE_VAL, most = 0;
    for (Index i = 0; i < size; ++i) {
        const double diagonal = std::real(entries[i * size + i]);
        if (!(diagonal > 0)) return;
        least = std::min(least, diagonal), most = std::max(most, diagonal);
        roots[i] = std::sqrt(diagonal), scales[i] = 1 / roots[i];
    }
    if (!is_hermitian(entries, size, roots)) return;
    std::fill_n(table[0], (size + kRows) * stride, T());
    double norm = 0, scaled_norm = 0;
    for (Index i = 0; i < size; ++i) {
        const T* row = entries + i * size;
        std::copy(row + i, row + size, table[i] + i), table[i][table.inverse_at + i] = 1;
        for (Index k = 0; k < count; ++k) table[i][size + k] = rhs.data()[k * size + i];
        scaled_norm = std::max(scaled_norm, scales[i] * dot(moduli_of(row, size, moduli), scales, size));
        norm = std::max(norm, absolute_sum_of(moduli, size));
    }
    if (!table.eliminate()) return;

    std::fill_n(sums, size, 0.0);
    for (Index i = 0; i < size; ++i) {
        moduli_of(table[i] + table.inverse_at, i + 1, moduli);
        add_multiple(sums, dot(moduli, roots, i + 1), moduli, i + 1);
        pivots.data()[i] = squared_modulus(table[i][i]);
    }
    quality.condition = scaled_norm * largest(size, [=](Index j) { return sums[j] * roots[j]; });
    const Product<double> determinant(pivots.data(), size);
    quality.mantissa = determinant.mantissa, quality.exponent = double(determinant.exponent);

    quality.error = 0;
    for (Index k = 0; k < count; ++k) {
        T* x = solution.data() + k * size;
        const T* b = rhs.data() + k * size;
        for (Index i = size; i-- > 0;) {
            const T* row = table[i];
            reflection.data()[k * size + i] = T() - row[size + k] / std::real(row[i]);
            x[i] = (row[size + k] - dot(row + i + 1, x + i + 1, size - 1 - i)) / std::real(row[i]);
        }
        for (Index i = 0; i < size; ++i) residual[i] = b[i] - dot(entries + i * size, x, size);
        const auto weighted = [=](const T* values, const double* weights) {
            return largest(size, [=](Index i) { return modulus(values[i]) * weights[i]; });
        };
        const double peak = peak_of(b, size);
        least = std::min(least, peak), most = std::max(most, peak);
        if (peak == 0) continue;
        const double scaled =
            weighted(residual, scales) / (scaled_norm * weighted(x, roots) + weighted(b, scales));
        quality.error = std::max({quality.error, backward_error_of(residual, x, peak, size, norm), scaled});
    }
    quality.least = least, quality.largest = most;
}

// At any scale: the square of a complex entry may be out of range.
INLINE double safe_modulus(double value) { return std::abs(value); }
INLINE double safe_modulus(Complex value) {
    const double square = squared_modulus(value);
    return square > 1e-290 && square < 1e290 ? std::sqrt(square) : std::abs(value);
}

template <class T>
void line_sizes(const Buffer<const T>& matrix, const Buffer<double>& sizes, const Buffer<double>& extremes) {
    const Index size = extent(matrix, 0);
    double *peaks = sizes.data(), *sums = peaks + size;
    std::fill_n(peaks, 2 * size, 0.0);
    std::vector<double> moduli(size), least(size, HUGE_VAL);
    double least_peak = HUGE_VAL, row_sum = 0;
    for (const T* row = matrix.data(); row < matrix.data() + size * size; row += size) {
        for (Index j = 0; j < size; ++j) {
            const double value = moduli[j] = safe_modulus(row[j]), nonzero = value > 0 ? value : HUGE_VAL;
            peaks[j] = value > peaks[j] ? value : peaks[j];
            least[j] = nonzero < least[j] ? nonzero : least[j];
            sums[j] += value;
        }
        least_peak = std::min(least_peak, peak_of(moduli.data(), size));
        row_sum = std::max(row_sum, absolute_sum_of(moduli.data(), size));
    }
    double* found = extremes.data();
    found[0] = *std::min_element(least.begin(), least.end());
    found[1] = std::min(least_peak, *std::min_element(peaks, peaks + size));
    found[2] = peak_of(peaks, size), found[3] = row_sum, found[4] = peak_of(sums, size);
}

REAL_AND_COMPLEX_KERNEL(line_sizes);
REAL_AND_COMPLEX_KERNEL(substitute);
REAL_AND_COMPLEX_KERNEL(eliminate_block);
REAL_AND_COMPLEX_KERNEL(cholesky_verified);

}  // namespace
