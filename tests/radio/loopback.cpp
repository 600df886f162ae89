// A SoapySDR driver with no radio. What leaves its antenna is appended to the file named by
// TGP_LOOPBACK, and its settings to that name plus ".log". A receiver gets the file, then silence.
// TGP_LOOPBACK_MODEL picks one of `models`, which imitate the limits and faults of real drivers.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <map>
#include <thread>

namespace {

using namespace SoapySDR;
using Names = std::vector<std::string>;
using Clock = std::chrono::steady_clock;
constexpr size_t sample_bytes = 8;
constexpr size_t mtu = 3001; // odd, so that no transfer lines up with a burst

enum class Fault { none, ignores_carrier, ignores_gain, busy, unplugged, hangs };

struct Model {
    RangeList rates{{1e5, 2e7}};
    double clock = 0;   // if not 0, a rate is this over a whole number
    size_t queue = 0;   // samples that wait to be sent in real time, and are dropped at stop
    size_t packet = 1;  // only whole packets of this many samples are sent
    Fault fault = Fault::none;
};

const RangeList whole_megahertz{{1e6, 1e6}, {2e6, 2e6}, {3e6, 3e6}, {8e6, 8e6}};
const RangeList any_rate = Model().rates;
const std::map<std::string, Model> models{
    {"ideal", {}},
    {"hackrf", {whole_megahertz, 0, 15 * 131072, 131072}},
    {"lime", {any_rate, 0, 4194304, 1020}},
    {"airspy", {{{1e7, 1e7}, {2.5e6, 2.5e6}}}},
    {"n210", {any_rate, 100e6}},
    {"pluto", {any_rate, 0, 0, 1, Fault::ignores_carrier}},
    {"fixed-gain", {any_rate, 0, 0, 1, Fault::ignores_gain}},
    {"busy", {any_rate, 0, 0, 1, Fault::busy}},
    {"unplugged", {any_rate, 0, 0, 1, Fault::unplugged}},
    {"hung", {any_rate, 0, 0, 1, Fault::hangs}},
};

const Model& chosen_model()
{
    const char* name = std::getenv("TGP_LOOPBACK_MODEL");
    return models.at(name ? name : "ideal");
}

void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

class Loopback : public Device
{
    const Model& model = chosen_model();
    const std::string path = std::getenv("TGP_LOOPBACK");
    std::ofstream log{path + ".log", std::ios::app}, sent;
    std::ifstream received;
    double rate = 1e6, frequency = 2.45e9, gain = 40;
    std::string queue;
    Clock::time_point next_packet;

public:
    size_t getNumChannels(int) const override { return 1; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    Names listAntennas(int, size_t) const override { return {"BAND1", "RX"}; }
    void setAntenna(int, size_t, const std::string& name) override { note("antenna", name); }
    Range getGainRange(int, size_t) const override { return {0, 60}; }
    double getGain(int, size_t) const override { return gain; }
    void setGain(int, size_t, double to) override
    {
        if (model.fault != Fault::ignores_gain)
            note("gain", gain = 2 * std::floor(to / 2));
    }
    RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 5e7}}; }
    void setBandwidth(int, size_t, double to) override { note("bandwidth", to); }
    RangeList getSampleRateRange(int, size_t) const override { return model.rates; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double to) override
    {
        note("rate", rate = model.clock ? model.clock / std::round(model.clock / to) : to);
    }
    RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 6e9}}; }
    double getFrequency(int, size_t) const override { return frequency; }
    void setFrequency(int, size_t, double to, const Kwargs&) override
    {
        if (model.fault != Fault::ignores_carrier || to > 325e6)
            note("frequency", frequency = to);
    }
    bool hasHardwareTime(const std::string&) const override { return true; }

    Stream* setupStream(int direction,
                        const std::string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (model.fault == Fault::busy)
            throw std::runtime_error("the device is in use");
        if (direction == SOAPY_SDR_TX)
            sent.open(path, std::ios::binary | std::ios::app);
        else
            received.open(path, std::ios::binary);
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return mtu; }
    int activateStream(Stream*, int, long long, size_t) override { return 0; }
    int deactivateStream(Stream*, int, long long) override
    {
        play();
        return 0;
    }

    int
    writeStream(Stream*, const void* const* from, size_t count, int&, long long, long) override
    {
        if (is_gone())
            return SOAPY_SDR_TIMEOUT;
        play();
        size_t taken = std::min(count, mtu);
        if (model.queue)
            taken = std::min(taken, model.queue - queue.size() / sample_bytes);
        if (!taken)
            sleep_for(0.001);
        if (queue.size() < model.packet * sample_bytes) // it was idle
            next_packet = Clock::now() + packet_time();
        queue.append(static_cast<const char*>(from[0]), taken * sample_bytes);
        play();
        return taken;
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long) override
    {
        char* to = static_cast<char*>(buffers[0]);
        count = std::min(count, mtu);
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = 100'250'000'000;
        if (const size_t bytes = received.read(to, count * sample_bytes).gcount())
            return bytes / sample_bytes;
        if (is_gone())
            return SOAPY_SDR_TIMEOUT;
        sleep_for(count / rate);
        std::fill_n(to, count * sample_bytes, 0);
        return count;
    }

private:
    bool is_gone() const
    {
        if (model.fault == Fault::unplugged || model.fault == Fault::hangs)
            sleep_for(model.fault == Fault::hangs ? 1000 : 0.1);
        return model.fault == Fault::unplugged;
    }

    Clock::duration packet_time() const
    {
        return std::chrono::nanoseconds(model.queue ? long(1e9 * model.packet / rate) : 0);
    }

    // Moves the packets whose time has passed from the queue to the file.
    void play()
    {
        const size_t bytes = model.packet * sample_bytes;
        size_t done = 0;
        for (const auto now = Clock::now(); queue.size() - done >= bytes && next_packet <= now;
             next_packet += packet_time())
            done += bytes;
        sent.write(queue.data(), done).flush();
        queue.erase(0, done);
    }

    template <typename T>
    void note(const char* what, const T& value)
    {
        log << what << ' ' << std::fixed << value << std::endl;
    }
};

const Registry registry(
    "loopback",
    [](const Kwargs&) { return KwargsList{{{"driver", "loopback"}}}; },
    [](const Kwargs&) -> Device* { return new Loopback; },
    SOAPY_SDR_ABI_VERSION);

} // namespace
