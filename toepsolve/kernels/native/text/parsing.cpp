// Twins: kernels/text/parsing.py
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "binding.hpp"

namespace {

struct Scanner {
    const char *at, *end;

    bool take(char wanted) { return at < end && *at == wanted ? ++at, true : false; }
    bool sees_sign() const { return at < end && (*at == '+' || *at == '-'); }

    // Skips padding other than the delimiter, and says whether there was any.
    bool skip_padding(char delimiter) {
        const char* start = at;
        while (at < end && (*at == ' ' || *at == '\r' || (*at == '\t' && delimiter != '\t'))) ++at;
        return at > start;
    }

    bool read(double& value) {
        if (take('+') && sees_sign()) return false;
#ifdef __cpp_lib_to_chars
        const auto [next, fault] = std::from_chars(at, end, value);
        at = next;
        return fault == std::errc();
#else
        char digits[64] = {}, *next;
        for (int i = 0; i < 63 && at + i < end && std::strchr("0123456789+-.eE", at[i]); ++i)
            digits[i] = at[i];
        value = std::strtod(digits, &next);
        at += next - digits;
        return next > digits;
#endif
    }

    bool read(Complex& value) {
        const bool bracketed = take('(');
        double first, second = 0;
        if (!read(first)) return false;
        if (take('j')) std::swap(first, second);
        else if (sees_sign() && !(read(second) && take('j'))) return false;
        value = {first, second};
        return !bracketed || take(')');
    }
};

template <class T>
Index parse_rows(const Buffer<const std::uint8_t>& text, int separator, const Buffer<T>& rows) {
    const char *start = reinterpret_cast<const char*>(text.data()), delimiter = char(separator);
    Scanner scanner{start, start + length(text)};
    const Index width = extent(rows, 1);
    Index count = 0;
    while (scanner.skip_padding(delimiter), scanner.at < scanner.end) {
        if (scanner.take('\n')) continue;
        if (count == extent(rows, 0)) return -1;
        for (Index column = 0; column < width; ++column) {
            if (!scanner.read(rows.data()[count * width + column])) return -1;
            const bool padded = scanner.skip_padding(delimiter);
            if (column + 1 < width && !(delimiter == ' ' ? padded : scanner.take(delimiter))) return -1;
            scanner.skip_padding(delimiter);
        }
        if (scanner.at < scanner.end && !scanner.take('\n')) return -1;
        ++count;
    }
    return count;
}

// One line's cells into spans; false if it is no row.
bool cut_line(Scanner line, const char* text, char delimiter, Index width, std::uint32_t* spans) {
    const bool spaced = delimiter == ' ';
    const auto is_padding = [](char c) { return c == ' ' || c == '\t' || c == '\r'; };
    bool filled = false, more = true;
    Index column = 0;
    for (; more; ++column) {
        line.skip_padding(delimiter);
        const bool quoted = line.take('"');
        const char* first = line.at;
        while (line.at < line.end && *line.at != '"' &&
               (quoted || !(spaced ? is_padding(*line.at) : *line.at == delimiter)))
            ++line.at;
        const char* last = line.at;
        if (quoted && !line.take('"')) return false;
        while (!quoted && last > first && is_padding(last[-1])) --last;
        const bool padded = line.skip_padding(delimiter);
        more = line.at < line.end;
        if (more && !(spaced ? padded : line.take(delimiter))) return false;
        filled |= last > first;
        if (column < width) {
            spans[2 * column] = std::uint32_t(first - text);
            spans[2 * column + 1] = std::uint32_t(last - text);
        } else if (last > first) {
            return false;
        }
    }
    if (spaced && column != width) return false;
    for (Index i = 2 * column; i < 2 * width; ++i) spans[i] = std::uint32_t(line.end - text);
    return filled;
}

Index cut_cells(const Buffer<const std::uint8_t>& text, int separator,
                const Buffer<std::uint32_t>& spans) {
    const char *start = reinterpret_cast<const char*>(text.data()), *end = start + length(text);
    const Index rows = extent(spans, 0), width = extent(spans, 1);
    const char* at = start;
    for (Index row = 0; row < rows; ++row) {
        const char* stop = std::find(at, end, '\n');
        std::uint32_t* own = spans.data() + 2 * width * row;
        if (!cut_line({at, stop}, start, char(separator), width, own)) {
            std::fill_n(own, 2 * width, 0);
            return row;
        }
        at = stop + (stop < end);
    }
    return rows;
}

double plain_number(const char* cell, Index size, char decimal) {
    char digits[64];
    if (size == 0 || size > Index(sizeof digits)) return NAN;
    if (decimal != '.') {
        for (Index i = 0; i < size; ++i)
            digits[i] = cell[i] == decimal ? '.' : cell[i] == '.' ? ' ' : cell[i];
        cell = digits;
    }
    Scanner scanner{cell, cell + size};
    double value;
    return scanner.read(value) && scanner.at == scanner.end && std::isfinite(value) ? value : NAN;
}

void parse_cells(const Buffer<const std::uint8_t>& text, const Buffer<const std::uint32_t>& spans,
                 const Buffer<const std::int64_t>& columns, int decimal,
                 const Buffer<double>& values) {
    const char* start = reinterpret_cast<const char*>(text.data());
    const Index width = extent(spans, 1), count = length(columns);
    for (Index row = 0; row < extent(spans, 0); ++row)
        for (Index j = 0; j < count; ++j) {
            const std::uint32_t* span = spans.data() + 2 * (row * width + columns.data()[j]);
            values.data()[row * count + j] =
                plain_number(start + span[0], span[1] - span[0], char(decimal));
        }
}

REAL_AND_COMPLEX_KERNEL(parse_rows);
KERNEL(cut_cells);
KERNEL(parse_cells);

}  // namespace
