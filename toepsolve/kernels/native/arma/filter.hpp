// The Kalman filter of an ARMA model, and its derivative. kernels/arma/filter.py has the
// mathematics, under the same names.
#pragma once

#include "arma/model.hpp"

namespace arma {

// Where each model's rows (columns, size) and marks of the observed values (size) begin.
struct Data {
    const double* rows[kLanes];
    const bool* seen[kLanes];
    Index columns, size;
};

// The first `count` entries of a vector. If Count is not 0 it is that count, known to the compiler,
// which then unrolls the loops and keeps the entries in registers.
template <class T, int Count> struct Entries {
    T entries[Count];
    explicit Entries(T*) {}
    INLINE T& operator[](Index i) { return entries[i]; }
};
template <class T> struct Entries<T, 0> {
    T* entries;
    explicit Entries(T* room) : entries(room) {}
    INLINE T& operator[](Index i) { return entries[i]; }
};

// One step's column and what follows from it. The band's columns are `width` apart.
template <class T, int Count> struct Step {
    const Index given_count, width;
    Entries<T, Count> g, gains, gaps, by_g, by_gains;
    static constexpr int kVectors = 5;

    Step(Index count, Index width, T* room)
        : given_count(count), width(width), g(room), gains(room + width), gaps(room + 2 * width),
          by_g(room + 3 * width), by_gains(room + 4 * width) {}
    INLINE Index count() const { return Count ? Count : given_count; }

    INLINE void observe(const T* column, T weight) {
        g[0] = column[0];
        for (Index s = 1; s < count(); ++s) {
            g[s] = column[s];
            gains[s] = g[s] * weight;
        }
    }
    // After observe, whose weight is zero in the lanes where unseen is 1.
    INLINE void miss(T unseen, const T* polynomial) {
        for (Index s = 1; s < count(); ++s) {
            gains[s] = gains[s] + unseen * polynomial[s];
            gaps[s] = g[s] - g[0] * gains[s];
        }
    }

    // Takes its share out of the columns from `first` steps on; next is the first of them.
    INLINE void eliminate(T* next, Index first, bool is_hole) {
        for (Index s = first; s < count(); ++s) {
            T* later = next + (s - first) * width;
            const T gain = gains[s];
            if (is_hole) {
                const T gap = gaps[s];
                for (Index j = s; j < count(); ++j)
                    later[j - s] = later[j - s] - gain * g[j] - gap * gains[j];
            } else {
                for (Index j = s; j < count(); ++j) later[j - s] = later[j - s] - gain * g[j];
            }
        }
    }

    // The derivative of eliminate, once those columns hold the derivatives by themselves.
    INLINE void pull_back(const T* next, Index first, bool is_hole) {
        for (Index s = count() - 1; s >= first; --s) {
            const T* later = next + (s - first) * width;
            const T gain = gains[s];
            T by_gain = by_gains[s];
            for (Index j = s; j < count(); ++j) {
                const T by_entry = later[j - s];
                by_gain = by_gain - by_entry * g[j];
                by_g[j] = by_g[j] - by_entry * gain;
            }
            by_gains[s] = by_gain;
        }
        if (!is_hole) return;
        for (Index s = first; s < count(); ++s) {
            const T* later = next + (s - first) * width;
            T by_gap{};
            for (Index j = s; j < count(); ++j) {
                by_gap = by_gap - later[j - s] * gains[j];
                by_gains[j] = by_gains[j] - later[j - s] * gaps[s];
            }
            by_g[s] = by_g[s] + by_gap;
            by_g[0] = by_g[0] - by_gap * gains[s];
            by_gains[s] = by_gains[s] - by_gap * g[0];
        }
    }

    INLINE void clear_derivatives() {
        for (Index s = 0; s < count(); ++s) by_g[s] = by_gains[s] = T{};
    }
};

template <class T> class Filter {
    const Shape& shape;
    Model<T>& model;
    const Data& data;
    const Index width, size, columns;
    // Each column has `width` spare entries at its end, so that no step needs to stop short.
    const Index stride;
    bool has_holes = false;
    // Without holes the AR part leaves the band after the first steps, and fewer entries count.
    Index head, later_count;
    T *room, *values, *errors, *weights, *band;

    INLINE bool is_hole_in_any(Index t) const {
        if (!has_holes) return false;
        bool is_seen_in_all = true;
        for (int i = 0; i < kModels<T>; ++i) is_seen_in_all &= data.seen[i][t];
        return !is_seen_in_all;
    }
    INLINE T unseen(Index t) const {
        return of_each<T>([&](int i) { return data.seen[i][t] ? 0.0 : 1.0; });
    }

    // Calls run(step) with the Step that suits the steps after the head.
    template <int Count = 1, class Run> void with_later_step(Run run) {
        // Ordinary models have up to 6 entries, and those of monthly series 13 to 15.
        constexpr int next = Count == 6 ? 13 : Count + 1;
        if constexpr (!std::is_same_v<T, Lanes> || Count > 15) run(Step<T, 0>(later_count, width, room));
        else if (later_count == Count) run(Step<T, Count>(Count, width, room));
        else with_later_step<next>(run);
    }
    Step<T, 0> whole_step() const { return {width, width, room}; }
    Step<T, 0> step_before_the_start() const {
        Step<T, 0> step = whole_step();
        step.observe(model.stationary, T{});
        step.miss(constant<T>(1), model.ar);
        return step;
    }

    void load() {
        bool is_one_series = true;
        for (int i = 0; i < kModels<T>; ++i) {
            has_holes = has_holes || std::memchr(data.seen[i], 0, size);
            is_one_series = is_one_series && data.rows[i] == data.rows[0];
        }
        later_count = has_holes ? width : shape.ma_degree() + 1;
        head = std::min(size, width - later_count);
        for (Index c = 0; c < columns; ++c) {
            T *value = values + c * stride, *error = errors_of(c);
            const double* first = data.rows[0] + c * size;
            for (Index t = 0; t < size; ++t)
                error[t] = value[t] =
                    is_one_series ? constant<T>(first[t])
                                  : of_each<T>([&](int i) { return data.rows[i][c * size + t]; });
            std::fill_n(error + size, width, T{});
            for (Index lag = 1; lag <= shape.ar_degree(); ++lag) {
                if (!shape.is_ar_lag(lag)) continue;
                const T tap = model.ar[lag];
                for (Index t = lag; t < size; ++t) error[t] = error[t] + tap * value[t - lag];
            }
        }
    }

    template <class Step> void run_steps(Step step, Index start, Index stop) {
        const Index count = step.count();
        for (Index t = start; t < stop; ++t) {
            // This step is the first to reach that column, unless the head has filled it.
            if (t + count - 1 >= head + width)
                for (Index i = 0; i < count; ++i) column(t + count - 1)[i] = model.ma_lags[i];
            const bool is_hole = is_hole_in_any(t);
            T weight = inverse(column(t)[0]);
            if (is_hole) weight = weight * (constant<T>(1) - unseen(t));
            weights[t] = weight;
            step.observe(column(t), weight);
            if (is_hole) step.miss(unseen(t), model.integrated);
            step.eliminate(column(t + 1), 1, is_hole);
            for (Index c = 0; c < columns; ++c) {
                T* error = errors_of(c) + t;
                const T own = error[0];
                for (Index s = 1; s < count; ++s) error[s] = error[s] - step.gains[s] * own;
            }
        }
    }

    Index next_that_counts(Index c) const { return c + 1 == shape.diffuse ? columns - 1 : c + 1; }

    // Each error becomes its dual, and each column of the band the derivative by itself.
    template <class Step> void pull_back_steps(Step step, Index start, Index stop, const T* scales) {
        const Index count = step.count();
        const T half = constant<T>(0.5);
        for (Index t = stop - 1; t >= start; --t) {
            const bool is_hole = is_hole_in_any(t);
            const T weight = weights[t];
            T* by_column = column(t);
            step.observe(column(t), weight);
            if (is_hole) step.miss(unseen(t), model.integrated);
            step.clear_derivatives();
            step.by_g[0] = half * weight;
            for (Index c = next_that_counts(-1); c < columns; c = next_that_counts(c)) {
                T* dual = errors_of(c) + t;
                const T error = dual[0];
                T own = error * weight * scales[c];
                step.by_g[0] = step.by_g[0] - half * own * error * weight;
                for (Index s = count - 1; s > 0; --s) {
                    own = own - step.gains[s] * dual[s];
                    step.by_gains[s] = step.by_gains[s] - error * dual[s];
                }
                dual[0] = own;
            }
            step.pull_back(column(t + 1), 1, is_hole);
            T by_variance = step.by_g[0];
            for (Index s = count - 1; s > 0; --s) {
                const T by_entry = step.by_gains[s] * weight;
                by_variance = by_variance - by_entry * step.gains[s];
                by_column[s] = step.by_g[s] + by_entry;
            }
            by_column[0] = by_variance;
            for (Index s = 0; s < count; ++s)
                model.by_ma_lags[s] = model.by_ma_lags[s] + by_column[s];
            if (!is_hole) continue;
            for (Index s = 1; s < count; ++s)
                model.by_integrated[s] = model.by_integrated[s] + step.by_gains[s] * unseen(t);
        }
    }

    // Column c becomes the sum of those up to it, with these shares; its own is 1.
    void mix(T* vectors, Index c, const T* shares) {
        T* mixed = vectors + c * stride;
        for (Index other = 0; other < c; ++other) {
            const T share = shares[other], *source = vectors + other * stride;
            for (Index t = 0; t < size; ++t) mixed[t] = mixed[t] + source[t] * share;
        }
    }

    // The sum of term(t) for t from start to size, in parts that need not wait for each other.
    template <class Term> INLINE T summed(Index start, Term term) const {
        T parts[4]{};
        Index t = start;
        for (; t + 4 <= size; t += 4)
            for (int i = 0; i < 4; ++i) parts[i] = parts[i] + term(t + i);
        for (; t < size; ++t) parts[0] = parts[0] + term(t);
        return (parts[0] + parts[1]) + (parts[2] + parts[3]);
    }

  public:
    Filter(const Shape& shape, Model<T>& model, const Data& data, Arena<T>& arena)
        : shape(shape), model(model), data(data), width(shape.width()), size(data.size),
          columns(data.columns), stride(size + width) {
        room = arena.take(Step<T, 0>::kVectors * width);
        weights = arena.take_unset(size);
        values = arena.take_unset(columns * stride);
        errors = arena.take_unset(columns * stride);
        band = arena.take_unset(stride * width);
        load();
    }

    INLINE T* column(Index t) const { return band + t * width; }
    INLINE T* errors_of(Index c) const { return errors + c * stride; }

    void run() {
        for (Index t = 0; t < head + width; ++t) std::copy_n(model.ma_lags, width, column(t));
        Step<T, 0> before = step_before_the_start();
        for (Index ago = 1; ago < width; ++ago) before.eliminate(band, ago, true);
        run_steps(whole_step(), 0, head);
        with_later_step([&](auto step) { run_steps(step, head, size); });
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
        Lanes holes{}, log_det{}, product = one, least = one;
        Lanes largest = rounded(model.stationary[0]);
        for (Index first = 0; first < size; first += run) {
            Lanes factor = one;
            for (Index t = first; t < std::min(first + run, size); ++t) {
                Lanes variance = rounded(column(t)[0]);
                if (is_hole_in_any(t)) {
                    holes += rounded(unseen(t));
                    variance = rounded(unseen(t)) > 0 ? one : variance;
                }
                factor *= variance;
                least = variance < least ? variance : least;
                largest = variance > largest ? variance : largest;
            }
            // A logarithm costs as much as several steps, so it waits until the range runs out.
            for (int i = 0; i < kModels<T>; ++i) {
                if (product[i] * factor[i] < 1e300) continue;
                log_det[i] += std::log(product[i]);
                product[i] = 1;
            }
            product *= factor;
        }
        for (int i = 0; i < kModels<T>; ++i) {
            const double total = log_det[i] + std::log(product[i]);
            const bool is_sound = least[i] > 0.5 && !std::isnan(total);
            totals[i] = {size - holes[i], total, is_sound ? largest[i] : HUGE_VAL};
        }
    }

    T weighted_product(Index c, Index other) const {
        const T *first = errors_of(c), *second = errors_of(other);
        return summed(0, [&](Index t) { return first[t] * weights[t] * second[t]; });
    }

    // Calls record(column, t, shift) for each step. The errors become their duals.
    template <class Record> void smooth(Record record) {
        for (Index t = size - 1; t >= 0; --t) {
            Step<T, 0> step(t < head ? width : later_count, width, room);
            step.observe(column(t), weights[t]);
            step.miss(unseen(t), model.integrated);
            for (Index c = 0; c < columns; ++c) {
                T* dual = errors_of(c) + t;
                T shift = -dual[0];
                dual[0] = dual[0] * weights[t];
                for (Index s = 1; s < step.count(); ++s) dual[0] = dual[0] - step.gains[s] * dual[s];
                for (Index s = 0; s < step.count(); ++s) shift = shift + step.g[s] * dual[s];
                record(c, t, shift * unseen(t));
            }
        }
    }

    // Hands the model the derivatives of half the log-determinant plus half the energy of each
    // mixture that counts: the diffuse ones and the last. unmixing is (columns, columns), lower
    // triangular, and scales[c] multiplies the energy of mixture c.
    void pull_back(const T* unmixing, const T* scales) {
        for (Index c = columns - 1; c >= 0; --c) {
            if (c < columns - 1 && c >= shape.diffuse) continue;
            mix(values, c, unmixing + c * columns);
            mix(errors, c, unmixing + c * columns);
        }
        std::fill_n(column(size), width * width, T{});
        with_later_step([&](auto step) { pull_back_steps(step, head, size, scales); });
        // The head reads whole columns, but nothing has depended on their entries past the count.
        for (Index t = head; t < head + width; ++t)
            std::fill(column(t) + later_count, column(t + 1), T{});
        pull_back_steps(whole_step(), 0, head, scales);

        Step<T, 0> before = step_before_the_start();
        before.clear_derivatives();
        for (Index ago = 1; ago < width; ++ago) before.pull_back(band, ago, true);
        for (Index s = 0; s < width; ++s) {
            model.by_stationary[s] = before.by_g[s];
            model.by_ar[s] = model.by_ar[s] + before.by_gains[s];
        }
        for (Index c = next_that_counts(-1); c < columns; c = next_that_counts(c)) {
            const T *dual = errors_of(c), *value = values + c * stride;
            for (Index lag = 1; lag <= shape.ar_degree(); ++lag)
                if (shape.is_ar_lag(lag))
                    model.by_ar[lag] = model.by_ar[lag] +
                                       summed(lag, [&](Index t) { return dual[t] * value[t - lag]; });
        }
    }
};

}  // namespace arma
