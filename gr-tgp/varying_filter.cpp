#include "varying_filter.hpp"

#include <cstring>

namespace tgp {
namespace {

void set_to_zero(Lanes* values, Index count)
{
    std::memset(static_cast<void*>(values), 0, count * sizeof(Lanes));
}

bool is_zero(const Lanes* values, Index count)
{
    const Floats zero(0.0f);
    return std::none_of(values, values + count, [&](const Lanes& each) {
        return xsimd::any((each.re != zero) | (each.im != zero));
    });
}

// to[i] = sum_f weights[f] rows[f][i], for i < width.
template <int width>
void combine(const Floats* weights, Index count, const float* rows, Index row_size, Floats* to)
{
    Floats sums[width];
    std::fill_n(sums, width, Floats(0.0f));
    for (Index f = 0; f < count; ++f, rows += row_size)
        for (int i = 0; i < width; ++i)
            sums[i] = xsimd::fma(weights[f], Floats(rows[i]), sums[i]);
    std::copy_n(sums, width, to);
}

} // namespace

void VaryingFilter::prepare(const VaryingChannel& channel, Index count, bool is_stepwise)
{
    channel_ = channel, count_ = count, is_stepwise_ = is_stepwise;
    const Index across = channel.stride * float_lanes;
    segments_ = (inputs() + channel.stride + across - 1) / across;
    fft_ = &LaneFft::of_at_least(channel.stride + channel.length - 1);
    const Index size = fft_->size;
    for (auto* buffer : {&input_, &early_, &late_, &total_})
        buffer->resize(size);
    const Index knots = segments_ + !is_stepwise;
    spectra_.resize(knots * channel.branches * size);
    Lanes* to = spectra_.data();
    for (Index knot = 0; knot < knots; ++knot)
        for (Index branch = 0; branch < channel.branches; ++branch, to += size)
            spectrum(knot - (is_stepwise ? 0.5 : 1), branch, 1.0f / size, *fft_, to);
}

void VaryingFilter::spectrum(
    double knot, Index branch, float scale, const LaneFft& fft, Lanes* to) const
{
    const Index functions = channel_.functions, length = channel_.length;
    weights_.resize(functions);
    float* weights = reinterpret_cast<float*>(weights_.data());
    for (Index lane = 0; lane < float_lanes; ++lane) {
        const double at = std::clamp(knot + lane * segments_, 0.0, channel_.knots - 1.0);
        const Index before = std::min(Index(at), channel_.knots - 2);
        const float late = float(at - before) * scale, early = scale - late;
        const float* row = channel_.weights + before * functions;
        for (Index f = 0; f < functions; ++f)
            weights[f * float_lanes + lane] = early * row[f] + late * row[functions + f];
    }
    const float* parts = reinterpret_cast<const float*>(channel_.responses + branch * length);
    const Index row_size = 2 * channel_.branches * length;
    Index d = 0;
    for (; d + 4 <= length; d += 4)
        combine<8>(weights_.data(), functions, parts + 2 * d, row_size, &to[d].re);
    for (; d < length; ++d)
        combine<2>(weights_.data(), functions, parts + 2 * d, row_size, &to[d].re);
    set_to_zero(to + length, fft.size - length);
    fft.forward(to);
}

void VaryingFilter::clear(Striped& sequence) const
{
    sequence.resize(striped_size());
    set_to_zero(sequence.data(), sequence.size());
}

void VaryingFilter::write(const Complex* from, Index count, Striped& to) const
{
    // The items overwrite all but the first stride and the end, which may span several lanes.
    const Index spare = float_lanes * stripe() - count - channel_.stride;
    const Index written = std::max(stripe() - spare, channel_.stride);
    to.resize(striped_size());
    set_to_zero(to.data(), channel_.stride);
    set_to_zero(to.data() + written, to.size() - written);
    for (Index done = 0; done < count;) {
        const Index position = done + channel_.stride, element = position % stripe();
        const Index size = std::min(count - done, stripe() - element);
        write_lane(from + done, size, position / stripe(), &to[element]);
        done += size;
    }
}

void VaryingFilter::read(const Striped& from, Index count, Complex* to) const
{
    for (Index done = 0; done < count;) {
        const Index position = done + channel_.stride, element = position % stripe();
        const Index size = std::min(count - done, stripe() - element);
        read_lane(&from[element], size, position / stripe(), to + done);
        done += size;
    }
}

// A load from one float further on moves every lane down by one.
void VaryingFilter::fill_halo(Striped& sequence, Index size) const
{
    const auto has_next = lane_numbers() < Floats(float_lanes - 1.0f);
    const Floats zero(0.0f);
    Lanes* halo = &sequence[stripe()];
    const float* from = reinterpret_cast<const float*>(sequence.data()) + 1;
    for (Index i = 0; i < size; ++i, from += 2 * float_lanes)
        halo[i] = {xsimd::select(has_next, load(from), zero),
                   xsimd::select(has_next, load(from + float_lanes), zero)};
}

// From the end, since a halo that is longer than a stripe also adds to itself.
void VaryingFilter::fold_halo(Striped& sequence, Index size) const
{
    const Floats zero(0.0f);
    const auto has_previous = lane_numbers() > zero;
    Lanes* to = sequence.data();
    const float* halo = reinterpret_cast<const float*>(to + stripe()) - 1;
    for (Index i = size - 1; i >= 0; --i) {
        const float* from = halo + 2 * float_lanes * i;
        to[i] = to[i] + Lanes{xsimd::select(has_previous, load(from), zero),
                              xsimd::select(has_previous, load(from + float_lanes), zero)};
    }
}

void VaryingFilter::begin_segment(const Striped& x, Index segment)
{
    const Index used = channel_.stride + channel_.length - 1;
    std::copy_n(&x[segment * channel_.stride], used, input_.data());
    set_to_zero(input_.data() + used, fft_->size - used);
    fft_->forward(input_.data());
}

// Calls visit(i, H x) for each output of the segment. H x is zero at a position that has no output.
template <typename Visit>
void VaryingFilter::each_output(Index segment, Index branch, Visit visit)
{
    const Index size = fft_->size, stride = channel_.stride, wrapped = channel_.length - 1;
    const auto through = [&](Index knot, Lanes* to) {
        const Lanes *input = input_.data(), *taps = taps_at(knot, branch);
        for (Index k = 0; k < size; ++k)
            to[k] = input[k] * taps[k];
        fft_->inverse(to);
        return to + wrapped;
    };
    const Lanes* early = through(segment, early_.data());
    const Lanes* late = is_stepwise_ ? early : through(segment + 1, late_.data());

    const Floats zero(0.0f), one(1.0f), count(static_cast<float>(count_)), step(1.0f / stride);
    Floats output = lane_numbers() * float(stripe()) + float((segment - 1) * stride);
    Floats offset = zero;
    for (Index i = 0; i < stride; ++i, output += one, offset += one) {
        Lanes value = early[i];
        value.add(late[i] - value, offset * step);
        const auto exists = (output >= zero) & (output < count);
        visit(i, {xsimd::select(exists, value.re, zero), xsimd::select(exists, value.im, zero)});
    }
}

void VaryingFilter::subtract(Striped& x, Striped* observed)
{
    const Index stride = channel_.stride;
    fill_halo(x, channel_.length - 1);
    for (Index segment = 0; segment < segments_; ++segment) {
        // Often only the pilots are known, and most segments have none.
        if (is_zero(&x[segment * stride], stride + channel_.length - 1))
            continue;
        begin_segment(x, segment);
        for (Index branch = 0; branch < channel_.branches; ++branch) {
            Lanes* y = &observed[branch][segment * stride];
            each_output(segment, branch, [=](Index i, const Lanes& value) { y[i] = y[i] - value; });
        }
    }
}

float VaryingFilter::apply(Striped& x, Striped* outputs)
{
    fill_halo(x, channel_.length - 1);
    Floats energy(0.0f);
    for (Index segment = 0; segment < segments_; ++segment) {
        begin_segment(x, segment);
        for (Index branch = 0; branch < channel_.branches; ++branch) {
            outputs[branch].resize(x.size());
            Lanes* y = &outputs[branch][segment * channel_.stride];
            Floats part(0.0f);
            each_output(segment, branch, [y, &part](Index i, const Lanes& value) {
                y[i] = value, part += real_product(value, value);
            });
            energy += part;
        }
    }
    return sum(energy);
}

void VaryingFilter::apply_adjoint(const Striped* outputs, Striped& to)
{
    const Index size = fft_->size, stride = channel_.stride, wrapped = channel_.length - 1;
    Lanes *part = early_.data(), *total = total_.data();
    // Adds what a knot's taps make of y, whose share is `start` + i `slope` at output i.
    const auto add = [&](const Lanes* y, const Lanes* taps, float start, float slope) {
        set_to_zero(part, wrapped);
        Floats offset(0.0f);
        for (Index i = 0; i < stride; ++i, offset += Floats(1.0f))
            part[wrapped + i] = y[i] * xsimd::fma(offset, Floats(slope), Floats(start));
        set_to_zero(part + wrapped + stride, size - wrapped - stride);
        fft_->forward(part);
        for (Index k = 0; k < size; ++k)
            total[k].add_conj(part[k], taps[k]);
    };
    const float slope = is_stepwise_ ? 0 : 1.0f / stride;
    clear(to);
    for (Index segment = 0; segment < segments_; ++segment) {
        set_to_zero(total, size);
        for (Index branch = 0; branch < channel_.branches; ++branch) {
            const Lanes* y = &outputs[branch][segment * stride];
            add(y, taps_at(segment, branch), 1, -slope);
            if (!is_stepwise_)
                add(y, taps_at(segment + 1, branch), 0, slope);
        }
        fft_->inverse(total);
        Lanes* sums = &to[segment * stride];
        for (Index i = 0; i < stride + wrapped; ++i)
            sums[i] = sums[i] + total[i];
    }
    fold_halo(to, wrapped);
}

// A change d over a stride leaves an error of d^2 / 12. The first and the last stride stand for
// all.
float stepwise_error(const VaryingChannel& channel)
{
    const Index functions = channel.functions, taps = channel.branches * channel.length;
    float total = 0;
    for (const Index knot : {Index(0), channel.knots - 2}) {
        const float* weights = channel.weights + knot * functions;
        for (Index tap = 0; tap < taps; ++tap) {
            Complex change;
            for (Index f = 0; f < functions; ++f)
                change += (weights[functions + f] - weights[f]) * channel.responses[f * taps + tap];
            total += change.real() * change.real() + change.imag() * change.imag();
        }
    }
    return total / 2 / 12;
}

void filter_varying(const VaryingChannel& channel,
                    const Complex* input,
                    Index count,
                    Complex* output)
{
    const FlushDenormals flush;
    VaryingFilter filter;
    filter.prepare(channel, count);
    Striped x;
    filter.write(input, filter.inputs(), x);
    std::vector<Striped> outputs(channel.branches);
    filter.apply(x, outputs.data());
    for (Index b = 0; b < channel.branches; ++b)
        filter.read(outputs[b], count, output + b * count);
}

} // namespace tgp
