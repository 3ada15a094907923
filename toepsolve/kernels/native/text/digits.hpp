// The decimal digits of a positive, finite double.
//
// The number is scaled by a power of ten to 17 or 18 whole digits, in fixed point with 64 bits of
// fraction and an error below 2^-55. Where that leaves a rounding in doubt, as at an exact tie, the
// C library decides. std::to_chars is slower, and older macOS libraries lack it for doubles.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace digits {

using Word = std::uint64_t;
__extension__ typedef unsigned __int128 Fixed;

// whole * 10^exponent.
struct Decimal {
    Word whole;
    int exponent;
};

// 10^q is mantissa * 2^exponent, with a mantissa of 124 bits.
struct Powers {
    static constexpr int reach = 345;
    Fixed mantissa[2 * reach + 1] = {};
    int exponent[2 * reach + 1] = {};
    Word small[20] = {1};

    constexpr Powers() {
        constexpr Fixed top = Fixed(1) << 124;
        mantissa[reach] = top / 2, exponent[reach] = -123;
        for (int q = 1; q <= reach; ++q) {
            const int up = reach + q, down = reach - q;
            const Fixed larger = mantissa[up - 1] * 10, smaller = mantissa[down + 1] * 16 / 10;
            const int grown = larger >> 3 < top ? 3 : 4, shrunk = smaller < top ? 0 : 1;
            mantissa[up] = larger >> grown, exponent[up] = exponent[up - 1] + grown;
            mantissa[down] = smaller >> shrunk, exponent[down] = exponent[down + 1] - 4 + shrunk;
        }
        for (int q = 1; q < 20; ++q) small[q] = 10 * small[q - 1];
    }
};
inline constexpr Powers powers;

// Far above the error of a scaled number.
constexpr Word doubt = Word(1) << 24;

// The number is value * 10^exponent. What lies within below and above of it reads back as it.
struct Scaled {
    Fixed value, below, above;
    int exponent;
};

inline Scaled scaled(double number) {
    Word bits;
    std::memcpy(&bits, &number, sizeof bits);
    const int biased = int(bits >> 52);
    const Word fraction = bits & ((Word(1) << 52) - 1);
    const Word significand = biased ? fraction | Word(1) << 52 : fraction;
    const int spare = __builtin_clzll(significand), binary = (biased ? biased : 1) - 1012 - spare;
    // 78913 / 2^18 is log10(2) closely enough for every double.
    const int exponent = (binary * 78913 >> 18) - 16, entry = Powers::reach - exponent;
    const Fixed power = powers.mantissa[entry], top = significand << spare;
    const int shift = -(binary + 65 + powers.exponent[entry]);
    const Fixed value = (top * Word(power >> 64) + (top * Word(power) >> 64)) >> shift;
    const Fixed above = power >> (shift + 65 - spare);
    // The doubles below a power of two are half as far apart.
    return {value, !fraction && biased > 1 ? above / 2 : above, above, exponent};
}

inline Decimal by_library(double number, int count, bool* reads_back = nullptr) {
    char text[40];
    std::snprintf(text, sizeof text, "%.*e", count - 1, number);
    if (reads_back) *reads_back = std::strtod(text, nullptr) == number;
    Word whole = 0;
    const char* at = text;
    for (; *at != 'e'; ++at)
        if (*at >= '0' && *at <= '9') whole = 10 * whole + Word(*at - '0');
    return {whole, std::atoi(at + 1) - count + 1};
}

// Rounds value / 10^dropped, given its whole part. Returns false if it is too near a tie to tell.
inline bool round_off(Fixed value, int dropped, Word& whole) {
    const Word unit = powers.small[dropped];
    const Fixed rest = value - (Fixed(whole * unit) << 64), half = Fixed(unit) << 63;
    whole += rest > half;
    return rest - half + doubt > 2 * doubt;
}

// To count significant digits, at most 16.
inline Decimal rounded(double number, int count) {
    const Scaled s = scaled(number);
    Word whole = Word(s.value >> 64);
    const int dropped = 17 + (whole >= powers.small[17]) - count;
    whole /= powers.small[dropped];
    if (!round_off(s.value, dropped, whole)) return by_library(number, count);
    return {whole, s.exponent + dropped};
}

// The fewest digits that read back as the number, and of those the nearest.
inline Decimal shortest(double number) {
    const Scaled s = scaled(number);
    const Fixed least = s.value - s.below, most = s.value + s.above;
    // The candidates are low + 1 to high.
    Word low = Word(least >> 64), high = Word(most >> 64), whole = Word(s.value >> 64);
    int dropped = 0;
    for (; high / 10 > low / 10; ++dropped) high /= 10, low /= 10, whole /= 10;
    const bool ends_are_clear = Word(least) + doubt > 2 * doubt && Word(most) + doubt > 2 * doubt;
    if (round_off(s.value, dropped, whole) && ends_are_clear)
        return {whole > low ? whole : low + 1, s.exponent + dropped};
    for (int count = 15;; ++count) {
        bool reads_back;
        const Decimal decimal = by_library(number, count, &reads_back);
        if (reads_back || count == 17) return decimal;
        // Below a power of two the nearest may fail, and the next one up serve.
        char text[40];
        std::snprintf(text, sizeof text, "%llue%d", decimal.whole + 1ULL, decimal.exponent);
        if (std::strtod(text, nullptr) == number) return {decimal.whole + 1, decimal.exponent};
    }
}

}  // namespace digits
