// Twins: kernels/arma/climb.py
#include "binding.hpp"

namespace {

// As in the twin, which gives the reasons.
constexpr double kFirstStep = 0.25, kLongestStep = 1, kEnoughGain = 1e-4, kLevelSlope = 0.9;
constexpr double kLeastCut = 0.1, kMostCut = 0.5, kStretch = 2, kRounding = 1e-14;
constexpr double kArrivedHeight = 0.01;

struct Climber {
    Index count;
    double *trial, *point, *gradient, *inverse, &height;

    // Along the move from its point to its trial.
    double slope(const double* some_gradient) const {
        double sum = 0;
        for (Index i = 0; i < count; ++i) sum += some_gradient[i] * (trial[i] - point[i]);
        return sum;
    }

    void learn_curvature(const double* new_gradient, double bend, double* image) {
        if (!(bend > 0)) {
            for (Index i = 0; i < count * count; ++i) inverse[i] *= kStretch;
            return;
        }
        double expected = 0;
        for (Index i = 0; i < count; ++i) {
            image[i] = 0;
            for (Index j = 0; j < count; ++j)
                image[i] += inverse[i * count + j] * (gradient[j] - new_gradient[j]);
            expected += image[i] * (gradient[i] - new_gradient[i]);
        }
        for (Index i = 0; i < count; ++i)
            for (Index j = 0; j < count; ++j) {
                const double move_i = trial[i] - point[i], move_j = trial[j] - point[j];
                inverse[i * count + j] += ((1 + expected / bend) * move_i * move_j -
                                           move_i * image[j] - image[i] * move_j) / bend;
            }
    }

    // Sets the next trial, and returns the gain that a whole step is expected to bring.
    double aim(double longest, double* direction) {
        double gain = 0, length = longest;
        for (Index i = 0; i < count; ++i) {
            direction[i] = dot(inverse + i * count, static_cast<const double*>(gradient), count);
            gain += direction[i] * gradient[i] / 2;
            length = std::max(length, std::abs(direction[i]));
        }
        for (Index i = 0; i < count; ++i) trial[i] = point[i] + direction[i] * (longest / length);
        return gain;
    }

    // Whether it goes on.
    bool step(double found, const double* new_gradient, double tolerance, double* work) {
        const bool is_first = height == -HUGE_VAL;
        if (is_first && found == -HUGE_VAL) return false;
        if (!is_first) {
            const double before = slope(gradient), after = slope(new_gradient), gain = found - height;
            const bool has_levelled =
                gain >= -kRounding * std::abs(height) && std::abs(after) <= kLevelSlope * before;
            if (!(gain >= kEnoughGain * before || has_levelled)) {
                const double cut = std::clamp(before / (2 * (before - gain)), kLeastCut, kMostCut);
                for (Index i = 0; i < count; ++i) trial[i] = point[i] + cut * (trial[i] - point[i]);
                return cut * before > tolerance;
            }
            learn_curvature(new_gradient, before - after, work);
        }
        height = found;
        std::copy_n(trial, count, point);
        std::copy_n(new_gradient, count, gradient);
        return aim(is_first ? kFirstStep : kLongestStep, work) > tolerance;
    }

    bool is_at(const Climber& other, double near) const {
        const double lead = other.height - height;
        if (!(lead >= 0 && lead < kArrivedHeight)) return false;
        for (Index i = 0; i < count; ++i)
            if (!(std::abs(point[i] - other.point[i]) < near)) return false;
        return true;
    }
};

Index climb_step(const Buffer<const double>& found_heights,
                 const Buffer<const double>& found_gradients, double tolerance, double near,
                 const Buffer<const std::int64_t>& owners, const Buffer<bool>& live,
                 const Buffer<double>& trials, const Buffer<double>& points,
                 const Buffer<double>& heights, const Buffer<double>& gradients,
                 const Buffer<double>& inverses, const Buffer<double>& work) {
    const Index climbers = length(live), count = extent(points, 1);
    const auto climber = [&](Index i) {
        return Climber{count, trials.data() + i * count, points.data() + i * count,
                       gradients.data() + i * count, inverses.data() + i * count * count,
                       heights.data()[i]};
    };
    Index going = 0;
    for (Index i = 0, first_of_owner = 0; i < climbers; ++i) {
        const std::int64_t owner = owners.data()[i];
        if (owner != owners.data()[first_of_owner]) first_of_owner = i;
        if (!live.data()[i]) continue;
        Climber own = climber(i);
        bool goes_on = own.step(found_heights.data()[i], found_gradients.data() + i * count,
                                tolerance, work.data());
        for (Index j = first_of_owner; goes_on && j < climbers && owners.data()[j] == owner; ++j)
            goes_on = j == i || !own.is_at(climber(j), near);
        live.data()[i] = goes_on;
        going += goes_on;
    }
    return going;
}

KERNEL(climb_step);

}  // namespace
