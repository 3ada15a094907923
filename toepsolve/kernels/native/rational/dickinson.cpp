// Twins: kernels/rational/dickinson.py
#include "binding.hpp"

namespace {

// The last row of the leading block of this order, from that of the block before.
template <class T> INLINE T* next_row(const T* generators, Index size, T* buffer, Index order) {
    T* row = buffer + size - 1 - order;
    add_multiple(row, generators[order], generators + 3 * size, order + 1);
    add_multiple(row, generators[size + order], generators + 2 * size, order + 1);
    return row;
}

template <class T>
Index dickinson(const Buffer<const T>& generators, const Buffer<const T>& sides,
                const Buffer<T>& solutions, const Buffer<T>& work, const Buffer<T>& pivots,
                Index start, Index stop) {
    FlushSubnormals flush;
    const Index size = length(pivots);
    const T *gamma = generators.data() + 2 * size, *delta = gamma + size;
    T *p = solutions.data(), *q = p + size;
    for (Index order = start; order < stop; ++order) {
        const T* row = next_row(generators.data(), size, work.data() + size, order);
        const auto gap = [&](Index which) {
            return sides.data()[which * size + order] - dot(row, p + which * size, order);
        };
        T* a = work.data() + size - 1 - order;
        const T e = dot(a, delta, order + 1), f = dot(a, gamma, order + 1);
        const T gaps[2] = {gap(0), gap(1)};
        const T before = order ? pivots.data()[order - 1] : T();
        const T pivot = pivots.data()[order] = add_product(add_product(before, gaps[0], e), gaps[1], f);
        if (!is_divisor(pivot)) return order;
        add_multiple(a, -e, p, order), add_multiple(a, -f, q, order);
        for (Index which = 0; which < extent(sides, 0); ++which)
            add_multiple(p + which * size, (which < 2 ? gaps[which] : gap(which)) / pivot, a, order + 1);
    }
    return stop;
}

REAL_AND_COMPLEX_KERNEL(dickinson);

}  // namespace
