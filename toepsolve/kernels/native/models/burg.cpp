// Twins: kernels/models/burg.py
#include "binding.hpp"
#include "toeplitz/members.hpp"

namespace {

INLINE Pack<double> conjugate(Pack<double> a) { return a; }
INLINE Pack<Complex> conjugate(Pack<Complex> a) {
    return {a.lanes * make_lanes([](int lane) { return lane % 2 ? -1.0 : 1.0; })};
}
using ::conjugate;

template <class T>
void burg_step(const Buffer<T>& forward, const Buffer<T>& backward, const Buffer<T>& state) {
    FlushSubnormals flush;
    constexpr Index width = Pack<T>::size, block = 512;
    const Index count = length(forward);
    T *f = forward.data(), *b = backward.data(), *values = state.data();
    const T k = values[0];
    values[1] = values[2] = T();
    // Block by block: the sums read what the update just left in the cache, and round less.
    for (Index start = 0; start < count; start += block) {
        const Index stop = std::min(start + block, count);
        const auto update = [&](Index i, auto read, auto write) __attribute__((always_inline)) {
            const auto old_f = read(f + i), old_b = read(b + i);
            write(f + i, add_product(old_f, k, old_b));
            write(b + i, add_product(old_b, conjugate(k), old_f));
        };
        Dot<T> cross, forward_energy, backward_energy;
        const auto gather = [&](Index i, auto read) __attribute__((always_inline)) {
            const auto later = read(f + i), earlier = read(b + i - 1);
            cross.add(later, conjugate(earlier));
            forward_energy.add(later, conjugate(later)), backward_energy.add(earlier, conjugate(earlier));
        };
        Index i = start;
        for (; i + width <= stop; i += width) update(i, load<T>, store<T>);
        for (; i < stop; ++i) update(i, load_one<T>, store_one<T>);
        for (i = std::max<Index>(start, 1); i + width <= stop; i += width) gather(i, load<T>);
        for (; i < stop; ++i) gather(i, load_one<T>);
        values[1] += cross.total(), values[2] += forward_energy.total() + backward_energy.total();
    }
}

template <class T>
void burg_lanes(const Buffer<const T>& signals, const Buffer<T>& reflection,
                const Buffer<double>& before, const Buffer<double>& after,
                const Buffer<double>& work) {
    FlushSubnormals flush;
    constexpr Index block = 128;  // Partial sums round less.
    const Index count = extent(signals, 0), size = extent(signals, 1), orders = extent(reflection, 1);
    Wide<T>*const errors = aligned<Wide<T>>(work.data()), *const b = errors + size;
    for (Index first = 0; first < count; first += kLanes) {
        const Members<const T> signal(signals.data(), size, first, count);
        const Members<T> ks(reflection.data(), orders, first, count);
        const Members<double> befores(before.data(), orders, first, count);
        const Members<double> afters(after.data(), orders, first, count);
        for (Index i = 0; i < size; ++i) errors[i] = b[i] = signal.get(i);
        Wide<T> k{};
        for (Index order = 0; order <= orders; ++order) {
            Wide<T>* const f = errors + order;
            const Wide<T> head = add_product(f[0], k, b[0]);
            Wide<T> cross{}, earlier = b[0] = add_product(b[0], conjugate(k), f[0]);
            Lanes energy{};
            for (Index start = 1; start < size - order; start += block) {
                Wide<T> part{};
                Lanes forward_part{}, backward_part{};
                for (Index i = start; i < std::min(start + block, size - order); ++i) {
                    const Wide<T> old_f = f[i], old_b = b[i], later = add_product(old_f, k, old_b);
                    part = add_product(part, later, conjugate(earlier));
                    forward_part += squared_modulus(later), backward_part += squared_modulus(earlier);
                    f[i] = later, b[i] = earlier = add_product(old_b, conjugate(k), old_f);
                }
                cross = cross + part, energy += forward_part + backward_part;
            }
            if (order) afters.put(order - 1, energy + squared_modulus(head) + squared_modulus(earlier));
            if (order == orders) break;
            k = Wide<T>{} - cross * (2 / energy);
            ks.put(order, k), befores.put(order, energy);
        }
    }
}

REAL_AND_COMPLEX_KERNEL(burg_step);
REAL_AND_COMPLEX_KERNEL(burg_lanes);

}  // namespace
