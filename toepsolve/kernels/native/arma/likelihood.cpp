// Twins: kernels/arma/likelihood.py
#include "arma/filter.hpp"
#include "binding.hpp"

namespace {

using namespace arma;

// What both kernels are asked: a job is a point, and the series that owns it.
struct Jobs {
    Shape shape;
    const Buffer<const double>& rows;
    const bool* seen;
    const std::int64_t* owners;
    const double* points;
    double stiff_from;
    const double* work;

    Index columns() const { return extent(rows, 1); }
    Index size() const { return extent(rows, 2); }

    template <class T> Data data(const Index* chosen) const {
        Data found{{}, {}, columns(), size()};
        for (int i = 0; i < kModels<T>; ++i) {
            found.rows[i] = rows.data() + owners[chosen[i]] * columns() * size();
            found.seen[i] = seen + owners[chosen[i]] * size();
        }
        return found;
    }
    auto coordinates(const Index* chosen) const {
        return [=](int model, Index i) { return points[chosen[model] * shape.count() + i]; };
    }
};

Shape shape_of(const Buffer<const std::int64_t>& orders, const Buffer<const double>& differences) {
    const std::int64_t* given = orders.data();
    return {given[0], given[1], given[2], given[3], given[4], given[5],
            differences.data(), length(differences) - 1};
}

// Runs task(number, chosen, largest) on the live jobs, a register of them at a time, and again
// in pairs on each one that it finds stiff. The type of `number` is the arithmetic to use.
template <class IsLive, class Task>
void for_each_job(const Jobs& jobs, Index count, IsLive is_live, Task task) {
    for (Index next = 0; next < count;) {
        Index chosen[kLanes];
        int taken = 0;
        for (; next < count && taken < kLanes; ++next)
            if (is_live(next)) chosen[taken++] = next;
        if (!taken) return;
        std::fill(chosen + taken, chosen + kLanes, chosen[taken - 1]);
        double largest[kLanes];
        task(Lanes{}, chosen, largest);
        for (int i = 0; i < taken; ++i)
            if (jobs.stiff_from < HUGE_VAL && !(largest[i] <= jobs.stiff_from))
                task(RealPair{}, chosen + i, largest + i);
    }
}

// Gram and Schmidt on the errors, through their products. Row c of unmixing gives what the
// columns before c leave of it, and energies[c] is the energy of that.
template <class T>
void orthogonalise(const Filter<T>& filter, Index columns, T* products, T* unmixing, T* energies) {
    for (Index c = 0; c < columns; ++c) {
        T* shares = unmixing + c * columns;
        for (Index j = 0; j <= c; ++j) products[j] = filter.weighted_product(c, j);
        shares[c] = constant<T>(1);
        energies[c] = products[c];
        for (Index before = 0; before < c; ++before) {
            const T* earlier = unmixing + before * columns;
            T overlap{};
            for (Index j = 0; j <= before; ++j) overlap = overlap + earlier[j] * products[j];
            const T share = overlap * inverse(energies[before]);
            for (Index j = 0; j <= before; ++j) shares[j] = shares[j] - share * earlier[j];
            energies[c] = energies[c] - share * overlap;
        }
    }
}

bool is_within(const Shape& shape, const double* point, double farthest) {
    for (Index i = 0; i < shape.count(); ++i) {
        const Index seasonal = i - shape.p - shape.q;
        const bool is_ar = i < shape.p || (seasonal >= 0 && seasonal < shape.seasonal_p);
        if (!(std::abs(point[i]) <= (is_ar ? farthest : HUGE_VAL))) return false;
    }
    return true;
}

void arma_likelihood(const Buffer<const std::int64_t>& orders,
                     const Buffer<const double>& differences, const Buffer<const double>& rows,
                     const Buffer<const bool>& seen, double stiff_from, const Buffer<double>& work,
                     double farthest, const Buffer<const std::int64_t>& owners,
                     const Buffer<const bool>& live, const Buffer<const double>& points,
                     const Buffer<double>& heights, const Buffer<double>& gradients,
                     const Buffer<double>& weights) {
    FlushSubnormals flush;
    const Jobs jobs{shape_of(orders, differences), rows, seen.data(), owners.data(),
                    points.data(), stiff_from, work.data()};
    const Shape& shape = jobs.shape;
    const Index columns = jobs.columns(), last = columns - 1, coordinates = shape.count();

    const auto is_live = [&](Index job) {
        if (!live.data()[job]) return false;
        heights.data()[job] = -HUGE_VAL;
        return is_within(shape, points.data() + job * coordinates, farthest);
    };
    for_each_job(jobs, length(live), is_live, [&](auto number, const Index* chosen, double* largest) {
        using T = decltype(number);
        Arena<T> arena(jobs.work);
        Model<T> model(shape, jobs.coordinates(chosen), arena);
        const Data data = jobs.data<T>(chosen);
        Filter<T> filter(shape, model, data, arena);
        filter.run();
        typename Filter<T>::Totals totals[kModels<T>];
        filter.add_up(totals);
        T *unmixing = arena.take(columns * columns), *energies = arena.take(columns);
        orthogonalise(filter, columns, arena.take(columns), unmixing, energies);

        const T counts = of_each<T>([&](int i) { return totals[i].count - shape.diffuse; });
        T* scales = arena.take(columns);
        for (Index c = 0; c < shape.diffuse; ++c) scales[c] = inverse(energies[c]);
        scales[last] = counts * inverse(energies[last]);
        filter.pull_back(unmixing, scales);
        const T* descent = model.gradient(arena);

        for (int i = 0; i < kModels<T>; ++i) {
            const Index job = chosen[i];
            const double count = of_model(counts, i);
            double cost = count * (std::log(2 * M_PI * of_model(energies[last], i) / count) + 1);
            cost += totals[i].log_det;
            for (Index c = 0; c < shape.diffuse; ++c) cost += std::log(of_model(energies[c], i));
            largest[i] = totals[i].largest;
            bool is_sound = std::isfinite(cost) && std::isfinite(largest[i]);
            for (Index j = 0; j < coordinates; ++j)
                is_sound = is_sound && std::isfinite(of_model(descent[j], i));
            heights.data()[job] = is_sound ? -cost / 2 : -HUGE_VAL;
            for (Index j = 0; j < coordinates; ++j)
                gradients.data()[job * coordinates + j] = is_sound ? -of_model(descent[j], i) : 0;
            for (Index c = 0; c < last; ++c)
                weights.data()[job * last + c] =
                    is_sound ? -of_model(unmixing[last * columns + c], i) : 0;
        }
    });
}

void arma_errors(const Buffer<const std::int64_t>& orders, const Buffer<const double>& differences,
                 const Buffer<const double>& rows, const Buffer<const bool>& seen,
                 double stiff_from, const Buffer<double>& work,
                 const Buffer<const std::int64_t>& owners, const Buffer<const double>& points,
                 const Buffer<double>& errors, const Buffer<double>& variances,
                 const Buffer<double>& shifts) {
    FlushSubnormals flush;
    const Jobs jobs{shape_of(orders, differences), rows, seen.data(), owners.data(),
                    points.data(), stiff_from, work.data()};
    const Index columns = jobs.columns(), size = jobs.size();

    const auto always = [](Index) { return true; };
    for_each_job(jobs, length(owners), always, [&](auto number, const Index* chosen, double* largest) {
        using T = decltype(number);
        Arena<T> arena(jobs.work);
        Model<T> model(jobs.shape, jobs.coordinates(chosen), arena);
        const Data data = jobs.data<T>(chosen);
        Filter<T> filter(jobs.shape, model, data, arena);
        filter.run();
        typename Filter<T>::Totals totals[kModels<T>];
        filter.add_up(totals);
        for (int i = 0; i < kModels<T>; ++i) {
            largest[i] = totals[i].largest;
            double* own = errors.data() + chosen[i] * columns * size;
            for (Index t = 0; t < size; ++t) {
                variances.data()[chosen[i] * size + t] = of_model(filter.column(t)[0], i);
                for (Index c = 0; c < columns; ++c)
                    own[c * size + t] = of_model(filter.errors_of(c)[t], i);
            }
        }
        if (!length(shifts)) return;
        filter.smooth([&](Index c, Index t, T shift) {
            for (int i = 0; i < kModels<T>; ++i)
                shifts.data()[(chosen[i] * columns + c) * size + t] = of_model(shift, i);
        });
    });
}

KERNEL(arma_likelihood);
KERNEL(arma_errors);

}  // namespace
