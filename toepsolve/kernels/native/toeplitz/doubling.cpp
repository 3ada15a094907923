// Twins: kernels/toeplitz/doubling.py
//
// The schedule is that of algorithms/toeplitz/superfast.py, which has the mathematics.
#include "toeplitz/doubling.hpp"

#include "binding.hpp"
#include "numerics/transform.hpp"

namespace {

template <class T> constexpr Index kLeaf = is_complex<T> ? 64 : 128;

// The elements of low after its first, and then the first of high.
template <class T> INLINE Pack<T> shifted(Pack<T> low, Pack<T> high) {
    constexpr int step = is_complex<T> ? 2 : 1;
    const Lanes both = make_lanes([=](int i) { return i < step ? high.lanes[i] : low.lanes[i]; });
    return {make_lanes([=](int i) { return both[(i + step) % kLanes]; })};
}

// A window loses a term an order and its transfer gains one, and the same rotation serves both.
// So they share two rows of constant length: the window first, and the transfer behind it.
template <class T> struct Rows {
    alignas(64) T gaps[kLeaf<T> + 16], column[kLeaf<T> + 16];

    INLINE Rows(const T* first_gaps, const T* first_column, Index step, Index count) {
        for (Index j = 0; j < count; ++j) gaps[j] = first_gaps[j * step], column[j] = first_column[j * step];
        std::fill_n(gaps + count, 16, T()), std::fill_n(column + count, 16, T());
        gaps[count] = 1;
    }

    INLINE void rotate(T own, T other, Index count, Index live) {
        const auto turn = [&](Index j) __attribute__((always_inline)) {
            const auto gap = load(gaps + j), entry = load(column + j);
            store(column + j, add_product(entry, other, gap));
            return add_product(gap, own, entry);
        };
        Pack<T> low = turn(0);
        Index j = Pack<T>::size;
        for (; j <= count; j += Pack<T>::size) {
            const Pack<T> high = turn(j);
            store(gaps + j - Pack<T>::size, shifted(low, high));
            low = high;
        }
        store(gaps + j - Pack<T>::size, shifted(low, Pack<T>{}));
        column[live - 1] = T();
    }
};

template <class T, bool Hermitian> struct Doubling {
    const double* table;
    T *coefficients, *transfer;
    Index stride, reached = 0;

    T* out(Index row) const { return transfer + row * stride; }

    bool leaf(Windows<T> windows, Index count) {
        Rows<T> lower(windows.rows[0], windows.rows[1], 1, count);
        Rows<T> upper(windows.rows[3] - 1, windows.rows[2] - 1, -1, Hermitian ? 0 : count);
        for (Index live = count; live > 0; --live, ++reached) {
            const T error = coefficients[reached] = Hermitian ? std::real(lower.column[0]) : lower.column[0];
            if (!is_divisor(error)) return false;
            const T kf = Hermitian ? -lower.gaps[0] / std::real(error) : -lower.gaps[0] / error;
            const T kb = Hermitian ? conjugate(kf) : -upper.gaps[0] / upper.column[0];
            coefficients[stride + reached] = kf, coefficients[2 * stride + reached] = kb;
            lower.rotate(kf, kb, count, live);
            if constexpr (!Hermitian) upper.rotate(kb, kf, count, live);
        }
        std::copy_n(lower.gaps, count, out(0)), std::copy_n(lower.column + 1, count, out(1));
        if constexpr (!Hermitian) {
            std::reverse_copy(upper.column + 1, upper.column + 1 + count, out(2));
            std::reverse_copy(upper.gaps, upper.gaps + count, out(3));
        }
        return true;
    }

    // Leaves the transfer of count orders at the start of its rows; false at a breakdown.
    bool run(Windows<T> windows, Index count, Split* work) {
        if (count <= kLeaf<T>) return leaf(windows, count);
        Index half = kLeaf<T>;
        while (2 * half < count) half *= 2;
        const Index done = count - half;
        if (!run(windows, done, work)) return false;

        constexpr Index rows = Hermitian ? 2 : 4;
        const Fourier<T> fourier{table, 2 * half};
        const Index size = fourier.registers();
        Split *first = work, *scratch = first + rows * size + rows * size / 2;
        Split *other = scratch + size;
        T* later = reinterpret_cast<T*>(first + rows * size);
        const auto at = [=](Split* spectra, Index row) { return spectra + row * size; };
        for (Index row = 0; row < rows; ++row) {
            fourier.transform(out(row), done, Hermitian ? 0 : row % 2, at(first, row));
            const T* window = windows.rows[row] - (row < 2 ? 0 : count);
            fourier.transform(window, count, Hermitian && row ? done - 1 : 0, at(other, row));
        }
        // The transfer `left` applied to the pair of polynomials that holds this row.
        const auto combine = [&](Split* left, Split* right, Index row, Index offset, T* to, Index terms) {
            const Index i = row % 2, j = row - i;
            if constexpr (Hermitian)
                fourier.restore({at(left, i), at(right, 0)}, {at(left, 1 - i), at(right, 1), true, left != first},
                                scratch, offset, to, terms);
            else
                fourier.restore({at(left, i), at(right, j)}, {at(left, 2 + i), at(right, j + 1)},
                                scratch, offset, to, terms);
        };
        Windows<T> next = windows;
        for (Index row = 0; row < rows; ++row) {
            combine(first, other, row, done - (Hermitian ? row : 0), later + row * half, half);
            next.rows[row] = later + (row + (row >= 2)) * half;
        }
        if (!run(next, half, scratch)) return false;
        for (Index row = 0; row < rows; ++row) fourier.transform(out(row), half, 0, at(other, row));
        for (Index row = 0; row < rows; ++row) combine(other, first, row, 0, out(row), count);
        return true;
    }
};

template <class T>
Index doubling(const Buffer<const double>& table, const Buffer<const T>& windows,
               const Buffer<T>& coefficients, const Buffer<T>& transfer, const Buffer<double>& work) {
    FlushSubnormals flush;
    const Index count = extent(windows, 2);
    const T* rows = windows.data();
    const bool hermitian = extent(windows, 0) == 1;
    const T* upper = hermitian ? rows : rows + 2 * count;
    return double_orders<T>(table.data(), {{rows, rows + count, upper + count, upper + 2 * count}},
                            hermitian, count, coefficients.data(), transfer.data(),
                            aligned<Split>(work.data()));
}

// One stage of the lattice, on this many entries of each of its two signals.
template <class T> INLINE void lattice_stage(T k, T* forward, T* backward, Index count) {
    const auto step = [&](Index i, auto read, auto write) __attribute__((always_inline)) {
        const auto later = read(forward + i), earlier = read(backward + i);
        write(forward + i, add_product(later, k, earlier));
        write(backward + i, add_product(earlier, conjugate(k), later));
    };
    Index i = 0;
    for (; i + Pack<T>::size <= count; i += Pack<T>::size) step(i, load<T>, store<T>);
    for (; i < count; ++i) step(i, load_one<T>, store_one<T>);
}

template <class T>
void lattice_errors(const Buffer<const T>& reflection, const Buffer<T>& forward,
                    const Buffer<T>& backward) {
    FlushSubnormals flush;
    const Index count = length(reflection);
    for (Index first = 0; first < length(forward); first += count)
        for (Index m = 0; m < count; ++m)
            lattice_stage(reflection.data()[m], forward.data() + first + m, backward.data() + first, count - m);
}

template <class T>
void lattice_adjoint(const Buffer<const T>& reflection, const Buffer<T>& forward,
                     const Buffer<T>& backward) {
    FlushSubnormals flush;
    const Index count = length(reflection);
    for (Index first = 0; first < length(forward); first += count)
        for (Index m = count; m-- > 0;)
            lattice_stage(reflection.data()[m], forward.data() + first + m, backward.data() + first, count - m);
}

REAL_AND_COMPLEX_KERNEL(doubling);
REAL_AND_COMPLEX_KERNEL(lattice_errors);
REAL_AND_COMPLEX_KERNEL(lattice_adjoint);

}  // namespace

template <class T>
Index double_orders(const double* table, Windows<T> windows, bool hermitian, Index count,
                    T* coefficients, T* transfer, Split* work) {
    const auto run = [&](auto state) { return state.run(windows, count, work), state.reached; };
    return hermitian ? run(Doubling<T, true>{table, coefficients, transfer, count})
                     : run(Doubling<T, false>{table, coefficients, transfer, count});
}

template Index double_orders(const double*, Windows<double>, bool, Index, double*, double*, Split*);
template Index double_orders(const double*, Windows<Complex>, bool, Index, Complex*, Complex*, Split*);
