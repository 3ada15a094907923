// An ARMA model from its point, and the chain rule back to the point. kernels/arma/model.py has
// the mathematics. T is Lanes, for a model in each lane, or RealPair, for one model in 32 digits.
#pragma once

#include "toeplitz/members.hpp"
#include "extended/pair.hpp"

namespace arma {

template <class T> constexpr int kModels = std::is_same_v<T, Lanes> ? kLanes : 1;

// The number whose model i has value(i).
template <class T, class Value> INLINE T of_each(Value value) {
    if constexpr (std::is_same_v<T, Lanes>) return make_lanes(value);
    else return RealPair{value(0)};
}
template <class T> INLINE T constant(double value) {
    return of_each<T>([=](int) { return value; });
}
INLINE double of_model(Lanes number, int model) { return number[model]; }
INLINE double of_model(RealPair number, int) { return number.high; }
INLINE Lanes rounded(Lanes number) { return number; }
INLINE Lanes rounded(RealPair number) { return broadcast(number.high); }
INLINE Lanes inverse(Lanes number) { return 1.0 / number; }
INLINE RealPair inverse(RealPair number) { return reciprocal(number); }

// Hands out stretches of the caller's work buffer, zeroed unless they are taken unset.
template <class T> class Arena {
    T* next;

  public:
    explicit Arena(const double* buffer) : next(aligned<T>(buffer)) {}
    T* take_unset(Index count) { return std::exchange(next, next + count); }
    T* take(Index count) {
        T* first = take_unset(count);
        std::fill(first, next, T{});
        return first;
    }
};

struct Shape {
    Index p, q, seasonal_p, seasonal_q, season, diffuse;
    const double* differences;
    Index span;

    Index count() const { return p + q + seasonal_p + seasonal_q; }
    Index ar_degree() const { return p + season * seasonal_p; }
    Index ma_degree() const { return q + season * seasonal_q; }
    Index width() const { return 1 + std::max(ar_degree() + span, ma_degree()); }
    // Most coefficients of a seasonal product are zero.
    bool is_ar_lag(Index lag) const { return !seasonal_p || lag % season <= p; }
};

// x[i] becomes (x[i] - k x[last - i]) scale, for i from first to last - first.
template <class T> INLINE void mirror_step(T* x, Index first, Index last, T k, T scale) {
    for (Index i = first, j = last - first; i <= j; ++i, --j) {
        const T low = x[i], high = x[j];
        x[i] = (low - k * high) * scale;
        x[j] = (high - k * low) * scale;
    }
}

template <class T> struct Factor {
    Index order, step;
    bool is_ar;
    // Row n of stages is an AR factor at order n. The last row is the factor itself.
    T *stages, *polynomial;

    template <class Coordinate>
    Factor(Index order, Index step, bool is_ar, Coordinate coordinate, Arena<T>& arena)
        : order(order), step(step), is_ar(is_ar) {
        const T one = constant<T>(1);
        stages = arena.take(is_ar ? (order + 1) * (order + 1) : order + 1);
        polynomial = stages;
        polynomial[0] = one;
        for (Index n = 1; n <= order; ++n) {
            if (!is_ar) {
                polynomial[n] = of_each<T>([&](int model) { return coordinate(model, n - 1); });
                continue;
            }
            const T k = of_each<T>([&](int model) { return std::tanh(coordinate(model, n - 1)); });
            polynomial = std::copy_n(polynomial, order + 1, polynomial + order + 1) - (order + 1);
            mirror_step(polynomial, 0, n, k, one);
        }
    }

    void multiply(const Factor& other, T* product) const {
        for (Index i = 0; i <= order; ++i)
            for (Index j = 0; j <= other.order; ++j) {
                T& term = product[i * step + j * other.step];
                term = term + polynomial[i] * other.polynomial[j];
            }
    }

    // From the gradient by its product with the other factor, to that by its coordinates.
    void pull_back(const Factor& other, const T* by_product, T* gradient, Arena<T>& arena) const {
        const T one = constant<T>(1);
        T* by_own = arena.take(order + 1);
        for (Index i = 1; i <= order; ++i)
            for (Index j = 0; j <= other.order; ++j)
                by_own[i] = by_own[i] + by_product[i * step + j * other.step] * other.polynomial[j];
        if (!is_ar) {
            std::copy_n(by_own + 1, order, gradient);
            return;
        }
        for (Index n = order; n > 0; --n) {
            const T* lower = stages + (n - 1) * (order + 1);
            const T k = -stages[n * (order + 1) + n];
            T by_k{};
            for (Index i = 1; i <= n; ++i) by_k = by_k - by_own[i] * lower[n - i];
            gradient[n - 1] = by_k * (one - k) * (one + k);
            mirror_step(by_own, 1, n, k, one);
        }
    }
};

template <class T> class Model {
    const Shape shape;
    const Index width;
    const Factor<T> ar_factor, ma_factor, seasonal_ar_factor, seasonal_ma_factor;
    T *ma, *stages, *scales, *half;

    template <class Coordinate> static auto from(Index first, Coordinate coordinate) {
        return [=](int model, Index i) { return coordinate(model, first + i); };
    }
    T* stage(Index order) const { return stages + order * width; }

    void step_down() {
        const T one = constant<T>(1);
        std::copy_n(ar, width, stage(width - 1));
        for (Index n = width - 1; n > 0; --n) {
            const T k = stage(n)[n];
            scales[n] = inverse((one - k) * (one + k));
            for (Index i = 0; i < n; ++i)
                stage(n - 1)[i] = (stage(n)[i] - k * stage(n)[n - i]) * scales[n];
        }
    }

    void find_stationary() {
        std::copy_n(ma_lags, width, half);
        for (Index n = width - 1; n > 0; --n)
            for (Index i = 1; i < n; ++i) half[i] = half[i] - stage(n - 1)[n - i] * half[n];
        half[0] = half[0] * constant<T>(0.5);
        for (Index n = 1; n < width; ++n) mirror_step(half, 0, n, stage(n)[n], scales[n]);
        for (Index i = 0; i < width; ++i) stationary[i] = half[i] + half[0] * ar[i];
    }

    // Adds what by_stationary means for by_ar and by_ma_lags, and uses it up.
    void pull_back_stationary() {
        T* pulled = by_stationary;
        T by_variance{};
        for (Index i = 0; i < width; ++i) {
            by_variance = by_variance + pulled[i] * ar[i];
            by_ar[i] = by_ar[i] + pulled[i] * half[0];
        }
        pulled[0] = pulled[0] + by_variance;
        for (Index n = width - 1; n > 0; --n) mirror_step(pulled, 0, n, stage(n)[n], scales[n]);
        pulled[0] = pulled[0] * constant<T>(0.5);
        for (Index n = 1; n < width; ++n)
            for (Index i = 1; i < n; ++i) pulled[n] = pulled[n] - stage(n - 1)[n - i] * pulled[i];
        for (Index j = 0; j < width; ++j) {
            by_ma_lags[j] = by_ma_lags[j] + pulled[j];
            by_ar[j] = by_ar[j] - both_ways(pulled, half, j);
        }
    }

    // The sum over i of weights[i] (x[j + i] + x[j - i]).
    T both_ways(const T* weights, const T* x, Index j) const {
        T sum{};
        for (Index i = 0; i + j < width; ++i) sum = sum + weights[i] * x[j + i];
        for (Index i = 0; i <= j; ++i) sum = sum + weights[i] * x[j - i];
        return sum;
    }

  public:
    T *ar, *integrated, *ma_lags, *stationary;
    // The filter adds its derivatives to these.
    T *by_ar, *by_integrated, *by_ma_lags, *by_stationary;

    // coordinate(model, i) is entry i of that model's point.
    template <class Coordinate>
    Model(const Shape& s, Coordinate coordinate, Arena<T>& arena)
        : shape(s), width(s.width()),
          ar_factor(s.p, 1, true, from(0, coordinate), arena),
          ma_factor(s.q, 1, false, from(s.p, coordinate), arena),
          seasonal_ar_factor(s.seasonal_p, s.season, true, from(s.p + s.q, coordinate), arena),
          seasonal_ma_factor(s.seasonal_q, s.season, false,
                             from(s.p + s.q + s.seasonal_p, coordinate), arena) {
        for (T** vector : {&ma, &scales, &half, &ar, &integrated, &ma_lags, &stationary, &by_ar,
                           &by_integrated, &by_ma_lags, &by_stationary})
            *vector = arena.take(width);
        stages = arena.take(width * width);
        ar_factor.multiply(seasonal_ar_factor, ar);
        ma_factor.multiply(seasonal_ma_factor, ma);
        for (Index i = 0; i <= s.ar_degree(); ++i)
            for (Index j = 0; j <= s.span; ++j)
                integrated[i + j] = integrated[i + j] + ar[i] * constant<T>(s.differences[j]);
        for (Index lag = 0; lag <= s.ma_degree(); ++lag)
            for (Index i = lag; i <= s.ma_degree(); ++i)
                ma_lags[lag] = ma_lags[lag] + ma[i] * ma[i - lag];
        step_down();
        find_stationary();
    }

    const T* gradient(Arena<T>& arena) {
        pull_back_stationary();
        for (Index i = 0; i <= shape.ar_degree(); ++i)
            for (Index j = 0; j <= shape.span; ++j)
                by_ar[i] = by_ar[i] + by_integrated[i + j] * constant<T>(shape.differences[j]);
        T* by_ma = arena.take(width);
        for (Index j = 0; j <= shape.ma_degree(); ++j) by_ma[j] = both_ways(by_ma_lags, ma, j);

        T* const by_point = arena.take(shape.count());
        T* const by_seasonal = by_point + shape.p + shape.q;
        ar_factor.pull_back(seasonal_ar_factor, by_ar, by_point, arena);
        ma_factor.pull_back(seasonal_ma_factor, by_ma, by_point + shape.p, arena);
        seasonal_ar_factor.pull_back(ar_factor, by_ar, by_seasonal, arena);
        seasonal_ma_factor.pull_back(ma_factor, by_ma, by_seasonal + shape.seasonal_p, arena);
        return by_point;
    }
};

}  // namespace arma
