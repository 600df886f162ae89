#include "fft.hpp"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <stdexcept>
#include <tuple>

namespace tgp {
namespace {

template <typename T>
struct Fftw;

template <>
struct Fftw<float> {
    using Plan = fftwf_plan;
    using Item = fftwf_complex;
    static constexpr auto plan = fftwf_plan_dft_1d;
    static constexpr auto execute = fftwf_execute_dft;
    static constexpr auto alignment_of = fftwf_alignment_of;
};

template <>
struct Fftw<double> {
    using Plan = fftw_plan;
    using Item = fftw_complex;
    static constexpr auto plan = fftw_plan_dft_1d;
    static constexpr auto execute = fftw_execute_dft;
    static constexpr auto alignment_of = fftw_alignment_of;
};

// GNU Radio's blocks share FFTW's one planner with us, and their lock is not ours. They set it up
// for threads, which must come before its first plan, or it would refuse their stored wisdom.
[[maybe_unused]] const bool is_planner_ready = [] {
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
    fftw_make_planner_thread_safe();
    return true;
}();

template <typename T>
void transform(Direction direction, Index size, const std::complex<T>* from, std::complex<T>* to)
{
    using Api = Fftw<T>;
    using Key = std::tuple<Index, Direction, bool>;
    auto* input = reinterpret_cast<typename Api::Item*>(const_cast<std::complex<T>*>(from));
    auto* output = reinterpret_cast<typename Api::Item*>(to);
    const bool is_aligned = !Api::alignment_of(*input) && !Api::alignment_of(*output);
    const Key key{size, direction, is_aligned};

    thread_local std::map<Key, typename Api::Plan> seen;
    auto& plan = seen[key];
    if (!plan) {
        // Never freed, since a block's thread may still run while the process exits.
        static auto& plans = *new std::map<Key, typename Api::Plan>;
        static auto& mutex = *new std::mutex;
        const std::lock_guard lock(mutex);
        auto& shared = plans[key];
        // A measured plan would be a little quicker, but its rounding would differ from run to run.
        const unsigned flags = FFTW_ESTIMATE | (is_aligned ? 0 : FFTW_UNALIGNED);
        if (!shared && size <= INT32_MAX)
            shared = Api::plan(int(size), input, output, int(direction), flags);
        if (!(plan = shared))
            throw std::length_error("FFTW has no transform of this size");
    }
    Api::execute(plan, input, output);
}

} // namespace

void fft(Direction direction, Index size, const Complex* from, Complex* to)
{
    transform(direction, size, from, to);
}

void fft(Direction direction,
         Index size,
         const std::complex<double>* from,
         std::complex<double>* to)
{
    transform(direction, size, from, to);
}

Index fast_fft_size(Index least)
{
    for (Index power = 1;; power *= 2)
        for (const Index factor : {4, 5, 6})
            if (factor * power >= least)
                return factor * power;
}

} // namespace tgp
