// Twins: kernels/models/covariance.py
#include "binding.hpp"
#include "toeplitz/members.hpp"

namespace {

// R of the columns [1,] x[t-1], ..., x[t-order], x[t]. Its diagonal is real and not negative.
template <class T> struct Triangle {
    Wide<T>* entries;
    Index stride, size;  // The unknowns are the first `size` columns.

    INLINE Wide<T>& operator()(Index i, Index j) const { return entries[i * stride + j]; }
    INLINE Lanes diagonal(Index i) const { return real_part((*this)(i, i)); }

    Triangle copied_to(Wide<T>* target) const {
        std::copy_n(entries, (size + 1) * stride, target);
        return {target, stride, size};
    }

    // Householder's reflections take in Rows more rows, held column by column, zero before `from`.
    template <int Rows> INLINE void absorb(Wide<T>* block, Index from = 0) const {
        for (Index i = from; i <= size; ++i) {
            Wide<T> v[Rows], *row = &(*this)(i, 0);
            Lanes squares[2] = {};
#pragma GCC unroll 8
            for (int n = 0; n < Rows; ++n) v[n] = block[i * Rows + n], squares[n % 2] += squared_modulus(v[n]);
            const Lanes old = diagonal(i), norm = root(old * old + squares[0] + squares[1]);
            const Lanes head = old + norm, scale = norm > 0 ? 1 / (norm * head) : Lanes{};
            row[i] = from_real<T>(norm);
            for (Index j = i + 1; j <= size; ++j) {
                Wide<T>*const column = block + j * Rows, sums[2] = {row[j] * head, Wide<T>{}};
#pragma GCC unroll 8
                for (int n = 0; n < Rows; ++n)
                    sums[n % 2] = add_product(sums[n % 2], conjugate(v[n]), column[n]);
                const Wide<T> weight = (sums[0] + sums[1]) * -scale;
                row[j] = Wide<T>{} - row[j] - weight * head;
#pragma GCC unroll 8
                for (int n = 0; n < Rows; ++n) column[n] = add_product(column[n], weight, v[n]);
            }
        }
    }

    // What the last unknown explained joins the residual.
    void drop_last_unknown() {
        const Lanes left = squared_modulus((*this)(size - 1, size)) + squared_modulus((*this)(size, size));
        --size;
        for (Index i = 0; i < size; ++i) (*this)(i, size) = (*this)(i, size + 1);
        (*this)(size, size) = from_real<T>(root(left));
    }

    void solve(Wide<T>* x) const {
        for (Index i = size - 1; i >= 0; --i) {
            Wide<T> reached{};
            for (Index j = size - 1; j > i; --j) reached = add_product(reached, (*this)(i, j), x[j]);
            x[i] = ((*this)(i, size) - reached) * (1 / diagonal(i));
        }
    }

    Lanes energy_left(const Wide<T>* x) const {
        Lanes energy{};
        for (Index i = 0; i <= size; ++i) {
            Wide<T> reached{};
            for (Index j = i; j < size; ++j) reached = add_product(reached, (*this)(i, j), x[j]);
            energy += squared_modulus((*this)(i, size) - reached);
        }
        return energy;
    }

    // Of the unknowns from `from` on, in place.
    void invert(Index from) const {
        for (Index i = size - 1; i >= from; --i) {
            const Lanes reciprocal = 1 / diagonal(i);
            for (Index j = size - 1; j > i; --j) {
                Wide<T> sum{};
                for (Index k = i + 1; k <= j; ++k) sum = add_product(sum, (*this)(i, k), (*this)(k, j));
                (*this)(i, j) = sum * -reciprocal;
            }
            (*this)(i, i) = from_real<T>(reciprocal);
        }
    }

    // The 1-norm of R^H R, or of R R^H, over the unknowns from `from` on.
    template <bool AdjointFirst> Lanes product_norm(Index from, Lanes* sums) const {
        const Triangle& r = *this;
        Lanes norm{};
        std::fill_n(sums, size, Lanes{});
        for (Index i = from; i < size; ++i) {
            for (Index j = i; j < size; ++j) {
                Wide<T> entry{};
                if constexpr (AdjointFirst)
                    for (Index k = from; k <= i; ++k) entry = add_product(entry, conjugate(r(k, i)), r(k, j));
                else for (Index k = j; k < size; ++k) entry = add_product(entry, r(i, k), conjugate(r(j, k)));
                sums[i] += modulus(entry);
                if (j > i) sums[j] += modulus(entry);
            }
            norm = larger(norm, sums[i]);
        }
        return norm;
    }
};

// The signals of one register, and the room to fit them.
template <class T> struct Fitter {
    static constexpr int kRows = is_complex<T> ? 4 : 8;
    const Index samples, highest, ones, stride;
    const bool both;
    const double prewhiten;
    Wide<T>*const x, *const entries = x + samples, *const spare = entries + stride * stride;
    Wide<T>*const block = spare + stride * stride, *const solution = block + kRows * stride;
    Wide<T>* const gradient = solution + stride;
    Lanes* const ridge = reinterpret_cast<Lanes*>(gradient + stride);

    // Row n of the block is that of time t; backward ones look ahead from there.
    template <int Rows> INLINE void fill_row(int n, Index t, Index order, bool backward) const {
        const auto at = [&](Index lag) { return backward ? conjugate(x[t + lag]) : x[t - lag]; };
        if (ones) block[n] = from_real<T>(broadcast(1.0));
        for (Index lag = 1; lag <= order; ++lag) block[(ones + lag - 1) * Rows + n] = at(lag);
        block[(ones + order) * Rows + n] = at(0);
    }

    // The rows that row_at(n, i) fills in, for i below count, with zeros to make whole blocks.
    template <class RowAt> INLINE void absorb_all(const Triangle<T>& r, Index count, RowAt row_at) const {
        for (Index start = 0; start < count; start += kRows) {
            if (start + kRows > count) std::fill_n(block, kRows * stride, Wide<T>{});
            for (int n = 0; n < kRows && start + n < count; ++n) row_at(n, start + n);
            r.template absorb<kRows>(block);
        }
    }

    Triangle<T> factored() const {
        const Triangle<T> r{entries, stride, stride - 1};
        std::fill_n(entries, stride * stride, Wide<T>{});
        absorb_all(r, samples - highest, [&](int n, Index i) { fill_row<kRows>(n, highest + i, highest, false); });
        if (!both) return r;
        // The backward rows are the forward ones with their lags reversed, and so is their R.
        const Triangle<T> forward = r.copied_to(spare);
        const auto place = [&](Index lag) { return lag ? ones + lag - 1 : r.size; };
        absorb_all(r, stride, [&](int n, Index i) {
            if (ones) block[n] = forward(i, 0);
            for (Index lag = 0; lag <= highest; ++lag)
                block[place(lag) * kRows + n] = conjugate(forward(i, place(highest - lag)));
        });
        return r;
    }

    void step_down(Triangle<T>& r) const {
        r.drop_last_unknown();
        const Index order = r.size - ones;
        fill_row<1>(0, order, order, false), r.template absorb<1>(block);
        if (both) fill_row<1>(0, samples - 1 - order, order, true), r.template absorb<1>(block);
    }

    // Fills solution and ridge, and returns R with the ridge in it.
    Triangle<T> solve(const Triangle<T>& r) const {
        const Triangle<T> damped = prewhiten > 0 ? r.copied_to(spare) : r;
        std::fill_n(ridge, r.size, Lanes{});
        for (Index j = ones; prewhiten > 0 && j < r.size; ++j) {
            for (Index i = ones; i <= j; ++i) ridge[j] += prewhiten * squared_modulus(r(i, j));
            std::fill_n(block, stride, Wide<T>{});
            block[j] = from_real<T>(root(ridge[j]));
            damped.template absorb<1>(block, j);
        }
        damped.solve(solution);
        return damped;
    }

    // Adds one direction's terms of the gradient, and returns the energy of its residual.
    template <bool Backward> Lanes add_gradient() const {
        const auto at = [&](Index t) { return Backward ? conjugate(x[samples - 1 - t]) : x[t]; };
        const auto add = [&](Index t, auto rows) __attribute__((always_inline)) {
            constexpr int count = decltype(rows)::value;
            Wide<T> errors[count];
            Lanes energy{};
            for (int n = 0; n < count; ++n) errors[n] = ones ? solution[0] : Wide<T>{};
            for (Index lag = 1; lag <= highest; ++lag)
                for (int n = 0; n < count; ++n)
                    errors[n] = add_product(errors[n], solution[ones + lag - 1], at(t + n - lag));
            for (int n = 0; n < count; ++n) {
                errors[n] = at(t + n) - errors[n], energy += squared_modulus(errors[n]);
                if (ones) gradient[0] = gradient[0] + errors[n];
            }
            for (Index lag = 1; lag <= highest; ++lag) {
                Wide<T> sum{};
                for (int n = 0; n < count; ++n) sum = add_product(sum, conjugate(at(t + n - lag)), errors[n]);
                gradient[ones + lag - 1] = gradient[ones + lag - 1] + sum;
            }
            return energy;
        };
        Lanes energy{};
        Index t = highest;
        for (; t + kRows <= samples; t += kRows) energy += add(t, std::integral_constant<int, kRows>{});
        for (; t < samples; ++t) energy += add(t, std::integral_constant<int, 1>{});
        return energy;
    }

    // Against the samples themselves.
    void check(const Members<double>& verdict) const {
        for (Index j = 0; j < stride - 1; ++j) gradient[j] = solution[j] * -ridge[j];
        const Lanes forward = add_gradient<false>();
        verdict.put(3, both ? forward + add_gradient<true>() : forward);
        Lanes largest{}, total{}, peak{};
        for (Index t = 0; t < samples; ++t) largest = larger(largest, modulus(x[t])), total += modulus(x[t]);
        Lanes miss = ones ? modulus(gradient[0]) * total / double(samples) : Lanes{};
        for (Index j = ones; j < stride - 1; ++j)
            miss = larger(miss, modulus(gradient[j])), peak = larger(peak, modulus(solution[j]));
        const Lanes row = largest * double(highest), reach = (total < row ? total : row) * peak + largest;
        verdict.put(0, miss / (reach * total * (both ? 2.0 : 1.0)));
    }
};

template <class T>
void covariance_lanes(const Buffer<const T>& signals, bool both, double prewhiten,
                      const Buffer<T>& solution, const Buffer<T>& reflection,
                      const Buffer<double>& energies, const Buffer<double>& pivots,
                      const Buffer<double>& quality, const Buffer<double>& work) {
    FlushSubnormals flush;
    const Index count = extent(signals, 0), samples = extent(signals, 1);
    const Index highest = extent(reflection, 1), size = extent(solution, 1), ones = size - highest;
    const Fitter<T> fitter{samples, highest, ones, size + 1, both, prewhiten, aligned<Wide<T>>(work.data())};
    for (Index first = 0; first < count; first += kLanes) {
        const Members<const T> signal(signals.data(), samples, first, count);
        const Members<T> xs(solution.data(), size, first, count);
        const Members<T> ks(reflection.data(), highest, first, count);
        const Members<double> es(energies.data(), highest + 1, first, count);
        const Members<double> ps(pivots.data(), highest, first, count);
        const Members<double> verdict(quality.data(), 4, first, count);
        for (Index t = 0; t < samples; ++t) fitter.x[t] = signal.get(t);

        Triangle<T> r = fitter.factored();
        for (Index order = highest;; --order) {
            const Triangle<T> damped = fitter.solve(r);
            es.put(order, r.energy_left(fitter.solution));
            if (!order) break;
            ks.put(order - 1, Wide<T>{} - fitter.solution[r.size - 1]);
            if (order == highest) {
                for (Index i = 0; i < size; ++i) xs.put(i, fitter.solution[i]);
                for (Index i = ones; i < size; ++i) ps.put(i - ones, squared_modulus(damped(i, i)));
                fitter.check(verdict);
                const Triangle<T> inverse = prewhiten > 0 ? damped : r.copied_to(fitter.spare);
                verdict.put(1, inverse.template product_norm<true>(ones, fitter.ridge));
                inverse.invert(ones);
                verdict.put(2, inverse.template product_norm<false>(ones, fitter.ridge));
            }
            fitter.step_down(r);
        }
    }
}

REAL_AND_COMPLEX_KERNEL(covariance_lanes);

}  // namespace
