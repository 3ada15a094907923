// Twins: kernels/whittle.py
#include "binding.hpp"

namespace {

constexpr int kMostChannels = 8;

// quotient = -gap error^-1, by elimination with column pivoting. False if that is not finite.
template <class T> bool divide(const T* gap, const T* error, T* quotient, int channels) {
    // Both transposed and side by side, so that the steps work on rows.
    T table[kMostChannels][2 * kMostChannels];
    const int width = 2 * channels;
    for (int i = 0; i < channels; ++i)
        for (int j = 0; j < channels; ++j)
            table[i][j] = error[j * channels + i], table[i][channels + j] = -gap[j * channels + i];
    for (int k = 0; k < channels; ++k) {
        int best = k;
        for (int i = k + 1; i < channels; ++i)
            if (rough_modulus(table[i][k]) > rough_modulus(table[best][k])) best = i;
        if (!is_divisor(table[best][k])) return false;
        if (best != k) std::swap_ranges(table[k], table[k] + width, table[best]);
        const T reciprocal = 1.0 / table[k][k];
        for (int j = k + 1; j < width; ++j) table[k][j] = times(table[k][j], reciprocal);
        for (int i = k + 1; i < channels; ++i)
            add_multiple(table[i] + k + 1, -table[i][k], table[k] + k + 1, width - k - 1);
    }
    double total = 0;
    for (int k = channels - 1; k >= 0; --k) {
        for (int i = 0; i < k; ++i)
            add_multiple(table[i] + channels, -table[i][k], table[k] + channels, channels);
        for (int j = 0; j < channels; ++j)
            total += rough_modulus(quotient[j * channels + k] = table[k][channels + j]);
    }
    return total < HUGE_VAL;
}

// error += coefficient gap
template <class T>
void shrink(T* error, const T* coefficient, const T* gap, int channels, bool hermitian) {
    for (int i = 0; i < channels; ++i)
        for (int k = 0; k < channels; ++k)
            add_multiple(error + i * channels, coefficient[i * channels + k], gap + k * channels,
                         channels);
    for (int i = 0; hermitian && i < channels; ++i)
        for (int j = 0; j <= i; ++j) {
            const T mean = (error[i * channels + j] + conjugate(error[j * channels + i])) * 0.5;
            error[j * channels + i] = conjugate(mean), error[i * channels + j] = mean;
        }
}

template <class T> struct Rows {
    T* first;
    Index stride;
    INLINE T* operator[](int row) const { return first + row * stride; }
};

// One tile of gap = filter lags^T.
template <int Height, int Width, class T>
INLINE void gap_tile(Rows<T> filter, Rows<const T> lags, Index count, T* gap, int channels) {
    Dot<T> sums[Height][Width];
    const auto gather = [&](Index at, auto read) __attribute__((always_inline)) {
#pragma GCC unroll 4
        for (int i = 0; i < Height; ++i)
#pragma GCC unroll 4
            for (int j = 0; j < Width; ++j) sums[i][j].add(read(filter[i] + at), read(lags[j] + at));
    };
    Index at = 0;
    for (; at + Pack<T>::size <= count; at += Pack<T>::size) gather(at, load<T>);
    for (; at < count; ++at) gather(at, load_one<T>);
#pragma GCC unroll 4
    for (int i = 0; i < Height; ++i)
#pragma GCC unroll 4
        for (int j = 0; j < Width; ++j) gap[i * channels + j] = sums[i][j].total();
}

// Tiles are as large as the registers allow. The last ones overlap rather than shrink.
template <int K, class T> void find_gap(Rows<T> filter, Rows<const T> lags, Index count, T* gap) {
    constexpr int real_width = K % 4 ? 3 : 4, real_height = K % 4 ? 3 : 2;
    constexpr int width = std::min(K, is_complex<T> ? 2 : real_width);
    constexpr int height = std::min(K, is_complex<T> ? 2 : real_height);
    for (int down = 0; down < K; down += height)
        for (int across = 0; across < K; across += width) {
            const int i = std::min(down, K - height), j = std::min(across, K - width);
            gap_tile<height, width, T>({filter[i], filter.stride}, {lags[j], lags.stride}, count,
                                       gap + i * K + j, K);
        }
}

// forward += ahead backward and backward += behind forward, at once.
template <int K, class T>
void combine(Rows<T> forward, Rows<T> backward, const T* __restrict ahead,
             const T* __restrict behind, Index count) {
    const auto step = [&](Index at, auto read, auto write) __attribute__((always_inline)) {
        decltype(read(ahead)) old[K], sums[K];
        const auto add_products = [&](const T* factors, auto source) __attribute__((always_inline)) {
#pragma GCC unroll 8
            for (int k = 0; k < K; ++k) {
                const auto value = source(k);
#pragma GCC unroll 8
                for (int i = 0; i < K; ++i) sums[i] = add_product(sums[i], factors[i * K + k], value);
            }
        };
#pragma GCC unroll 8
        for (int i = 0; i < K; ++i) sums[i] = old[i] = read(forward[i] + at);
        add_products(ahead, [&](int k) { return read(backward[k] + at); });
#pragma GCC unroll 8
        for (int i = 0; i < K; ++i) write(forward[i] + at, sums[i]), sums[i] = read(backward[i] + at);
        add_products(behind, [&](int k) { return old[k]; });
#pragma GCC unroll 8
        for (int i = 0; i < K; ++i) write(backward[i] + at, sums[i]);
    };
    Index at = 0;
    for (; at + Pack<T>::size <= count; at += Pack<T>::size) step(at, load<T>, store<T>);
    for (; at < count; ++at) step(at, load_one<T>, store_one<T>);
}

template <class T> struct Loops {
    void (*find_gap)(Rows<T>, Rows<const T>, Index, T*);
    void (*combine)(Rows<T>, Rows<T>, const T*, const T*, Index);
};

template <class T, int... Less> Loops<T> loops_for(int channels, std::integer_sequence<int, Less...>) {
    const Loops<T> all[] = {{find_gap<Less + 1, T>, combine<Less + 1, T>}...};
    return all[channels - 1];
}

template <class T>
Index whittle(const Buffer<const T>& lags, const Buffer<T>& filters, const Buffer<T>& errors,
              const Buffer<T>& backward_error, const Buffer<T>& reflection, bool hermitian,
              Index start, Index stop) {
    FlushSubnormals flush;
    const int channels = int(extent(errors, 1)), block = channels * channels;
    const Index count = extent(errors, 0), size = count * channels;
    const Index stride = extent(filters, 2), lag_stride = extent(lags, 1);
    const auto loops = loops_for<T>(channels, std::make_integer_sequence<int, kMostChannels>{});
    T gap[kMostChannels * kMostChannels], other[kMostChannels * kMostChannels];
    for (Index order = start; order < stop; ++order) {
        const Index used = (order + 1) * channels;
        T *forward = filters.data(), *backward = forward + channels * stride + size - used;
        loops.find_gap({forward, stride}, {lags.data() + size - channels - used, lag_stride}, used, gap);
        if (hermitian)
            for (int i = 0; i < block; ++i) other[i] = conjugate(gap[i % channels * channels + i / channels]);
        else loops.find_gap({backward, stride}, {lags.data() + size, lag_stride}, used, other);
        T ahead[kMostChannels * kMostChannels], behind[kMostChannels * kMostChannels];
        T* error = errors.data() + order * block;
        if (!divide(gap, backward_error.data(), ahead, channels) || !divide(other, error, behind, channels))
            return order;
        std::copy_n(ahead, block, reflection.data() + order * block);
        std::copy_n(behind, block, reflection.data() + (count - 1 + order) * block);
        std::copy_n(error, block, error + block);
        shrink(error + block, ahead, other, channels, hermitian);
        shrink(backward_error.data(), behind, gap, channels, hermitian);
        loops.combine({forward, stride}, {backward - channels, stride}, ahead, behind, used + channels);
    }
    return stop;
}

REAL_AND_COMPLEX_KERNEL(whittle);

}  // namespace
