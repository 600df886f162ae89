#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include <unistd.h>

namespace tgp {
namespace {

// A thread stays awake for this long before it sleeps, since waking it takes as long as a small
// job. Longer would waste more of a core between frames.
constexpr std::chrono::microseconds patience(300);

template <typename Test>
void poll(Test is_ready)
{
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!is_ready() && std::chrono::steady_clock::now() < deadline)
        std::this_thread::yield();
}

// The jobs of one caller. It waits only for jobs that have begun, so a helper that gets no core
// delays nothing.
class JobQueue
{
public:
    void run(Index jobs, Index helpers, const std::function<void(Index)>& job)
    {
        std::unique_lock lock(mutex_);
        job_ = &job, next_ = 0, end_ = jobs, seats_ = helpers, unfinished_ = jobs;
        ++calls_;
        has_jobs_.notify_all();
        work(lock, true);
        lock.unlock();
        poll([&] { return !unfinished_; });
        lock.lock();
        is_done_.wait(lock, [&] { return !unfinished_; });
        if (error_)
            std::rethrow_exception(std::exchange(error_, nullptr));
    }

    void help()
    {
        for (Index seen = 0;;) {
            poll([&] { return calls_ != seen; });
            std::unique_lock lock(mutex_);
            has_jobs_.wait(lock, [&] { return is_closed_ || calls_ != seen; });
            if (is_closed_)
                return;
            seen = calls_;
            if (seats_-- > 0)
                work(lock, false);
        }
    }

    void close()
    {
        const std::lock_guard lock(mutex_);
        is_closed_ = true;
        has_jobs_.notify_all();
    }

private:
    // The caller takes jobs from the front and helpers from the back. A part of a frame then tends
    // to stay in one core's cache from call to call.
    void work(std::unique_lock<std::mutex>& lock, bool is_caller)
    {
        while (next_ < end_) {
            const Index index = is_caller ? next_++ : --end_;
            std::exception_ptr error;
            lock.unlock();
            try {
                (*job_)(index);
            } catch (...) {
                error = std::current_exception();
            }
            lock.lock();
            if (error)
                error_ = error;
            if (!--unfinished_)
                is_done_.notify_one();
        }
    }

    std::mutex mutex_;
    std::condition_variable has_jobs_, is_done_;
    const std::function<void(Index)>* job_ = nullptr;
    Index next_ = 0, end_ = 0, seats_ = 0;
    std::atomic<Index> calls_ = 0, unfinished_ = 0;
    std::exception_ptr error_;
    bool is_closed_ = false;
};

// Each calling thread has helpers of its own, which end with it.
struct Helpers {
    std::shared_ptr<JobQueue> queue = std::make_shared<JobQueue>();
    Index count = 0;
    pid_t process = getpid();

    ~Helpers()
    {
        if (process == getpid())
            queue->close();
    }

    void hire(Index wanted)
    {
        // A fork has none of the helpers, and waking them would hang. Their copies of the pointer
        // keep the old queue from being destroyed.
        if (process != getpid())
            queue = std::make_shared<JobQueue>(), count = 0, process = getpid();
        try {
            for (; count < wanted; ++count)
                std::thread([queue = queue] { queue->help(); }).detach();
        } catch (const std::system_error&) {
            // The system allows no more threads. Those that exist do all the jobs.
        }
    }
};

thread_local bool is_alone = false;

} // namespace

void work_alone() { is_alone = true; }

void in_parallel(Index jobs, Index threads, const std::function<void(Index)>& job)
{
    const Index wanted = std::min({jobs, threads, max_threads}) - 1;
    if (wanted < 1 || is_alone) {
        for (Index index = 0; index < jobs; ++index)
            job(index);
        return;
    }
    thread_local Helpers helpers;
    helpers.hire(wanted);
    helpers.queue->run(jobs, wanted, job);
}

} // namespace tgp
