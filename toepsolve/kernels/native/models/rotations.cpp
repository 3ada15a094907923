// Twins: kernels/models/rotations.py
#include "binding.hpp"

namespace {

void rotate_in(const Buffer<double>& triangle, const Buffer<double>& rows, double negligible,
               const Buffer<bool>& absorbed) {
    FlushSubnormals flush;
    const Index width = extent(rows, 1), stride = extent(triangle, 1), unknowns = width - 1;
    // All the rows meet one row of the triangle while it is in the cache.
    for (Index j = 0; j < unknowns; ++j) {
        double* pivots = triangle.data() + j * stride;
        for (Index i = 0; i < extent(rows, 0); ++i) {
            double* row = rows.data() + i * width;
            const bool is_new = pivots[j] == 0;
            if (std::abs(row[j]) <= (is_new ? negligible : 0)) continue;
            if (is_new) absorbed.data()[i] = true;
            const double length = std::sqrt(pivots[j] * pivots[j] + row[j] * row[j]);
            const double cosine = pivots[j] / length, sine = row[j] / length;
            const auto turn = [=](double& pivot, double& entry) {
                const double old = pivot;
                pivot = cosine * old + sine * entry;
                entry = cosine * entry - sine * old;
            };
            for (Index k = j; k < unknowns; ++k) turn(pivots[k], row[k]);
            turn(pivots[stride - 1], row[unknowns]);
        }
    }
}

KERNEL(rotate_in);

}  // namespace
