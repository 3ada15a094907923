// Twins: kernels/models/channels.py
#include "binding.hpp"
#include "numerics/transform.hpp"

namespace {

// The work buffer as a run of spectra. The first is that of 1, and the second is scratch.
template <class T> struct Spectra : Fourier<T> {
    Split* unit;
    Index size, stride, capacity;

    Spectra(const Buffer<const double>& roots, Index period, const Buffer<double>& work)
        : Fourier<T>{roots.data(), period},
          unit(aligned<Split>(work.data())),
          size(this->registers()),
          // Spectra a power of two apart would compete for the same lines of the cache.
          stride(size + 1),
          capacity((length(work) - 8) / (2 * kLanes * stride) - 2) {
        std::fill_n(unit, size, broadcast(Complex(1)));
    }

    Split* operator[](Index index) const { return unit + (index + 2) * stride; }

    // Transform samples first..stop-1 of each row, into the spectra from index on.
    void take(const Buffer<const T>& rows, Index first, Index stop, Index index) const {
        const Index samples = extent(rows, 1), low = std::clamp<Index>(first, 0, samples);
        const Index count = std::clamp(stop, low, samples) - low;
        for (Index row = 0; row < extent(rows, 0); ++row)
            this->transform(rows.data() + row * samples + low, count, count ? low - first : 0,
                            (*this)[index + row]);
    }

    void give(Term term, Index offset, T* out, Index count) const {
        this->restore(term, Term{}, unit + stride, offset, out, count);
    }

    // The first coefficients of the spectra from index on, one for each line of sums.
    void give_each(Index index, const Buffer<T>& sums) const {
        const Index lags = extent(sums, 2);
        for (Index line = 0; line < length(sums) / lags; ++line)
            give({unit, (*this)[index + line]}, 0, sums.data() + line * lags, lags);
    }

    // sum += the products of count pairs of spectra, which follow a and b at these steps.
    template <bool conjugated>
    void add_products(Split* sum, const Split* a, Index a_step, const Split* b, Index b_step,
                      Index count) const {
        a_step *= stride, b_step *= stride;
        for (Index i = 0; i < size; i += 4) {
            Split totals[4];
            for (int j = 0; j < 4; ++j) totals[j] = sum[i + j];
            for (Index pair = 0; pair < count; ++pair)
                for (int j = 0; j < 4; ++j) {
                    const Split left = a[pair * a_step + i + j];
                    totals[j] = add_product(totals[j], conjugated ? conjugate(left) : left,
                                            b[pair * b_step + i + j]);
                }
            for (int j = 0; j < 4; ++j) sum[i + j] = totals[j];
        }
    }
};

// Filters each block into out, and then calls finish(m, first, count) for each row of it. The
// spectra are the M K filters', the block's K, and one that is free again by then.
template <class T, class Finish>
void filter_blocks(const Spectra<T>& spectra, const Buffer<const T>& taps,
                   const Buffer<const T>& signals, Index lead, Index start, Index stop,
                   const Buffer<T>& out, Finish finish) {
    const Index filters = extent(taps, 0), channels = extent(taps, 1), order = extent(taps, 2);
    const Index block = filters * channels, hop = spectra.period - order + 1;
    Split* sum = spectra[block + channels];
    for (Index pair = 0; pair < block; ++pair)
        spectra.transform(taps.data() + pair * order, order, 0, spectra[pair]);
    for (Index first = start; first < stop; first += hop) {
        const Index count = std::min(hop, stop - first);
        spectra.take(signals, first + lead - order + 1, first + lead + hop, block);
        for (Index m = 0; m < filters; ++m) {
            Term term{spectra[m * channels], spectra[block]};
            if (channels > 1) {
                std::fill_n(sum, spectra.size, Split{});
                spectra.template add_products<false>(sum, term.filter, 1, term.signal, 1, channels);
                term = {spectra.unit, sum};
            }
            spectra.give(term, order - 1, out.data() + m * extent(out, 1) + first, count);
            finish(m, first, count);
        }
    }
}

template <class T>
void filter_channels(const Buffer<const double>& table, Index period, const Buffer<const T>& taps,
                     const Buffer<const T>& signals, Index lead, const Buffer<double>& work,
                     Index start, Index stop, const Buffer<T>& out) {
    FlushSubnormals flush;
    filter_blocks(Spectra<T>(table, period, work), taps, signals, lead, start, stop, out,
                  [](Index, Index, Index) {});
}

template <class T>
void correlate_residuals(const Buffer<const double>& table, Index period,
                         const Buffer<const T>& taps, const Buffer<const T>& signals, Index lead,
                         const Buffer<const T>& targets, const Buffer<double>& work, Index start,
                         Index stop, const Buffer<T>& residuals, const Buffer<T>& sums) {
    FlushSubnormals flush;
    const Spectra<T> spectra(table, period, work);
    const Index channels = extent(taps, 1), pairs = extent(taps, 0) * channels;
    const Index spare = pairs + channels, totals = spare + 1;
    std::fill(spectra[totals], spectra[totals + pairs], Split{});
    const auto correlate = [&](Index m, Index first, Index count) {
        const T* target = targets.data() + m * extent(targets, 1) + first;
        T* residual = residuals.data() + m * extent(residuals, 1) + first;
        for (Index i = 0; i < count; ++i) residual[i] = target[i] - residual[i];
        spectra.transform(residual, count, 0, spectra[spare]);
        for (Index k = 0; k < channels; ++k)
            spectra.template add_products<true>(spectra[totals + m * channels + k], spectra[spare],
                                                0, spectra[pairs + k], 0, 1);
    };
    filter_blocks(spectra, taps, signals, lead, start, stop, residuals, correlate);
    spectra.give_each(totals, sums);
}

template <class T>
void correlate_channels(const Buffer<const double>& table, Index period,
                        const Buffer<const T>& patterns, const Buffer<const T>& signals, Index lead,
                        const Buffer<double>& work, Index start, Index stop, const Buffer<T>& sums) {
    FlushSubnormals flush;
    const Spectra<T> spectra(table, period, work);
    const Index rows = extent(sums, 0), channels = extent(sums, 1), lags = extent(sums, 2);
    const Index pairs = rows * channels, step = rows + channels, hop = period - lags + 1;
    std::fill(spectra[0], spectra[pairs], Split{});
    for (Index first = start; first < stop;) {
        Index blocks = 0;
        for (; pairs + (blocks + 1) * step <= spectra.capacity && first < stop; first += hop) {
            const Index place = pairs + blocks++ * step;
            spectra.take(patterns, first, std::min(first + hop, stop), place);
            spectra.take(signals, first + lead, first + lead + period, place + rows);
        }
        if (!blocks) return;
        for (Index pair = 0; pair < pairs; ++pair)
            spectra.template add_products<true>(spectra[pair], spectra[pairs + pair / channels], step,
                                                spectra[pairs + rows + pair % channels], step, blocks);
    }
    spectra.give_each(0, sums);
}

REAL_AND_COMPLEX_KERNEL(filter_channels);
REAL_AND_COMPLEX_KERNEL(correlate_channels);
REAL_AND_COMPLEX_KERNEL(correlate_residuals);

}  // namespace
