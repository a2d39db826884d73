#include "outputs.h"

#include <system_error>

#include <gnuradio/prefs.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "messages.h"

namespace gr::roomtail
{
namespace
{

// GNU Radio logs to stdout unless it is set up otherwise, which would break the JSON Lines.
void move_log_to_stderr()
{
    auto log = std::dynamic_pointer_cast<spdlog::sinks::dist_sink_mt>(
        gr::logging::singleton().default_backend());
    if (!log || gr::prefs::singleton()->get_string("LOG", "log_file", "") != "stdout")
        return;
    log->set_sinks({std::make_shared<spdlog::sinks::stderr_color_sink_mt>()});
    log->set_pattern(gr::logging::default_pattern);
}

} // namespace

message_output::message_output(const std::string &name, const std::string &sensor)
    : message_reader(name),
      formatter(create(roomtail_formatter_create, roomtail_formatter_destroy, sensor.c_str()))
{
}

void message_output::take(const pmt::pmt_t &message)
{
    roomtail_message formatted;
    if (pmt::is_pdu(message)) {
        roomtail_record record{};
        roomtail_frame frame = frame_from_pdu(message, record.epoch_ns);
        record.frame = &frame;
        call(roomtail_formatter_execute, formatter.get(), &record, &formatted);
    } else if (pmt::is_symbol(member(message, "type"))) {
        std::string json = dictionary_to_json(message);
        call(roomtail_formatter_adopt, formatter.get(), json.c_str(), &formatted);
    } else {
        throw std::invalid_argument("it is not a frame, an estimate or a status");
    }
    write(formatted);
}

publisher::publisher(const std::string &endpoint, bool bind, const std::string &sensor,
                     double wait_s, const std::string &secret_key,
                     const std::string &subscriber_key)
    : message_output("publisher", sensor), endpoint(endpoint), secret_key(secret_key),
      subscriber_key(subscriber_key), bind(bind), wait_s(wait_s)
{
    if (!(wait_s >= 0 && std::isfinite(wait_s)))
        throw std::invalid_argument("wait_s must be 0 or more");
    open();
}

void publisher::open()
{
    roomtail_publisher_settings settings;
    roomtail_publisher_defaults(&settings);
    auto made = create(roomtail_publisher_create, roomtail_publisher_destroy, &settings);
    if (!secret_key.empty() || !subscriber_key.empty())
        call(roomtail_publisher_encrypt, made.get(), secret_key.c_str(), subscriber_key.c_str());
    call(bind ? roomtail_publisher_bind : roomtail_publisher_connect, made.get(), endpoint.c_str());
    socket = std::move(made);
}

// No block works until every start() has returned, so waiting here holds the stream back.
bool publisher::start()
{
    try {
        if (!socket)
            open();
        if (wait_s > 0 && !roomtail_publisher_wait(socket.get(), wait_s))
            d_logger->warn("no subscriber after {} s; starting without", wait_s);
    } catch (const std::exception &error) {
        d_logger->error("publishing nothing: {}", error.what());
    }
    return message_output::start();
}

void publisher::write(const roomtail_message &message)
{
    if (socket)
        call(roomtail_publisher_send, socket.get(), &message);
}

// Closing is what waits for the last messages to leave, and Python may exit without doing it.
void publisher::end(bool)
{
    if (socket && roomtail_publisher_refusals(socket.get()))
        d_logger->warn("the subscriber refused this sensor; check the keys on both sides");
    socket.reset();
}

json_sink::json_sink(const std::string &path, const std::string &sensor)
    : message_output("json_sink", sensor), path(path),
      file(path == "-" ? stdout : std::fopen(path.c_str(), "ae"), [](FILE *opened) {
          if (opened != stdout)
              std::fclose(opened);
      })
{
    if (!file)
        throw std::system_error(errno, std::generic_category(), "cannot open " + path);
    if (path == "-")
        move_log_to_stderr();
}

void json_sink::write(const roomtail_message &message)
{
    if (std::fprintf(file.get(), "%s\n", message.json) < 0 || std::fflush(file.get()) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot write to " + path);
}

void json_sink::end(bool)
{
}

} // namespace gr::roomtail
