// Twins: kernels/extended/schur_bounds.py
#include "binding.hpp"

namespace {

// Unlike std::max, it passes on a NaN from either side.
INLINE double worse(double a, double b) { return a > b || a != a ? a : b; }

template <class T>
void schur_bounds(const Buffer<const T>& coefficients, const Buffer<const double>& sizes,
                  const Buffer<const double>& lengths, const Buffer<const double>& units,
                  bool with_coefficients, const Buffer<double>& bounds) {
    const Index count = extent(coefficients, 1);
    const T *errors = coefficients.data(), *forwards = errors + count, *backwards = forwards + count;
    const double *lower = sizes.data(), *upper = lower + count, *roundings = units.data();
    const double *left = lengths.data(), *right = left + count;
    const double *forward_solution = right + count, *backward_solution = forward_solution + count;
    double *relative = bounds.data(), *changes = relative + count;

    const auto keep = [&](Index m, double miss, double error, double moved) {
        const double bound = worse(miss == 0 ? 0 : miss / error, moved);
        relative[m] = bound == bound && error < HUGE_VAL ? bound : HUGE_VAL;
    };
    double error = std::abs(errors[0]), spread = lower[0] * upper[0] / error, inherited = 0;
    changes[0] = roundings[0] * spread;
    keep(0, roundings[0] * (lower[0] + upper[0]), error, 0);
    for (Index m = 1; m < count; ++m) {
        const double forward = std::abs(forwards[m - 1]), backward = std::abs(backwards[m - 1]);
        const double terms = error * (1 + forward * backward), old_spread = spread;
        error = std::abs(errors[m]);
        spread = lower[m] * upper[m] / error;
        const double mixed = lower[m - 1] * upper[m] + upper[m - 1] * lower[m];
        const double rotation = (1 + std::max(forward, backward)) * mixed;
        const double scaling = terms * std::min(old_spread, spread);
        const double before = changes[m - 1], own = roundings[m] * terms;
        changes[m] = before + roundings[m] * (old_spread + (rotation + scaling) / error);
        const double moved = before * worse(left[m] * forward_solution[m - 1] / std::max(forward, 1.0),
                                            right[m] * backward_solution[m - 1] / std::max(backward, 1.0));
        keep(m, before * left[m] * right[m] + own, error, with_coefficients ? moved + inherited : 0);
        inherited += own / error;
    }
}

REAL_AND_COMPLEX_KERNEL(schur_bounds);

}  // namespace
