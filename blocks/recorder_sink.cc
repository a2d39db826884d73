// roomtail_recorder: a tagged stream to SigMF.
#include <algorithm>
#include <filesystem>

#include <roomtail/recorder.h>

#include "tagged_sink.h"

namespace gr::roomtail
{
namespace
{

std::string without_sigmf_ending(std::filesystem::path name)
{
    if (name.extension() == ".sigmf-meta" || name.extension() == ".sigmf-data")
        name.replace_extension();
    return name;
}

// Whether floats are a 16-bit converter's steps, of 1/32768 or of UHD's 1/32767.
bool are_steps(const float *from, const float *to)
{
    return std::all_of(from, to, [](float value) {
        float size = std::abs(value), steps = size <= 1 ? CI16_FULL_SCALE * size : 0;
        return size <= 1 && std::abs(steps - std::rint(steps)) <= 2 * size;
    });
}

class recorder_impl : public recorder, public tagged_sink
{
  public:
    recorder_impl(const stream_settings &stream, const std::string &name,
                  const std::string &description, bool overwrite, bool real_time,
                  double max_duration_s)
        : gr::block("recorder", stream_of(stream.item_type), no_stream()),
          tagged_sink(stream, false), stem(without_sigmf_ending(name)), description(description)
    {
        roomtail_recorder_defaults(&settings);
        settings.description = description.empty() ? nullptr : this->description.c_str();
        settings.overwrite = overwrite;
        settings.real_time = real_time;
        settings.max_duration_s = given_or(max_duration_s, INFINITY);
        open();
    }

    std::string failure() override
    {
        std::lock_guard lock(settings_mutex);
        return failure_text;
    }

  private:
    void open()
    {
        settings.rate_hz = rate_hz;
        std::string name = part == 1 ? stem : stem + "-" + std::to_string(part);
        files =
            create(roomtail_recorder_create, roomtail_recorder_destroy, name.c_str(), &settings);
        if (part > 1)
            d_logger->warn("the recording goes on in {}", name);
    }

    void fail(const std::string &reason)
    {
        if (reason != failure_text)
            d_logger->error("{}", reason);
        failure_text = reason;
    }

    // Once it does, it stays so. Zeros at the start do not show what is to come.
    bool needs_floats(const roomtail_buffer &buffer) const
    {
        if (buffer.format != ROOMTAIL_CF32)
            return false;
        const auto *from = static_cast<const float *>(buffer.samples),
                   *to = from + 2 * buffer.count;
        return settings.floats || unscaled || !are_steps(from, to) ||
               (!used && std::count(from, to, 0.0F) == to - from);
    }

    void take(const roomtail_buffer &buffer) override
    try {
        if (over)
            return;
        bool floats = needs_floats(buffer);
        if (!files || rate_hz != settings.rate_hz || floats != settings.floats ||
            unscaled != settings.unscaled) {
            conclude(false);
            settings.floats = floats;
            settings.unscaled = unscaled;
            open();
        }
        roomtail_recorder_write(files.get(), &buffer);
        used = true;
        roomtail_recorder_status status;
        roomtail_recorder_get_status(files.get(), &status);
        over = status.ending.result != ROOMTAIL_OK;
        if (over && status.ending.result != ROOMTAIL_END)
            fail(status.ending.message);
    } catch (const std::exception &error) {
        over = true;
        fail(error.what());
    }

    void conclude(bool) override
    {
        if (!files)
            return;
        roomtail_error error;
        roomtail_recorder_status status;
        roomtail_result result = roomtail_recorder_finish(files.get(), &error);
        roomtail_recorder_get_status(files.get(), &status);
        if (result != ROOMTAIL_OK)
            fail(error.message);
        else if (status.samples_dropped)
            fail("the disk was too slow for " + std::to_string(status.samples_dropped) +
                 " samples");
        files.reset();
        part += std::exchange(used, false);
    }

    const std::string stem, description;
    roomtail_recorder_settings settings;
    owned<roomtail_recorder> files{nullptr, roomtail_recorder_destroy};
    int part = 1;      // a SigMF recording has one rate, type and end, so NAME-2 follows NAME
    bool used = false; // this part holds samples
    bool over = false; // at the limit, or after a failure
    std::string failure_text;
};

} // namespace

recorder::sptr recorder::make(const std::string &name, double sample_rate,
                              const std::string &description, bool overwrite, bool real_time,
                              double max_duration_s, double frequency_hz, double gain_db,
                              item item_type, bool trust_tags)
{
    return gnuradio::make_block_sptr<recorder_impl>(
        stream_settings{sample_rate, frequency_hz, gain_db, item_type, trust_tags}, name,
        description, overwrite, real_time, max_duration_s);
}

} // namespace gr::roomtail
