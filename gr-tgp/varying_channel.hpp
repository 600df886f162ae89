// A channel as a filter whose taps change linearly between knots, with several outputs (branches).
#pragma once

#include "types.hpp"

namespace tgp {

// y[b][m] = sum_d h_m[b][d] x[m + length - 1 - d]. At m = k stride the taps are
// h_m = sum_f weights[k][f] responses[f], and between two such knots they are linear in m.
struct VaryingChannel {
    const float* weights;     // [knot][function], with enough knots to pass the last output
    const Complex* responses; // [function][branch][length]
    Index knots, functions, branches;
    Index length; // odd, so that output m lines up with input m + length / 2
    Index stride;
};

// output[branch][count] = H input, with count + length - 1 inputs.
void filter_varying(const VaryingChannel& channel,
                    const Complex* input,
                    Index count,
                    Complex* output);

// LMMSE for y = H x + n, with `count` outputs per branch. x has zero mean and `variances`, and
// C = H diag(variances) H^H + noise I. It writes each symbol's statistic H^H C^-1 y, which is 0 for
// a variance of 0, and about its gain h^H C^-1 h. Returns the steps that it took.
//
// It stops when a step gains less than `tolerance` times the LMMSE error. Where symbols of unit
// power would hardly notice at that tolerance, it takes the taps as constant between knots.
Index solve_lmmse(const VaryingChannel& channel,
                  const Complex* observed,
                  Index count,
                  const float* variances,
                  float noise,
                  float tolerance,
                  Complex* statistics,
                  float* gains);

} // namespace tgp
