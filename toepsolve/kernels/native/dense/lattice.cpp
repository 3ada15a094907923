// Twins: kernels/dense/lattice.py
#include "binding.hpp"

namespace {

template <class T>
void lattice_level(const Buffer<const T>& entries, const Buffer<T>& table,
                   const Buffer<const std::int64_t>& starts, const Buffer<const T>& errors,
                   const Buffer<T>& gaps, Index order, Index band, bool hermitian) {
    FlushSubnormals flush;
    const Index size = extent(entries, 0), count = length(starts), reach = std::min(order, band);
    const T* matrix = entries.data();
    for (Index w = 0; w < count; ++w) {
        const Index first = starts.data()[w], last = first + order;
        T *a = table.data() + first * size, *b = table.data() + last * size;
        const T forward_gap = dot(matrix + last * size + last - reach, a + last - reach, reach);
        const T backward_gap = hermitian ? conjugate(forward_gap)
                                         : dot(matrix + first * size + first + 1, b + first + 1, reach);
        gaps.data()[w] = forward_gap, gaps.data()[count + w] = backward_gap;
        const T kf = -forward_gap / errors.data()[count + w], kb = -backward_gap / errors.data()[w];
        const auto combine = [&](Index start, Index stop) {
            const auto step = [&](Index i, auto read, auto write) __attribute__((always_inline)) {
                const auto old_a = read(a + i), old_b = read(b + i);
                write(a + i, add_product(old_a, kf, old_b)), write(b + i, add_product(old_b, kb, old_a));
            };
            Index i = start;
            for (; i + Pack<T>::size <= stop; i += Pack<T>::size) step(i, load<T>, store<T>);
            for (; i < stop; ++i) step(i, load_one<T>, store_one<T>);
        };
        const Index head_end = std::min(first + 1 + reach, last);
        combine(first + 1, head_end), combine(std::max(head_end, last - reach), last);
        a[last] = kf, b[first] = kb;
    }
}

REAL_AND_COMPLEX_KERNEL(lattice_level);

}  // namespace
