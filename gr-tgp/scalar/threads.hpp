// Shares the jobs of one kernel call among threads.
#pragma once

#include "../types.hpp"

#include <functional>

namespace tgp {

constexpr Index max_threads = 256;

// Calls job(i) once for each i < jobs, on up to `threads` threads, of which the caller's is one.
// A job must write only what is its own. Then no result depends on the number of threads.
void in_parallel(Index jobs, Index threads, const std::function<void(Index)>& job);

// From now on the calling thread does all its jobs itself, since the other cores have work too.
void work_alone();

} // namespace tgp
