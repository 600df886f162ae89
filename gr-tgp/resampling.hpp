// A signal's values between its samples, by a bank of real filters.
#pragma once

#include "types.hpp"

namespace tgp {

// Row p is for a time p / phases of a sample after a sample. There are phases + 1 rows.
struct FilterBank {
    const float* values; // [phases + 1][length]
    Index phases;
    Index length;     // a multiple of `widest`
    Index margin = 0; // zeros at each end of every row
};

// output[k] = sum_i row[i] input[floor(t) - origin + 1 - length / 2 + i], with the row nearest to
// t = (first + k) step + shifts[k]. `shifts` may be null. The input is zero outside its ends.
void resample(Samples input,
              Index origin,
              const FilterBank& bank,
              double step,
              Index first,
              const double* shifts,
              Complex* output,
              Index count);

// Symbol n is at sample origin + n step, on a carrier of `frequency` cycles per sample.
struct SymbolClock {
    double origin, step, frequency;
};

struct SymbolRuns {
    const std::int64_t* firsts;
    Index count, length, branches;
};

// output[run][b][n]: as `resample` gives it at symbol firsts[run] + n + b / branches, from the
// input (input[i] - dc) exp(-j 2 pi frequency i). It is quicker if the bank has a wide margin.
void sample_symbols(Samples input,
                    Complex dc,
                    const FilterBank& bank,
                    const SymbolClock& clock,
                    const SymbolRuns& runs,
                    Index threads,
                    Complex* output);

struct SampleMoments {
    std::complex<double> mean;
    double power;
};

SampleMoments sample_moments(Samples input);

} // namespace tgp
