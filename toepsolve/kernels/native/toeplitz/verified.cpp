// Twins: kernels/toeplitz/verified.py
#include <vector>

#include "binding.hpp"
#include "toeplitz/doubling.hpp"
#include "toeplitz/levinson.hpp"
#include "numerics/norms.hpp"
#include "numerics/products.hpp"
#include "numerics/transform.hpp"

namespace {

constexpr int kRefinements = 2;

struct Figures {
    double backward_error, condition, norm, rhs_peak, filter_error, growth, real, imag, exponent;
};

// The parts of the buffer `state`.
template <class T> struct State {
    Index size;
    bool hermitian;
    T *diagonals, *forward, *backward, *reflections, *errors, *residual;

    State(T* data, Index n, bool is_hermitian)
        : size(n), hermitian(is_hermitian), diagonals(data), forward(data + 2 * n),
          backward(data + 3 * n), reflections(data + 4 * n), errors(data + 6 * n), residual(data + 7 * n) {}

    // Levinson's recursion from this order on; false if it breaks down.
    template <bool Solving> bool recurse(const T* y, T* x, Index start) const {
        if (!hermitian)
            return general_orders<T, Solving>(diagonals, size, y, forward, x, reflections, errors, start, size) == size;
        double* real = reinterpret_cast<double*>(residual);
        real[start - 1] = std::real(errors[start - 1]);
        if (hermitian_orders<T, Solving>(diagonals, size, y, forward, x, reflections, real, start, size) < size)
            return false;
        std::copy(real + start, real + size, errors + start);
        for (Index i = 0; i < size; ++i) backward[i] = conjugate(forward[size - 1 - i]);
        for (Index i = 0; i + 1 < size; ++i) reflections[size - 1 + i] = conjugate(reflections[i]);
        return true;
    }

    // The first orders by doubling; false if it breaks down.
    bool double_up(const double* table, const T* column, Index count, T* scratch) const {
        T *steps = scratch, *transfer = steps + 3 * count, *end = residual + size;
        std::reverse_copy(diagonals + size - 1, diagonals + 2 * size - 1, residual);
        Split* work = aligned<Split>(reinterpret_cast<double*>(transfer + 4 * count));
        if (double_orders<T>(table, {{column + 1, column, end, end - 1}}, hermitian, count, steps, transfer, work) < count)
            return false;
        std::copy_n(steps, count, errors), std::copy_n(steps + count, count, reflections);
        std::copy_n(steps + 2 * count, count, reflections + size - 1);
        const T last = times(steps[count - 1], 1.0 - times(steps[2 * count - 1], steps[3 * count - 1]));
        errors[count] = hermitian ? std::real(last) : last;
        T* delayed = backward + size - 1 - count;
        std::copy_n(transfer, count, forward), std::copy_n(transfer + count, count, delayed);
        delayed[count] = T();
        for (Index i = 0; i < count; ++i) {
            forward[i + 1] += hermitian ? conjugate(transfer[2 * count - 1 - i]) : transfer[2 * count + i];
            if (!hermitian) delayed[i + 1] += transfer[3 * count + i];
        }
        return is_divisor(errors[count]);
    }
};

// Products by transforms whose period may fall a little short of 2n-1. The terms that then wrap
// round come from the two ends of the factors alone, and are summed directly.
template <class T> struct Fast {
    Fourier<T> fourier;
    Index size, excess;
    Split* spectra;
    T* vectors;

    Fast(const double* table, Index period, Index n, double* scratch)
        : fourier{table, period}, size(n), excess(std::max<Index>(2 * n - 1 - period, 0)),
          spectra(aligned<Split>(scratch)), vectors(reinterpret_cast<T*>(spectrum(5))) {}

    Split* spectrum(Index place) const { return spectra + place * fourier.registers(); }
    const Split* transform(const T* signal, Index count, Index place) const {
        return fourier.transform(signal, count, 0, spectrum(place)), spectrum(place);
    }
    // Adds the last `excess` terms of a * b to out.
    void add_tail(const T* a, const T* b, T* out) const {
        for (Index j = 0; j < excess; ++j) add_multiple(out, b[size - excess + j], a + size - 1 - j, j + 1);
    }

    // Gohberg and Semencul's formula, as in algorithms/toeplitz/gohberg_semencul.py.
    void solve(const State<T>& state, const T* y, T* x) const {
        T *u = vectors, *v = u + size, *first = v + size, *second = first + size;
        const T reciprocal = 1.0 / state.errors[size - 1];
        for (Index i = 0; i < size; ++i)
            u[i] = times(state.forward[i], reciprocal), v[i] = i ? -state.backward[i - 1] : T();
        const Split *us = transform(u, size, 1), *vs = transform(v, size, 2), *ys = transform(y, size, 3);
        const Index unwrapped = std::min(size, fourier.period - size);
        std::fill_n(first, 2 * size, T());
        fourier.restore({vs, ys}, {}, spectra, size, first, unwrapped), add_tail(v, y, first + unwrapped);
        fourier.restore({us, ys}, {}, spectra, size, second, unwrapped), add_tail(u, y, second + unwrapped);
        for (Index i = 0; i < size; ++i) first[i] = y[i] - first[i];
        fourier.restore({us, transform(first, size, 3)}, {vs, transform(second, size, 4)}, spectra, 0, x, size);
        add_tail(u, first, x), add_tail(v, second, x);
    }

    // Takes the place of what solve left in the scratch.
    void prepare(const T* diagonals) const {
        std::reverse_copy(diagonals, diagonals + 2 * size - 1, vectors);
        transform(vectors, 2 * size - 1 - excess, 1);
    }
    void multiply(const T* x, T* out) const {
        const Term term{spectrum(1), transform(x, size, 2)};
        if (!excess) return fourier.restore(term, {}, spectra, size - 1, out, size);
        T *wrapped = vectors + 2 * size, *last = out + size - excess;
        fourier.restore(term, {}, spectra, 0, wrapped, fourier.period);
        std::copy_n(wrapped + size - 1, size - excess, out);
        for (Index i = 0; i < excess; ++i) last[i] = -wrapped[i];
        for (Index j = 0; j < excess; ++j) {
            add_multiple(last + j, x[j], vectors, excess - j);
            add_multiple(last + j, x[j], vectors + fourier.period, excess - j);
        }
    }
};

template <class T>
void solve_verified(const Buffer<const T>& column, const Buffer<const T>& row,
                    const Buffer<const T>& rhs, const Buffer<T>& solution, const Buffer<T>& buffer,
                    const Buffer<double>& quality, double refine_above, double check_from,
                    const double* table, Index period, Index doubled, double* scratch) {
    FlushSubnormals flush;
    const Index size = length(solution);
    const State<T> state(buffer.data(), size, length(row) == 0);
    const T *t = column.data(), *y = rhs.data();
    T *x = solution.data(), *diagonals = state.diagonals, *residual = state.residual;
    for (Index i = 0; i < size; ++i) {
        diagonals[size - 1 + i] = state.hermitian ? conjugate(t[i]) : row.data()[i];
        x[i] = state.forward[i] = state.backward[i] = T();
    }
    const bool corners_agree = diagonals[size - 1] == t[0];
    std::reverse_copy(t, t + size, diagonals);
    std::fill_n(quality.data(), length(quality), HUGE_VAL);
    Figures& figures = *reinterpret_cast<Figures*>(quality.data());
    const double norm = figures.norm = toeplitz_norm_of(diagonals, size);
    figures.rhs_peak = peak_of(y, size);
    if (!corners_agree || !is_divisor(t[0])) return;

    const auto check = [&](auto solve, auto multiply) {
        const T error = state.errors[size - 1];
        double least = HUGE_VAL, growth = 1;
        for (Index i = 0; i < size; ++i)
            least = std::min(least, state.hermitian ? std::real(state.errors[i]) : modulus(state.errors[i]));
        if (!(least > 0)) return;
        const auto measure = [&] {
            multiply(x);
            for (Index i = 0; i < size; ++i) residual[i] -= y[i];
            return figures.backward_error = backward_error_of(residual, x, figures.rhs_peak, size, norm);
        };
        for (int step = 0; measure() > refine_above && step < kRefinements; ++step) {
            const std::vector<T> excess(residual, residual + size);
            std::vector<T> correction(size);
            solve(excess.data(), correction.data());
            for (Index i = 0; i < size; ++i) x[i] -= correction[i];
        }
        figures.condition = 2 * norm * absolute_sum_of(state.forward, size) * absolute_sum_of(state.backward, size) / modulus(error);
        figures.filter_error = 0;
        for (Index side = 0; side < (state.hermitian ? !(figures.condition < check_from) : 2); ++side) {
            const T* filter = state.forward + side * size;
            multiply(filter);
            residual[side * (size - 1)] -= error;
            figures.filter_error = std::max(figures.filter_error, backward_error_of(residual, filter, modulus(error), size, norm));
        }
        const T *forward = state.reflections, *backward = forward + size - 1;
        for (Index i = 0; !state.hermitian && i + 1 < size; ++i)
            growth *= 1 + std::max(modulus(forward[i]), modulus(backward[i]));
        figures.growth = state.hermitian ? 0 : growth * growth * peak_of(diagonals, 2 * size - 1) / least;
        // Adding zero leaves no negative zeros.
        for (Index i = 0; i < 2 * size - 2; ++i) state.reflections[i] += T();
        const Product<T> determinant(state.errors, size);
        figures.real = std::real(determinant.mantissa), figures.imag = std::imag(determinant.mantissa);
        figures.exponent = double(determinant.exponent);
    };
    if (!doubled) {
        const auto recurse = [&](const T* side, T* unknowns) {
            std::fill_n(state.forward, 2 * size, T());
            state.forward[0] = state.backward[size - 1] = 1;
            state.errors[0] = t[0], unknowns[0] = side[0] / t[0];
            return state.template recurse<true>(side, unknowns, 1);
        };
        if (!recurse(y, x)) return;
        return check(recurse, [&](const T* vector) {
            slide(diagonals, vector, size, size, [=](Index lag, T sum) { residual[size - 1 - lag] = sum; });
        });
    }
    if (!state.double_up(table, t, doubled, reinterpret_cast<T*>(scratch))) return;
    if (!state.template recurse<false>(y, x, doubled + 1)) return;
    const Fast<T> fast(table, period, size, scratch);
    const auto solve = [&](const T* side, T* unknowns) {
        fast.solve(state, side, unknowns), fast.prepare(diagonals);
    };
    solve(y, x);
    check(solve, [&](const T* vector) { fast.multiply(vector, residual); });
}

template <class T>
void levinson_verified(const Buffer<const T>& column, const Buffer<const T>& row,
                       const Buffer<const T>& rhs, const Buffer<T>& solution, const Buffer<T>& state,
                       const Buffer<double>& quality, double refine_above, double check_from) {
    solve_verified(column, row, rhs, solution, state, quality, refine_above, check_from, nullptr, 0, 0, nullptr);
}

template <class T>
void superfast_verified(const Buffer<const T>& column, const Buffer<const T>& row,
                        const Buffer<const T>& rhs, const Buffer<T>& solution, const Buffer<T>& state,
                        const Buffer<double>& quality, double refine_above,
                        const Buffer<const double>& table, Index period, Index doubled,
                        const Buffer<double>& work) {
    solve_verified(column, row, rhs, solution, state, quality, refine_above, 0, table.data(), period,
                   doubled, work.data());
}

REAL_AND_COMPLEX_KERNEL(levinson_verified);
REAL_AND_COMPLEX_KERNEL(superfast_verified);

}  // namespace
