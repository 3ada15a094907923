// Twins: kernels/models/signals.py
#include "binding.hpp"
#include "numerics/products.hpp"

namespace {

template <class T> T mean_of(const T* data, Index count) {
    constexpr Index width = Pack<T>::size, block = 1024;  // Partial sums round less.
    T total = T();
    for (Index start = 0; start < count; start += block) {
        const Index stop = std::min(start + block, count);
        Pack<T> even, odd;
        Index i = start;
        for (; i + 2 * width <= stop; i += 2 * width)
            even = even + load(data + i), odd = odd + load(data + i + width);
        T parts[width], sum = T();
        store(parts, even + odd);
        for (const T part : parts) sum += part;
        for (; i < stop; ++i) sum += data[i];
        total += sum;
    }
    return total / double(count);
}

template <class T>
void centre_frames(const Buffer<const T>& samples, Index hop, const Buffer<const double>& window,
                   bool centring, const Buffer<T>& signals, const Buffer<T>& means,
                   const Buffer<double>& powers) {
    FlushSubnormals flush;
    const Index size = extent(signals, int(signals.ndim()) - 1);
    const double* weights = window.data();
    for (Index row = 0; row < length(means); ++row) {
        const T* frame = samples.data() + row * hop;
        T* signal = signals.data() + row * size;
        const T mean = means.data()[row] = centring ? mean_of(frame, size) : T();
        if (std::all_of(frame, frame + size, [=](T value) { return value == frame[0]; }))
            std::fill_n(signal, size, T());
        else if (!length(window)) for (Index i = 0; i < size; ++i) signal[i] = frame[i] - mean;
        else for (Index i = 0; i < size; ++i) signal[i] = (frame[i] - mean) * weights[i];
        const double* parts = reinterpret_cast<const double*>(signal);
        powers.data()[row] = dot(parts, parts, is_complex<T> ? 2 * size : size) / double(size);
    }
}

constexpr int kPacksAtOnce = 4;

// The lags a + m * width, for a < Adjacent and m < Spaced: those a pack apart share their loads.
// count is a multiple of kPacksAtOnce packs.
template <int Spaced, int Adjacent, class T>
INLINE void add_tile(const T* sliding, const T* fixed, Index count, T* sums) {
    constexpr Index width = Pack<T>::size;
    constexpr int chains = Spaced * Adjacent == 1 ? kPacksAtOnce : 1;
    Dot<T> dots[Adjacent][Spaced][chains];
    for (Index j = 0; j < count; j += kPacksAtOnce * width) {
        Pack<T> shared[kPacksAtOnce];
#pragma GCC unroll 4
        for (int f = 0; f < kPacksAtOnce; ++f) shared[f] = load(fixed + j + f * width);
#pragma GCC unroll 8
        for (int place = 0; place < Spaced + kPacksAtOnce - 1; ++place)
#pragma GCC unroll 4
            for (int a = 0; a < Adjacent; ++a) {
                const auto later = load(sliding + j + a + place * width);
#pragma GCC unroll 4
                for (int m = 0; m < Spaced; ++m)
                    if (const int f = place - m; f >= 0 && f < kPacksAtOnce)
                        dots[a][m][f % chains].add(later, shared[f]);
            }
    }
#pragma GCC unroll 4
    for (int a = 0; a < Adjacent; ++a)
#pragma GCC unroll 4
        for (int m = 0; m < Spaced; ++m) {
            for (int chain = 1; chain < chains; ++chain) dots[a][m][0].merge(dots[a][m][chain]);
            sums[a + m * width] += dots[a][m][0].total();
        }
}

template <int Spaced, int MostAdjacent, class T>
INLINE Index add_tiles(const T* sliding, const T* fixed, Index count, Index lag, Index lags, T* sums) {
    constexpr int width = Pack<T>::size, adjacent = std::min(MostAdjacent, width);
    for (; lag + Spaced * width <= lags; lag += Spaced * width)
        for (Index a = lag; a < lag + width; a += adjacent)
            add_tile<Spaced, adjacent>(sliding + a, fixed, count, sums + a);
    return lag;
}

template <class T>
void add_lag_sums(const Buffer<const T>& signals, Index first, Index start, Index stop,
                  const Buffer<T>& sums) {
    FlushSubnormals flush;
    // A block stays in the first-level cache for all its lags. Zeros after it spare the loops a tail.
    constexpr Index block = 1024, most_lags = 256, step = kPacksAtOnce * Pack<T>::size;
    alignas(64) double fixed_parts[2 * block], sliding_parts[2 * (block + most_lags)];
    T *fixed = reinterpret_cast<T*>(fixed_parts), *sliding = reinterpret_cast<T*>(sliding_parts);
    const int last = int(signals.ndim()) - 1;
    const Index size = extent(signals, last), all_lags = extent(sums, last);
    for (Index row = 0; row * size < length(signals); ++row) {
        const T* x = signals.data() + row * size;
        for (Index t = start; t < stop; t += block) {
            const Index used = std::min(block, stop - t), count = (used + step - 1) / step * step;
            for (Index i = 0; i < used; ++i) fixed[i] = conjugate(x[t + i]);
            std::fill(fixed + used, fixed + count, T());
            for (Index done = 0; done < all_lags; done += most_lags) {
                const Index lags = std::min(most_lags, all_lags - done);
                const Index from = std::min(t + first + done, size);
                const Index known = std::min(count + lags, size - from);
                std::fill(std::copy_n(x + from, known, sliding), sliding + count + lags, T());
                T* own = sums.data() + row * all_lags + done;
                Index lag = 0;
                if constexpr (!is_complex<T>) lag = add_tiles<4, 2>(sliding, fixed, count, lag, lags, own);
                lag = add_tiles<2, is_complex<T> ? 2 : 4>(sliding, fixed, count, lag, lags, own);
                for (; lag < lags; ++lag) add_tile<1, 1>(sliding + lag, fixed, count, own + lag);
            }
        }
    }
}

template <class T>
void subtract_predictions(const Buffer<const T>& taps, Index gap, const Buffer<const T>& signals,
                          const Buffer<T>& errors) {
    FlushSubnormals flush;
    const Index size = extent(signals, 1), order = extent(taps, 1);
    for (Index row = 0; row < extent(signals, 0); ++row) {
        const T* x = signals.data() + row * size;
        T* error = errors.data() + row * size;
        filter(taps.data() + row * order, order, -gap, x, size, error, size);
        for (Index t = 0; t < size; ++t) error[t] = x[t] - error[t];
    }
}

template <class T>
void run_on(const Buffer<const T>& taps, Index start, Index stop, const Buffer<T>& values) {
    FlushSubnormals flush;
    const Index order = extent(taps, 1), size = extent(values, 1);
    for (Index row = 0; row < extent(values, 0); ++row) {
        T* x = values.data() + row * size;
        for (Index t = start; t < stop; ++t) x[t] = dot(taps.data() + row * order, x + t - order, order);
    }
}

REAL_AND_COMPLEX_KERNEL(centre_frames);
REAL_AND_COMPLEX_KERNEL(add_lag_sums);
REAL_AND_COMPLEX_KERNEL(subtract_predictions);
REAL_AND_COMPLEX_KERNEL(run_on);

}  // namespace
