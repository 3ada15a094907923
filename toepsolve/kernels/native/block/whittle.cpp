// Twins: kernels/block/whittle.py
#include "binding.hpp"

namespace {

constexpr int kMostChannels = 32;
// Up to here the loops are unrolled over the channels, and hold them all in registers.
constexpr int kFewChannels = 8;

template <class T> struct Rows {
    T* first;
    Index stride;
    INLINE T* operator[](int row) const { return first + row * stride; }
};

// quotient = -gap error^-1, by elimination with column pivoting. False if that is not finite.
template <class T> bool divide(const T* gap, const T* error, T* quotient, T* work, int channels) {
    // Both transposed and side by side, so that the steps work on rows.
    const int width = 2 * channels;
    const Rows<T> table{work, width};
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
template <int K, class T>
void find_gap(Rows<T> filter, Rows<const T> lags, Index count, T* gap, int channels) {
    constexpr int real_width = K % 4 ? 3 : 4, real_height = K % 4 ? 3 : 2;
    constexpr int width = std::min(K, is_complex<T> ? 2 : real_width);
    constexpr int height = std::min(K, is_complex<T> ? 2 : real_height);
    for (int down = 0; down < channels; down += height)
        for (int across = 0; across < channels; across += width) {
            const int i = std::min(down, channels - height), j = std::min(across, channels - width);
            gap_tile<height, width, T>({filter[i], filter.stride}, {lags[j], lags.stride}, count,
                                       gap + i * channels + j, channels);
        }
}

// forward += ahead backward and backward += behind forward, at once.
template <int K, class T>
void combine(Rows<T> forward, Rows<T> backward, const T* __restrict ahead,
             const T* __restrict behind, Index count, int) {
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

// The same for any number of channels, a strip of columns at a time.
template <class T>
void combine_many(Rows<T> forward, Rows<T> backward, const T* ahead, const T* behind, Index count,
                  int channels) {
    constexpr int height = 4, packs = is_complex<T> ? 2 : 3;
    constexpr Index width = packs * Pack<T>::size;
    const Rows<T> sides[] = {forward, backward};
    const T* factors[] = {ahead, behind};
    Pack<T> old[2][kMostChannels][packs];
    const auto strip = [&](Index at, auto bytes) __attribute__((always_inline)) {
        for (int side = 0; side < 2; ++side)
            for (int i = 0; i < channels; ++i)
                std::memcpy(static_cast<void*>(old[side][i]), sides[side][i] + at, bytes);
        for (int side = 0; side < 2; ++side)
            for (int down = 0; down < channels; down += height) {
                const int top = std::min(down, channels - height);
                const T* own = factors[side] + top * channels;
                Pack<T> sums[height][packs];
#pragma GCC unroll 12
                for (int i = 0; i < height * packs; ++i)
                    sums[i / packs][i % packs] = old[side][top + i / packs][i % packs];
                for (int k = 0; k < channels; ++k)
#pragma GCC unroll 12
                    for (int i = 0; i < height * packs; ++i) {
                        Pack<T>& sum = sums[i / packs][i % packs];
                        sum = add_product(sum, own[i / packs * channels + k], old[1 - side][k][i % packs]);
                    }
#pragma GCC unroll 4
                for (int i = 0; i < height; ++i) {
                    T row[width];
#pragma GCC unroll 4
                    for (int j = 0; j < packs; ++j) store(row + j * Pack<T>::size, sums[i][j]);
                    std::memcpy(sides[side][top + i] + at, row, bytes);
                }
            }
    };
    Index at = 0;
    for (; at + width <= count; at += width)
        strip(at, std::integral_constant<std::size_t, width * sizeof(T)>{});
    if (at < count) strip(at, (count - at) * sizeof(T));
}

template <class T> struct Loops {
    void (*find_gap)(Rows<T>, Rows<const T>, Index, T*, int);
    void (*combine)(Rows<T>, Rows<T>, const T*, const T*, Index, int);
};

template <class T, int... Less> Loops<T> loops_for(int channels, std::integer_sequence<int, Less...>) {
    const Loops<T> all[] = {{find_gap<Less + 1, T>, combine<Less + 1, T>}...};
    return channels <= kFewChannels ? all[channels - 1] : Loops<T>{find_gap<3, T>, combine_many<T>};
}

template <class T>
Index whittle(const Buffer<const T>& lags, const Buffer<T>& filters, const Buffer<T>& errors,
              const Buffer<T>& backward_error, const Buffer<T>& reflection, bool hermitian,
              Index start, Index stop) {
    FlushSubnormals flush;
    const int channels = int(extent(errors, 1)), block = channels * channels;
    const Index count = extent(errors, 0), size = count * channels;
    const Index stride = extent(filters, 2), lag_stride = extent(lags, 1);
    const auto loops = loops_for<T>(channels, std::make_integer_sequence<int, kFewChannels>{});
    constexpr int most = kMostChannels * kMostChannels;
    T gap[most], other[most], ahead[most], behind[most], work[2 * most];
    for (Index order = start; order < stop; ++order) {
        const Index used = (order + 1) * channels;
        T *forward = filters.data(), *backward = forward + channels * stride + size - used;
        loops.find_gap({forward, stride}, {lags.data() + size - channels - used, lag_stride}, used, gap,
                       channels);
        if (hermitian)
            for (int i = 0; i < block; ++i) other[i] = conjugate(gap[i % channels * channels + i / channels]);
        else loops.find_gap({backward, stride}, {lags.data() + size, lag_stride}, used, other, channels);
        T* error = errors.data() + order * block;
        if (!divide(gap, backward_error.data(), ahead, work, channels) ||
            !divide(other, error, behind, work, channels))
            return order;
        std::copy_n(ahead, block, reflection.data() + order * block);
        std::copy_n(behind, block, reflection.data() + (count - 1 + order) * block);
        std::copy_n(error, block, error + block);
        shrink(error + block, ahead, other, channels, hermitian);
        shrink(backward_error.data(), behind, gap, channels, hermitian);
        loops.combine({forward, stride}, {backward - channels, stride}, ahead, behind, used + channels,
                      channels);
    }
    return stop;
}

REAL_AND_COMPLEX_KERNEL(whittle);

}  // namespace
