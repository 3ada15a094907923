// Twins: kernels/toeplitz/cauchy.py
#include "binding.hpp"
#include "numerics/split.hpp"

namespace {

using Integers = std::int64_t __attribute__((vector_size(8 * kLanes)));

// Two complex numbers for each row or column of the matrix, as four real rows.
struct Generators {
    double* parts;
    Index stride;

    INLINE Split get(int which, Index i) const {
        const double* at = parts + 2 * which * stride + i;
        return {load_lanes(at), load_lanes(at + stride)};
    }
    INLINE void put(int which, Index i, Split value) const {
        double* at = parts + 2 * which * stride + i;
        store_lanes(at, value.re), store_lanes(at + stride, value.im);
    }
    INLINE Complex one(int which, Index i) const {
        return {parts[2 * which * stride + i], parts[(2 * which + 1) * stride + i]};
    }
    // Factoring and replaying both go through these two, and so round alike.
    INLINE Split entries(Index i, const Split* weights, Lanes cotangents) const {
        const Split sum = add_product(get(0, i) * weights[0], get(1, i), weights[1]);
        return {sum.re - sum.im * cotangents, sum.im + sum.re * cotangents};
    }
    INLINE void eliminate(Index i, Split entries, const Split* multipliers) const {
        const Split first = add_product(get(0, i), entries, multipliers[0]);
        const Split second = add_product(get(1, i), entries, multipliers[1]);
        put(0, i, first), put(1, i, second);
    }
};

INLINE Lanes gather(const double* table, const std::int64_t* places) {
    return make_lanes([=](int lane) { return table[places[lane]]; });
}

struct Step {
    Split values[4];
    explicit Step(const Complex* step)
        : values{broadcast(step[0]), broadcast(step[1]), broadcast(step[2]), broadcast(step[3])} {}
    const Split* weights() const { return values; }
    const Split* multipliers() const { return values + 2; }
};

Index cauchy_factor(const Buffer<double>& generators, const Buffer<const Complex>& phases,
                    const Buffer<const double>& cotangents, const Buffer<std::int64_t>& row_order,
                    const Buffer<Complex>& steps, const Buffer<Complex>& pivots,
                    const Buffer<double>& work, Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = length(pivots), stride = extent(generators, 2);
    const Generators rows{generators.data(), stride}, column{work.data(), stride};
    const Generators columns{generators.data() + 4 * stride, stride};
    const double* table = cotangents.data() + size;
    std::int64_t* order = row_order.data();
    Integers lane_numbers;
    for (int lane = 0; lane < kLanes; ++lane) lane_numbers[lane] = lane;

    for (Index k = start; k < stop; ++k) {
        Complex *lower = steps.data() + 4 * k, *upper = steps.data() + 4 * (size + k);
        for (int j = 0; j < 2; ++j) lower[j] = times(columns.one(j, k), phases.data()[size + k]);
        // The rows still owe the last step's elimination, which is done in the same pass.
        const Step current(lower), previous(k ? lower - 4 : lower);
        Lanes best{};
        Integers best_place = lane_numbers + k;
        for (Index i = k; i < size; i += kLanes) {
            if (k) rows.eliminate(i, column.get(0, i), previous.multipliers());
            const Split entries = rows.entries(i, current.weights(), gather(table - k, order + i));
            column.put(0, i, entries);
            const Lanes modulus = squared_modulus(entries);
            const Integers better = modulus > best;
            best = better ? modulus : best;
            best_place = better ? lane_numbers + i : best_place;
        }
        int winner = 0;
        for (int lane = 1; lane < kLanes; ++lane)
            if (best[lane] > best[winner]) winner = lane;
        const Index place = best_place[winner];
        if (!is_divisor(double(best[winner]))) return k;

        for (int j = 0; j < 4; ++j) std::swap(rows.parts[j * stride + k], rows.parts[j * stride + place]);
        for (int j = 0; j < 2; ++j)
            std::swap(column.parts[j * stride + k], column.parts[j * stride + place]);
        std::swap(order[k], order[place]);
        const Complex pivot = pivots.data()[k] = column.one(0, k), reciprocal = -1.0 / pivot;
        for (int j = 0; j < 2; ++j) {
            lower[2 + j] = times(rows.one(j, k), reciprocal);
            upper[j] = times(rows.one(j, k), phases.data()[order[k]]);
            upper[2 + j] = times(columns.one(j, k), reciprocal);
        }
        const Step across(upper);
        const double* shifted = table + 1 - order[k];
        for (Index j = k + 1; j < size; j += kLanes)
            columns.eliminate(j, columns.entries(j, across.weights(), load_lanes(shifted + j)),
                              across.multipliers());
    }
    return stop;
}

void cauchy_replay(const Buffer<double>& generators, const Buffer<const std::int64_t>& own_places,
                   const Buffer<const Complex>& steps, const Buffer<const std::int64_t>& step_places,
                   const Buffer<const double>& cotangents, const Buffer<Complex>& panel) {
    FlushSubnormals flush;
    const Index width = extent(panel, 1);
    const Generators block{generators.data(), width};
    for (Index k = 0; k < extent(panel, 0); ++k) {
        const Step step(steps.data() + 4 * k);
        const double* table = cotangents.data() + extent(steps, 0) - step_places.data()[k];
        for (Index i = 0; i < width; i += kLanes) {
            const Split entries = block.entries(i, step.weights(), gather(table, own_places.data() + i));
            block.eliminate(i, entries, step.multipliers());
            store_split(panel.data() + k * width + i, entries);
        }
    }
}

KERNEL(cauchy_factor);
KERNEL(cauchy_replay);

}  // namespace
