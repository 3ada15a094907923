// The Kalman filter of an ARMA model, and its derivative. kernels/arma_filter.py has the
// mathematics, under the same names.
#pragma once

#include "arma_model.hpp"

namespace arma {

// Where each model's rows (columns, size) and marks of the observed values (size) begin.
struct Data {
    const double* rows[kLanes];
    const bool* seen[kLanes];
    Index columns, size;
};

template <class T> class Filter {
    const Shape& shape;
    Model<T>& model;
    const Data& data;
    const Index width, size, columns;
    // Each column has `width` spare entries at its end, so that no step needs to stop short.
    const Index stride;
    bool has_holes = false;
    T *values, *seen, *weights, *band, *gains, *gaps, *by_column, *by_gains;

    bool is_hole_in_any(Index t) const {
        if (!has_holes) return false;
        for (int i = 0; i < kModels<T>; ++i)
            if (!data.seen[i][t]) return true;
        return false;
    }
    // Without holes, the AR part leaves the band after its first steps.
    Index reach(Index t) const {
        return has_holes ? width : std::max(shape.ma_degree() + 1, width - 1 - t);
    }

    void load() {
        for (int i = 0; i < kModels<T>; ++i)
            has_holes = has_holes || std::memchr(data.seen[i], 0, size);
        for (Index t = 0; t < size; ++t)
            seen[t] = has_holes ? of_each<T>([&](int i) { return double(data.seen[i][t]); })
                                : constant<T>(1);
        for (Index c = 0; c < columns; ++c) {
            T *value = values + c * stride, *error = errors + c * stride;
            for (Index t = 0; t < size; ++t)
                error[t] = value[t] = of_each<T>([&](int i) { return data.rows[i][c * size + t]; });
            for (Index lag = 1; lag <= shape.ar_degree(); ++lag) {
                if (!shape.is_ar_lag(lag)) continue;
                const T tap = model.ar[lag];
                for (Index t = lag; t < size; ++t) error[t] = error[t] + tap * value[t - lag];
            }
        }
    }

    INLINE void set_gains(Index t, Index count, bool is_hole) {
        const T* g = column(t);
        const T weight = weights[t];
        for (Index s = 1; s < count; ++s) gains[s] = g[s] * weight;
        if (!is_hole) return;
        const T unseen = constant<T>(1) - seen[t];
        for (Index s = 1; s < count; ++s) gains[s] = gains[s] + unseen * model.integrated[s];
        set_gaps(g);
    }
    INLINE void set_gaps(const T* g) {
        for (Index s = 1; s < width; ++s) gaps[s] = g[s] - g[0] * gains[s];
    }
    void set_gains_before_the_start() {
        std::copy_n(model.ar, width, gains);
        set_gaps(model.stationary);
    }

    // Step t, whose column is g, takes its share out of the later columns.
    INLINE void eliminate(Index t, const T* g, Index count, bool is_hole) {
        for (Index s = std::max<Index>(1, -t); s < count; ++s) {
            T* later = column(t + s);
            const T gain = gains[s];
            if (is_hole) {
                const T gap = gaps[s];
                for (Index j = s; j < count; ++j)
                    later[j - s] = later[j - s] - gain * g[j] - gap * gains[j];
            } else {
                for (Index j = s; j < count; ++j) later[j - s] = later[j - s] - gain * g[j];
            }
        }
    }

    // The derivative of eliminate, once the later columns hold the derivatives by themselves.
    INLINE void pull_back_elimination(Index t, const T* g, Index count, bool is_hole) {
        const Index first = std::max<Index>(1, -t);
        for (Index s = first; s < count; ++s) {
            const T* later = column(t + s);
            const T gain = gains[s];
            T by_gain = by_gains[s];
            for (Index j = s; j < count; ++j) {
                by_gain = by_gain - later[j - s] * g[j];
                by_column[j] = by_column[j] - later[j - s] * gain;
            }
            by_gains[s] = by_gain;
        }
        if (!is_hole) return;
        for (Index s = first; s < count; ++s) {
            const T* later = column(t + s);
            T by_gap{};
            for (Index j = s; j < count; ++j) {
                by_gap = by_gap - later[j - s] * gains[j];
                by_gains[j] = by_gains[j] - later[j - s] * gaps[s];
            }
            by_column[s] = by_column[s] + by_gap;
            by_column[0] = by_column[0] - by_gap * gains[s];
            by_gains[s] = by_gains[s] - by_gap * g[0];
        }
    }

    // Column c becomes the sum of those up to it, with these shares.
    void mix(T* vectors, Index c, const T* shares) {
        T* mixed = vectors + c * stride;
        for (Index t = 0; t < size; ++t) {
            T sum = mixed[t] * shares[c];
            for (Index other = 0; other < c; ++other)
                sum = sum + vectors[other * stride + t] * shares[other];
            mixed[t] = sum;
        }
    }

  public:
    T* errors;

    Filter(const Shape& shape, Model<T>& model, const Data& data, Arena<T>& arena)
        : shape(shape), model(model), data(data), width(shape.width()), size(data.size),
          columns(data.columns), stride(size + width) {
        for (T** vector : {&gains, &gaps, &by_column, &by_gains}) *vector = arena.take(width);
        seen = arena.take(size);
        weights = arena.take(size);
        values = arena.take(columns * stride);
        errors = arena.take(columns * stride);
        band = arena.take(stride * width);
        load();
    }

    T* column(Index t) const { return band + t * width; }
    T* errors_of(Index c) const { return errors + c * stride; }

    void run() {
        for (Index t = 0; t < stride; ++t)
            for (Index i = 0; i <= shape.ma_degree(); ++i) column(t)[i] = model.ma_lags[i];
        set_gains_before_the_start();
        for (Index t = 1 - width; t < 0; ++t) eliminate(t, model.stationary, width, true);
        for (Index t = 0; t < size; ++t) {
            const Index count = reach(t);
            const bool is_hole = is_hole_in_any(t);
            weights[t] = seen[t] * inverse(column(t)[0]);
            set_gains(t, count, is_hole);
            eliminate(t, column(t), count, is_hole);
            for (Index c = 0; c < columns; ++c) {
                T* error = errors_of(c) + t;
                const T own = error[0];
                for (Index s = 1; s < count; ++s) error[s] = error[s] - gains[s] * own;
            }
        }
        for (Index c = 0; c < columns; ++c) std::fill_n(errors_of(c) + size, width, T{});
    }

    struct Totals {
        double count, log_det, largest;
    };
    // Over each model's observed steps. largest is infinite if rounding has ruined a variance.
    void add_up(Totals* totals) const {
        // Variances are 1 or more, and a product of this many stays in range up to 1e19 each.
        constexpr Index run = 16;
        const Lanes one = broadcast(1);
        const auto rounded = [](T number) {
            if constexpr (std::is_same_v<T, Lanes>) return number;
            else return broadcast(number.high);
        };
        Lanes count{}, log_det{}, least = one, largest = rounded(model.stationary[0]);
        for (Index first = 0; first < size; first += run) {
            Lanes product = one;
            for (Index t = first; t < std::min(first + run, size); ++t) {
                const Lanes variance = rounded(seen[t]) > 0 ? rounded(column(t)[0]) : one;
                count += rounded(seen[t]);
                product *= variance;
                least = variance < least ? variance : least;
                largest = larger(largest, variance);
            }
            for (int i = 0; i < kModels<T>; ++i) log_det[i] += std::log(product[i]);
        }
        for (int i = 0; i < kModels<T>; ++i)
            totals[i] = {count[i], log_det[i], least[i] > 0.5 ? largest[i] : HUGE_VAL};
    }

    T weighted_product(Index c, Index other) const {
        const T *first = errors_of(c), *second = errors_of(other);
        T even{}, odd{};
        Index t = 0;
        for (; t + 1 < size; t += 2) {
            even = even + first[t] * weights[t] * second[t];
            odd = odd + first[t + 1] * weights[t + 1] * second[t + 1];
        }
        if (t < size) even = even + first[t] * weights[t] * second[t];
        return even + odd;
    }

    // The errors of every column become their duals; deviations takes the holes' less their fill.
    template <class Deviation> void smooth(Deviation deviation) {
        for (Index t = size - 1; t >= 0; --t) {
            const Index count = reach(t);
            const bool is_hole = is_hole_in_any(t);
            set_gains(t, count, is_hole);
            for (Index c = 0; c < columns; ++c) {
                T* dual = errors_of(c) + t;
                T shift = -dual[0];
                dual[0] = dual[0] * weights[t];
                for (Index s = 1; s < count; ++s) dual[0] = dual[0] - gains[s] * dual[s];
                for (Index s = 0; s < count; ++s) shift = shift + column(t)[s] * dual[s];
                deviation(c, t, shift * (constant<T>(1) - seen[t]));
            }
        }
    }

    // Hands the model the derivatives of half the log-determinant plus half the energy of each
    // mixture that counts: the diffuse ones and the last. unmixing is (columns, columns), lower
    // triangular, and scales[c] multiplies the energy of mixture c.
    void pull_back(const T* unmixing, const T* scales) {
        const T half = constant<T>(0.5);
        const auto next_that_counts = [&](Index c) {
            return c + 1 == shape.diffuse ? columns - 1 : c + 1;
        };
        const Index first_that_counts = next_that_counts(-1);
        for (Index c = columns - 1; c >= 0; --c) {
            if (c < columns - 1 && c >= shape.diffuse) continue;
            mix(values, c, unmixing + c * columns);
            mix(errors, c, unmixing + c * columns);
        }
        std::fill_n(column(size), width * width, T{});
        for (Index t = size - 1; t >= 0; --t) {
            const Index count = reach(t);
            const bool is_hole = is_hole_in_any(t);
            const T weight = weights[t];
            set_gains(t, count, is_hole);
            by_column[0] = half * weight;
            for (Index s = 1; s < count; ++s) by_column[s] = by_gains[s] = T{};
            for (Index c = first_that_counts; c < columns; c = next_that_counts(c)) {
                T* dual = errors_of(c) + t;
                const T error = dual[0];
                T own = error * weight * scales[c];
                by_column[0] = by_column[0] - half * own * error * weight;
                for (Index s = count - 1; s > 0; --s) {
                    own = own - gains[s] * dual[s];
                    by_gains[s] = by_gains[s] - error * dual[s];
                }
                dual[0] = own;
            }
            T* g = column(t);
            pull_back_elimination(t, g, count, is_hole);
            T by_variance = by_column[0];
            for (Index s = 1; s < count; ++s) {
                const T by_entry = by_gains[s] * weight;
                by_variance = by_variance - by_entry * gains[s];
                g[s] = by_column[s] + by_entry;
                model.by_ma_lags[s] = model.by_ma_lags[s] + g[s];
            }
            g[0] = by_variance;
            model.by_ma_lags[0] = model.by_ma_lags[0] + by_variance;
            if (!is_hole) continue;
            const T unseen = constant<T>(1) - seen[t];
            for (Index s = 1; s < count; ++s)
                model.by_integrated[s] = model.by_integrated[s] + by_gains[s] * unseen;
        }

        set_gains_before_the_start();
        std::fill_n(by_column, width, T{});
        for (Index t = 1 - width; t < 0; ++t) {
            std::fill_n(by_gains, width, T{});
            pull_back_elimination(t, model.stationary, width, true);
            for (Index s = 1; s < width; ++s) model.by_ar[s] = model.by_ar[s] + by_gains[s];
        }
        std::copy_n(by_column, width, model.by_stationary);
        for (Index c = first_that_counts; c < columns; c = next_that_counts(c))
            for (Index lag = 1; lag <= shape.ar_degree(); ++lag) {
                if (!shape.is_ar_lag(lag)) continue;
                const T *dual = errors_of(c), *value = values + c * stride;
                T sum{};
                for (Index t = lag; t < size; ++t) sum = sum + dual[t] * value[t - lag];
                model.by_ar[lag] = model.by_ar[lag] + sum;
            }
    }
};

}  // namespace arma
