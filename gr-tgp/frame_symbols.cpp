// The symbols that a frame sends, and those that a receiver knows.
#include "frame_rows.hpp"

namespace tgp {

void data_rows(const FrameLayout& layout, const Complex* symbols, Index threads, Complex* rows)
{
    const Index bins = layout.doppler_bins;
    const RowTransform transform(bins, 1);
    for (Index row = 0; row < layout.rows; ++row)
        std::fill_n(rows + row * layout.columns, layout.strip, Complex());
    along_columns(layout, threads, [&](Index, Index first, Index count, Lanes* room) {
        for (Index bin = 0; bin < bins; ++bin)
            room[bin] = load_first(symbols + bin * layout.data_columns() + first, count);
        transform.apply(room, room + bins);
        for (Index bin = 0; bin < bins; ++bin) {
            for (Index row = layout.first_copy(bin); row < layout.rows; row += bins) {
                const Index at = row * layout.columns + layout.strip + first;
                const Lanes sent = room[bins + bin] * load_first(layout.window + at, count);
                store_first(sent, count, rows + at);
            }
        }
    });
}

void known_symbols(const FrameLayout& layout,
                   const TrainKnowledge& known,
                   Index first,
                   Index count,
                   Complex* means,
                   float* variances)
{
    const Index columns = layout.columns, stop = first + count;
    const Index train_start = -known.first_row * columns;
    const Index train_stop = train_start + (known.pilot_gains.size - 1) * columns + layout.strip;
    const Index begin = std::clamp(train_start, first, stop);
    const Index end = std::clamp(train_stop, begin, stop);
    std::fill_n(means, count, Complex());
    std::fill_n(variances, count, 1.0f);
    std::fill(variances + (begin - first), variances + (end - first), 0.0f);

    for (Index row = (begin - train_start) / columns; begin < end; ++row) {
        const Index start = train_start + row * columns + layout.guard;
        if (start >= end)
            break;
        const Index last = std::min(end, start + layout.pilot.size);
        for (Index time = std::max(begin, start); time < last; ++time)
            means[time - first] = known.pilot_gains.data[row] * layout.pilot.data[time - start];
    }

    Index start = -layout.pitch * columns;
    for (const auto [rows, variance] : {known.previous, known.own, known.next}) {
        const Index from = std::max(first, start), to = std::min(stop, start + layout.size());
        for (Index time = from; rows && time < to; ++time)
            means[time - first] += rows[time - start];
        for (Index time = from; variance > 0 && time < to; ++time)
            variances[time - first] += variance * layout.powers[time - start];
        start += layout.pitch * columns;
    }
}

} // namespace tgp
