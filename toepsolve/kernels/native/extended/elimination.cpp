// Twins: kernels/extended/elimination.py
#include "binding.hpp"
#include "extended/pair_lanes.hpp"

namespace {

// Each row is fetched once for this many columns, whose own rows stay in the cache.
constexpr Index kPanel = 8;

template <class T>
Index eliminate_pairs(const Buffer<T>& table, const Buffer<T>& corners, Index start, Index stop) {
    FlushSubnormals flush;
    const Index rows = extent(table, 0), columns = extent(table, 2);
    const PairRow<T> top{table.data(), columns};
    for (Index first = start; first < stop; first += kPanel) {
        Index end = std::min(first + kPanel, stop);
        Pair<T> reciprocals[kPanel];
        for (Index i = first; i < rows; ++i) {
            const PairRow<T> row = top.next(i);
            for (Index k = first; k < std::min(i, end); ++k) {
                const Pair<T> multiplier = row[k] * reciprocals[k - first];
                row.set(k, multiplier);
                if (multiplier.high != T())
                    add_multiple(row.from(k + 1), -multiplier, top.next(k).from(k + 1), columns - k - 1);
                if (i == rows - 1) corners.data()[k] = row[columns - 1].high;
            }
            if (i >= end) continue;
            if (!is_divisor(row[i].high)) {
                // The rows below still take the columns before this one.
                end = stop = i;
                continue;
            }
            reciprocals[i - first] = reciprocal(row[i]);
            if (i == rows - 1) corners.data()[i] = row[columns - 1].high;
        }
    }
    return stop;
}

template <class T>
void add_pair_rows(const Buffer<const T>& weights, const Buffer<const T>& rows, const Buffer<T>& total,
                   Index first) {
    FlushSubnormals flush;
    const Index count = extent(rows, 0), size = extent(rows, 2);
    const PairRow<const T> factors{weights.data(), count}, sources{rows.data(), size};
    const PairRow<T> target{total.data() + first, extent(total, 1)};
    for (Index i = 0; i < count; ++i) add_multiple(target, factors[i], sources.next(i), size);
}

REAL_AND_COMPLEX_KERNEL(eliminate_pairs);
REAL_AND_COMPLEX_KERNEL(add_pair_rows);

}  // namespace
