// Twins: kernels/extended/blocks.py
#include <functional>
#include <vector>

#include "binding.hpp"
#include "extended/pair_lanes.hpp"

namespace {

// The windows are mixed this many entries at a time, so that they stay in the cache.
constexpr Index kTile = 128;

// A small matrix of pairs that owns its rows.
template <class T> struct Table {
    std::vector<T> entries;
    Index width;
    Table(Index rows, Index columns) : entries(2 * rows * columns), width(columns) {}
    PairRow<T> rows() { return {entries.data(), width}; }
};

template <class T> void copy_rows(PairRow<T> target, PairRow<T> source, Index rows, Index count) {
    for (Index i = 0; i < 2 * rows; ++i)
        std::copy_n(source.data + i * source.width, count, target.data + i * target.width);
}

// target += left * right, where left is square and the other two have `count` columns.
template <class T>
void add_products(PairRow<T> target, PairRow<T> left, PairRow<T> right, Index rows, Index count) {
    for (Index i = 0; i < rows; ++i)
        for (Index k = 0; k < rows; ++k) add_multiple(target.next(i), left.next(i)[k], right.next(k), count);
}

template <class T> double squares_of(PairRow<T> top, Index rows, Index count) {
    double sum = 0;
    for (Index i = 0; i < rows; ++i) {
        const double* parts = reinterpret_cast<const double*>(top.next(i).data);
        sum += dot(parts, parts, count * Index(sizeof(T) / sizeof(double)));
    }
    return sum;
}

// Of the product of a square matrix with these rows, in double.
template <class T>
double squares_of_product(const T* square, PairRow<T> top, Index rows, Index count, T* scratch) {
    double sum = 0;
    for (Index i = 0; i < rows; ++i) {
        std::fill_n(scratch, count, T());
        for (Index k = 0; k < rows; ++k) add_multiple(scratch, square[i * rows + k], top.next(k).data, count);
        sum += squares_of(PairRow<T>{scratch, 0}, 1, count);
    }
    return sum;
}

template <class T> void store_rounded(T* target, PairRow<T> top, Index size) {
    for (Index i = 0; i < size; ++i) std::copy_n(top.next(i).data, size, target + i * size);
}

// Leaves minus the inverse in the right half of the table; false if a pivot is no divisor.
template <class T> bool invert(PairRow<T> block, PairRow<T> table, Index size, T* pivots) {
    std::fill_n(table.data, 4 * size * size, T());
    copy_rows(table, block, size, size);
    for (Index i = 0; i < size; ++i) table.next(i).set(size + i, {T(-1)});
    for (Index k = 0; k < size; ++k) {
        const auto entry = [&](Index i) { return table.next(i)[k]; };
        Index best = k;
        for (Index i = k + 1; i < size; ++i)
            if (rough_modulus(entry(i).high) > rough_modulus(entry(best).high)) best = i;
        pivots[k] = best == k ? entry(best).high : -entry(best).high;
        if (!is_divisor(pivots[k])) return false;
        const PairRow<T> row = table.next(k);
        if (best != k) std::swap_ranges(row.data, row.next().data, table.next(best).data);
        const Pair<T> factor = reciprocal(row[k]);
        for (Index j = k; j < 2 * size; ++j) row.set(j, row[j] * factor);
        for (Index i = 0; i < size; ++i)
            if (i != k) add_multiple(table.next(i).from(k), -entry(i), row.from(k), 2 * size - k);
    }
    return true;
}

template <class T>
Index block_schur_pairs(const Buffer<T>& work, const Buffer<T>& blocks, const Buffer<T>& pivots,
                        const Buffer<double>& norms, Index start, Index stop) {
    FlushSubnormals flush;
    const Index channels = extent(work, 2), length = extent(work, 4), count = extent(blocks, 1);
    const PairRow<T> windows{work.data(), length};
    const auto block = [&](Index kind, Index order) {
        return blocks.data() + (kind * count + order) * channels * channels;
    };
    Table<T> inverses[] = {{channels, 2 * channels}, {channels, 2 * channels}};
    Table<T> turns[] = {{channels, channels}, {channels, channels}};
    Table<T> miss(channels, channels), old_gaps(channels, kTile);
    std::vector<T> scratch(length);
    for (Index order = start; order < stop; ++order) {
        const Index live = length - (order + 1) * channels;
        const auto gaps = [&](Index side) { return windows.next(2 * side * channels).from(order * channels); };
        const auto column = [&](Index side) { return windows.next((2 * side + 1) * channels); };
        const auto inverse = [&](Index side) { return inverses[side].rows().from(channels); };
        store_rounded(block(0, order), column(1), channels);
        double squares = 0;
        bool invertible = true;
        for (Index side : {0, 1}) {
            squares += squares_of(gaps(side), channels, live);
            squares += squares_of(column(side), channels, live + channels);
            invertible &= invert(column(side), inverses[side].rows(), channels, pivots.data() + order * channels);
        }
        norms.data()[order] = std::sqrt(squares);
        if (!invertible) return order;
        squares = 0;
        for (Index side : {0, 1}) {
            T* rounded = block(3 + side, order);
            store_rounded(rounded, inverse(side), channels);
            std::transform(rounded, rounded + channels * channels, rounded, std::negate<T>());
            squares += squares_of_product(rounded, column(side), channels, live + channels, scratch.data());
            squares += squares_of_product(rounded, gaps(1 - side), channels, live, scratch.data());
        }
        norms.data()[count + order] = std::sqrt(squares);
        if (live == 0) break;
        for (Index side : {0, 1}) {
            const PairRow<T> turn = turns[side].rows();
            std::fill(turns[side].entries.begin(), turns[side].entries.end(), T());
            add_products(turn, gaps(side), inverse(side), channels, channels);
            copy_rows(miss.rows(), gaps(side), channels, channels);
            add_products(miss.rows(), turn, column(side), channels, channels);
            add_products(turn, miss.rows(), inverse(side), channels, channels);
            store_rounded(block(1 + side, order), turn, channels);
        }
        for (Index side : {0, 1})
            for (Index first = 0; first < live; first += kTile) {
                const Index tile = std::min(kTile, live - first);
                const PairRow<T> p = gaps(side).from(first), q = column(side).from(first);
                copy_rows(old_gaps.rows(), p, channels, tile);
                add_products(p, turns[side].rows(), q, channels, tile);
                add_products(q, turns[1 - side].rows(), old_gaps.rows(), channels, tile);
            }
    }
    return stop;
}

REAL_AND_COMPLEX_KERNEL(block_schur_pairs);

}  // namespace
