// Twins: kernels/numerics/layout.py
#include "binding.hpp"

namespace {

// So many rows of the source are read in step: a cache has at least as many ways for them.
constexpr Index kStreams = 8;
// So many columns are taken down the whole source before the next ones.
constexpr Index kStrip = 64;

template <class T>
void transpose(const Buffer<const T>& source, const Buffer<T>& target, Index start, Index stop) {
    const Index rows = extent(source, 0), columns = extent(source, 1);
    const T* const from = source.data();
    T* const to = target.data();
    for (Index left = start; left < stop; left += kStrip) {
        const Index right = std::min(left + kStrip, stop);
        Index top = 0;
        for (; top + kStreams <= rows; top += kStreams)
            for (Index j = left; j < right; ++j) {
                // The processor does not foresee the jump to the next rows.
                const Index ahead = std::min(top + 2 * kStreams + j % kStreams, rows - 1);
                __builtin_prefetch(from + ahead * columns + j);
                T entries[kStreams];
                for (Index i = 0; i < kStreams; ++i) entries[i] = from[(top + i) * columns + j];
                for (Index i = 0; i < kStreams; ++i) to[j * rows + top + i] = entries[i];
            }
        for (; top < rows; ++top)
            for (Index j = left; j < right; ++j) to[j * rows + top] = from[top * columns + j];
    }
}

REAL_AND_COMPLEX_KERNEL(transpose);

}  // namespace
