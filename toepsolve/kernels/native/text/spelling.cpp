// Twins: kernels/text/spelling.py
//
// Each function writes at `out` and returns the end. Copies have a fixed size, which is much
// faster, so they may run past that end: hence the room that the caller leaves.
#include <algorithm>
#include <cmath>

#include "binding.hpp"
#include "text/digits.hpp"

namespace {

using digits::Decimal;
using digits::Word;
using Byte = std::uint8_t;
using Whole = std::int64_t;

template <std::size_t size> Byte* put(Byte* out, const char (&text)[size]) {
    std::memcpy(out, text, size - 1);
    return out + size - 1;
}

// The eight digits of a number below 10^8, a byte each, with the first in the lowest.
inline Word eight_digits(Word number) {
    const Word fours = number / 10000 | number % 10000 << 32;
    const Word hundreds = fours * 10486 >> 20 & 0x0000007F0000007F;
    const Word twos = hundreds | (fours - 100 * hundreds) << 16;
    const Word tens = twos * 103 >> 10 & 0x000F000F000F000F;
    return tens | (twos - 10 * tens) << 8;
}

// The digits of a positive number, padded with zeros on both sides.
struct Figures {
    Byte text[48];  // A copy starts within the first 24.
    int first, count, significant;

    explicit Figures(Word number) {
        constexpr Word base = 100000000, zeros = 0x3030303030303030;
        const Word a = eight_digits(number / base / base), b = eight_digits(number / base % base),
                   c = eight_digits(number % base);
        const auto leading = [](Word word) { return __builtin_ctzll(word) / 8; };
        const auto trailing = [](Word word) { return __builtin_clzll(word) / 8; };
        first = a ? leading(a) : b ? 8 + leading(b) : 16 + leading(c);
        count = 24 - first;
        significant = count - (c ? trailing(c) : b ? 8 + trailing(b) : 16 + trailing(a));
        Word words[6] = {a | zeros, b | zeros, c | zeros, zeros, zeros, zeros};
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        for (Word& word : words) word = __builtin_bswap64(word);
#endif
        std::memcpy(text, words, sizeof text);
    }

    Byte* copy(Byte* out, int from, int size) const {
        std::memcpy(out, text + first + from, 20);
        return out + size;
    }
};

Byte* put_whole(Byte* out, Whole value) {
    if (!value) return put(out, "0");
    *out = '-';
    const Figures figures(value < 0 ? 0 - Word(value) : Word(value));
    return figures.copy(out + (value < 0), 0, figures.count);
}

// As %g with `count` digits; with a count of 0, as Python's repr.
Byte* put_real(Byte* out, double value, int count) {
    if (value != value) return put(out, "nan");
    *out = '-';
    out += std::signbit(value);
    value = std::fabs(value);
    if (std::isinf(value)) return put(out, "inf");
    if (value == 0) return count ? put(out, "0") : put(out, "0.0");
    const Decimal decimal = count ? digits::rounded(value, count) : digits::shortest(value);
    const Figures figures(decimal.whole);
    const int size = figures.significant, point = figures.count + decimal.exponent;
    if (point < -3 || point > (count ? count : 16)) {
        out = figures.copy(out, 0, 1);
        if (size > 1) out = figures.copy(put(out, "."), 1, size - 1);
        out = point > 0 ? put(out, "e+") : put(out, "e-");
        const int power = std::abs(point - 1);
        if (power >= 100) *out++ = Byte('0' + power / 100);
        out[0] = Byte('0' + power / 10 % 10), out[1] = Byte('0' + power % 10);
        return out + 2;
    }
    if (point <= 0) return figures.copy(put(out, "0.000") - 3 - point, 0, size);
    out = figures.copy(out, 0, point);
    if (size > point) return figures.copy(put(out, "."), point, size - point);
    return count ? out : put(out, ".0");
}

Byte* put_complex(Byte* out, double real, double imag, int count) {
    out = put_real(out, real, count);
    if (!std::signbit(imag) || imag != imag) out = put(out, "+");
    return put(put_real(out, imag, count), "j");
}

Byte* put_rounded(Byte* out, Whole value, int) { return put_whole(out, value); }

Byte* put_rounded(Byte* out, double value, int count) {
    if (value != value) return put(out, "-");
    return std::isinf(value) ? put(out, "out of range") : put_real(out, value + 0.0, count);
}

Byte* put_rounded(Byte* out, Complex value, int count) {
    if (value.imag() == 0) return put_rounded(out, value.real(), count);
    if (value != value) return put(out, "-");
    return put_complex(out, value.real() + 0.0, value.imag(), count);
}

Byte* put_exact(Byte* out, Whole value, bool) { return put_whole(out, value); }

Byte* put_exact(Byte* out, double value, bool as_json) {
    return as_json && !std::isfinite(value) ? put(out, "null") : put_real(out, value, 0);
}

Byte* put_exact(Byte* out, Complex value, bool as_json) {
    if (!as_json) return put_complex(out, value.real(), value.imag(), 0);
    if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) return put(out, "null");
    out = put_real(put(out, "{\"re\": "), value.real(), 0);
    return put(put_real(put(out, ", \"im\": "), value.imag(), 0), "}");
}

template <class T>
Index spell_rows(const Buffer<const T>& rows, bool as_json, const Buffer<const Byte>& separator,
                 const Buffer<const Byte>& ending, const Buffer<Byte>& work) {
    const Index height = extent(rows, 0), width = extent(rows, 1);
    const Byte *const glue[] = {separator.data(), ending.data()};
    const Index sizes[] = {length(separator), length(ending)};
    const T* value = rows.data();
    Byte* out = work.data();
    for (Index row = 0; row < height; ++row)
        for (Index column = 0; column < std::max<Index>(width, 1); ++column) {
            if (width) out = put_exact(out, *value++, as_json);
            const bool last = column + 1 >= width;
            for (Index i = 0; i < sizes[last]; ++i) *out++ = glue[last][i];
        }
    return out - work.data();
}

template <class T>
void spell_cells(const Buffer<const T>& values, int count, const Buffer<Byte>& work,
                 const Buffer<std::int32_t>& lengths) {
    const Index size = length(values), room = extent(work, 1);
    for (Index i = 0; i < size; ++i) {
        Byte* cell = work.data() + i * room;
        lengths.data()[i] = std::int32_t(put_rounded(cell, values.data()[i], count) - cell);
    }
}

Index align_cells(const Buffer<const Byte>& cells, const Buffer<const std::int32_t>& lengths,
                  const Buffer<const std::int32_t>& widths, Index run, const Buffer<Byte>& work) {
    constexpr Index usual = 32;
    const Index columns = extent(cells, 0), rows = extent(cells, 1), room = extent(cells, 2);
    const Byte* const texts = cells.data();
    const std::int32_t* const sizes = lengths.data();
    Byte* out = work.data();
    for (Index row = 0; row < rows; ++row) {
        const std::int32_t* width = widths.data() + row / run * columns;
        const Byte* start = out;
        for (Index column = 0, cell = row; column < columns; ++column, cell += rows) {
            const Index size = sizes[cell], gap = 2 + std::max<Index>(0, width[column] - size);
            if (gap <= usual && size <= usual && room >= usual) {
                std::memset(out, ' ', usual);
                std::memcpy(out + gap, texts + cell * room, usual);
            } else {
                std::memset(out, ' ', std::size_t(gap));
                std::memcpy(out + gap, texts + cell * room, std::size_t(size));
            }
            out += gap + size;
        }
        while (out > start && out[-1] == ' ') --out;
        *out++ = '\n';
    }
    return out - work.data();
}

REAL_AND_COMPLEX_KERNEL(spell_rows);
REAL_AND_COMPLEX_KERNEL(spell_cells);
KERNEL(align_cells);
const Registration register_whole_numbers([](nb::module_& module) {
    define(module, "spell_rows", spell_rows<Whole>);
    define(module, "spell_cells", spell_cells<Whole>);
});

}  // namespace
