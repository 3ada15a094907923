// The loops of Levinson's recursion.
#pragma once

#include "simd.hpp"

// One pass an order: it updates the filter from both ends, updates the solution, and takes the
// inner products that the next order needs.
template <class T, bool Solving>
Index hermitian_orders(const T* diagonals, Index size, const T* rhs, T* a, T* x, T* reflection,
                       double* errors, Index start, Index stop) {
    if (start >= stop) return stop;
    constexpr Index width = Pack<T>::size;
    T filter_gap = dot(diagonals + size - 1 - start, a, start);
    T reached = Solving ? dot(diagonals + size - 1 - start, x, start) : T();
    for (Index order = start; order < stop; ++order) {
        const T k = -filter_gap / errors[order - 1];
        const double error = errors[order - 1] * (1 - squared_modulus(k));
        reflection[order - 1] = k;
        errors[order] = error;
        if (!is_divisor(error)) return order;
        const T step = Solving ? (rhs[order] - reached) / error : T();
        // After the last order the sums are not used, so any row will do.
        const T* row = diagonals + std::max<Index>(size - 2 - order, 0);
        Dot<T> filter_low, filter_high, solution_low, solution_high;
        Index low = 0, high = order + 1;
        for (; high - low >= 2 * width; low += width) {
            high -= width;
            const auto front = load(a + low), back = load(a + high);
            const auto new_front = add_product(front, k, mirror(back));
            const auto new_back = add_product(back, k, mirror(front));
            store(a + low, new_front), store(a + high, new_back);
            const auto row_front = load(row + low), row_back = load(row + high);
            filter_low.add(row_front, new_front), filter_high.add(row_back, new_back);
            if constexpr (Solving) {
                const auto x_front = add_product(load(x + low), step, mirror(new_back));
                const auto x_back = add_product(load(x + high), step, mirror(new_front));
                store(x + low, x_front), store(x + high, x_back);
                solution_low.add(row_front, x_front), solution_high.add(row_back, x_back);
            }
        }
        for (; low < high--; ++low) {
            const T front = add_product(a[low], k, conjugate(a[high]));
            const T back = add_product(a[high], k, conjugate(a[low]));
            a[low] = front, a[high] = back;
            filter_low.add(row[low], front);
            if constexpr (Solving) {
                x[low] = add_product(x[low], step, conjugate(back));
                solution_low.add(row[low], x[low]);
            }
            if (low == high) break;
            filter_high.add(row[high], back);
            if constexpr (Solving) {
                x[high] = add_product(x[high], step, conjugate(front));
                solution_high.add(row[high], x[high]);
            }
        }
        filter_low.merge(filter_high), solution_low.merge(solution_high);
        filter_gap = filter_low.total(), reached = solution_low.total();
    }
    return stop;
}

// The backward filter ends at the end of its buffer, so that delaying it moves nothing.
template <class T, bool Solving>
Index general_orders(const T* diagonals, Index size, const T* rhs, T* a, T* x, T* reflections,
                     T* errors, Index start, Index stop) {
    if (start >= stop) return stop;
    constexpr Index width = Pack<T>::size;
    T* const backward_end = a + 2 * size;
    T forward_gap = dot(diagonals + size - 1 - start, a, start);
    T backward_gap = dot(diagonals + size, backward_end - start, start);
    T reached = Solving ? dot(diagonals + size - 1 - start, x, start) : T();
    for (Index order = start; order < stop; ++order) {
        const T kf = -forward_gap / errors[order - 1], kb = -backward_gap / errors[order - 1];
        const T error = add_product(errors[order - 1], kf, backward_gap);
        reflections[order - 1] = kf, reflections[size - 1 + order - 1] = kb;
        errors[order] = error;
        if (!is_divisor(error)) return order;
        const T step = Solving ? (rhs[order] - reached) / error : T();
        // After the last order the sums are not used, so any rows will do.
        const bool last = order + 1 == size;
        const T* below = last ? diagonals : diagonals + size - 2 - order;
        const T* above = last ? diagonals : diagonals + size;
        T* b = backward_end - order - 1;
        Dot<T> forward_sum, backward_sum, solution_sum;
        const auto advance = [&](Index i, auto read, auto write) __attribute__((always_inline)) {
            const auto old_a = read(a + i), old_b = read(b + i), row = read(below + i);
            const auto new_a = add_product(old_a, kf, old_b), new_b = add_product(old_b, kb, old_a);
            write(a + i, new_a), write(b + i, new_b);
            forward_sum.add(row, new_a), backward_sum.add(read(above + i), new_b);
            if constexpr (Solving) {
                const auto new_x = add_product(read(x + i), step, new_b);
                write(x + i, new_x);
                solution_sum.add(row, new_x);
            }
        };
        Index i = 0;
        for (; i + width <= order + 1; i += width) advance(i, load<T>, store<T>);
        for (; i <= order; ++i) advance(i, load_one<T>, store_one<T>);
        forward_gap = forward_sum.total(), backward_gap = backward_sum.total();
        reached = solution_sum.total();
    }
    return stop;
}
