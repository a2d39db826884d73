#include "recorder_sink.h"

#include <filesystem>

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

} // namespace

recorder::recorder(const std::string &name, double sample_rate, const std::string &description,
                   bool overwrite, bool real_time, maybe max_duration_s, maybe frequency_hz,
                   maybe gain_db)
    : tagged_sink("recorder", sample_rate, frequency_hz, gain_db), stem(without_sigmf_ending(name)),
      description(description)
{
    roomtail_recorder_defaults(&settings);
    settings.description = description.empty() ? nullptr : this->description.c_str();
    settings.overwrite = overwrite;
    settings.real_time = real_time;
    settings.max_duration_s = max_duration_s.value_or(INFINITY);
    open();
}

void recorder::open()
{
    settings.rate_hz = rate_hz;
    std::string name = part == 1 ? stem : stem + "-" + std::to_string(part);
    files = create(roomtail_recorder_create, roomtail_recorder_destroy, name.c_str(), &settings);
    if (part > 1)
        d_logger->warn("the recording goes on in {}", name);
}

void recorder::fail(const std::string &reason)
{
    if (reason != failure_text)
        d_logger->error("{}", reason);
    failure_text = reason;
}

std::string recorder::failure()
{
    std::lock_guard lock(settings_mutex);
    return failure_text;
}

void recorder::take(const roomtail_buffer &buffer)
try {
    if (over)
        return;
    if (!files || rate_hz != settings.rate_hz) {
        end(false);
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

void recorder::end(bool)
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
        fail("the disk was too slow for " + std::to_string(status.samples_dropped) + " samples");
    files.reset();
    part += std::exchange(used, false);
}

} // namespace gr::roomtail
