// A SoapySDR driver with no radio. What is sent is appended to the file named by TGP_LOOPBACK, with
// its settings in that name plus ".log". A receiver hears the file, then silence.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <thread>

namespace {

using namespace SoapySDR;
using Names = std::vector<std::string>;
constexpr size_t sample_bytes = 8;
constexpr size_t mtu = 3001; // odd, so that no transfer lines up with a burst
constexpr double rate_step = 10e3;

class Loopback : public Device
{
    const std::string path = std::getenv("TGP_LOOPBACK");
    std::ofstream log{path + ".log", std::ios::app}, sent;
    std::ifstream heard;
    double rate = 1e6, frequency = 0;

public:
    size_t getNumChannels(int) const override { return 1; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    Names listAntennas(int, size_t) const override { return {"BAND1", "RX"}; }
    void setAntenna(int, size_t, const std::string& name) override { note("antenna", name); }
    Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setGain(int, size_t, double gain) override { note("gain", gain); }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double to) override
    {
        rate = std::round(to / rate_step) * rate_step;
    }
    double getFrequency(int, size_t) const override { return frequency; }
    void setFrequency(int, size_t, double to, const Kwargs&) override
    {
        note("frequency", frequency = to);
    }
    bool hasHardwareTime(const std::string&) const override { return true; }

    Stream* setupStream(int direction,
                        const std::string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (direction == SOAPY_SDR_TX)
            sent.open(path, std::ios::binary | std::ios::app);
        else
            heard.open(path, std::ios::binary);
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return mtu; }
    int activateStream(Stream*, int, long long, size_t) override { return 0; }
    int deactivateStream(Stream*, int, long long) override { return 0; }

    int
    writeStream(Stream*, const void* const* from, size_t count, int&, long long, long) override
    {
        const size_t taken = std::min(count, mtu);
        sent.write(static_cast<const char*>(from[0]), taken * sample_bytes).flush();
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
        if (const size_t bytes = heard.read(to, count * sample_bytes).gcount())
            return bytes / sample_bytes;
        std::this_thread::sleep_for(std::chrono::duration<double>(count / rate));
        std::fill_n(to, count * sample_bytes, 0);
        return count;
    }

private:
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
