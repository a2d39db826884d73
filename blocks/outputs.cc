// The command's messages: to ZeroMQ, to a file, or kept for a window.
#include <system_error>

#include <gnuradio/prefs.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "runtime.h"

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

// Gives whatever comes in a sensor's name and a sequence number.
class message_output : public message_reader
{
  protected:
    explicit message_output(const std::string &sensor)
        : formatter(create(roomtail_formatter_create, roomtail_formatter_destroy,
                           sensor.empty() ? nullptr : sensor.c_str()))
    {
    }

    virtual void write(const roomtail_message &message) = 0;

    void take(const roomtail_record &record) override
    {
        write(message_of(formatter.get(), record));
    }

    void take_dictionary(const pmt::pmt_t &message) override
    {
        if (!pmt::is_dict(message) || !pmt::dict_has_key(message, pmt::intern("type")))
            throw std::invalid_argument("it is not a frame, an estimate or a status");
        roomtail_message formatted;
        std::string json = dictionary_to_json(message);
        call(roomtail_formatter_adopt, formatter.get(), json.c_str(), &formatted);
        write(formatted);
    }

  private:
    owned<roomtail_formatter> formatter;
};

class publisher_impl : public publisher, public message_output
{
  public:
    publisher_impl(const std::string &endpoint, bool bind, const std::string &sensor, double wait_s,
                   const std::string &secret_key, const std::string &subscriber_key)
        : gr::block("publisher", no_stream(), no_stream()), message_output(sensor),
          endpoint(endpoint), secret_key(secret_key), subscriber_key(subscriber_key), bind(bind),
          wait_s(wait_s)
    {
        if (!(wait_s >= 0 && std::isfinite(wait_s)))
            throw std::invalid_argument("wait_s must be 0 or more");
        open();
    }

  private:
    void open()
    {
        roomtail_publisher_settings settings;
        roomtail_publisher_defaults(&settings);
        auto made = create(roomtail_publisher_create, roomtail_publisher_destroy, &settings);
        if (!secret_key.empty() || !subscriber_key.empty())
            call(roomtail_publisher_encrypt, made.get(), secret_key.c_str(),
                 subscriber_key.c_str());
        call(bind ? roomtail_publisher_bind : roomtail_publisher_connect, made.get(),
             endpoint.c_str());
        socket = std::move(made);
    }

    // No block works until every start() has returned, so waiting here holds the stream back.
    void prepare(bool resuming) override
    {
        try {
            if (!socket)
                open();
            if (!resuming && wait_s > 0 && !roomtail_publisher_wait(socket.get(), wait_s))
                d_logger->warn("no subscriber after {} s; starting without", wait_s);
        } catch (const std::exception &error) {
            d_logger->error("publishing nothing: {}", error.what());
        }
    }

    void write(const roomtail_message &message) override
    {
        if (socket)
            call(roomtail_publisher_send, socket.get(), &message);
    }

    // Closing is what waits for the last messages to leave, and Python may exit without doing it.
    void conclude(bool) override
    {
        if (socket && roomtail_publisher_refusals(socket.get()))
            d_logger->warn("the subscriber refused this sensor; check the keys on both sides");
        if (socket && !roomtail_publisher_flush(socket.get(), ROOMTAIL_FLUSH_PATIENCE_S,
                                                ROOMTAIL_FLUSH_MOST_S))
            d_logger->warn("a subscriber was too slow or is gone, and lost the end of the stream");
        else if (socket && roomtail_publisher_overflowed(socket.get()))
            d_logger->warn(
                "a subscriber was too slow, and lost messages, which may include finals");
        socket.reset();
    }

    const std::string endpoint, secret_key, subscriber_key;
    const bool bind;
    const double wait_s;
    owned<roomtail_publisher> socket{nullptr, roomtail_publisher_destroy};
};

class json_sink_impl : public json_sink, public message_output
{
  public:
    json_sink_impl(const std::string &path, const std::string &sensor)
        : gr::block("json_sink", no_stream(), no_stream()), message_output(sensor), path(path),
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

  private:
    void write(const roomtail_message &message) override
    {
        if (std::fprintf(file.get(), "%s\n", message.json) < 0 || std::fflush(file.get()) != 0)
            throw std::system_error(errno, std::generic_category(), "cannot write to " + path);
    }

    const std::string path;
    owned<FILE> file;
};

class mailbox_impl : public mailbox, public message_output
{
  public:
    mailbox_impl() : gr::block("mailbox", no_stream(), no_stream()), message_output("")
    {
    }

    std::vector<std::string> fetch() override
    {
        std::lock_guard lock(kept_mutex);
        return std::exchange(kept, {});
    }

  private:
    static constexpr size_t MOST_KEPT = 1000;

    void take(const roomtail_record &record) override
    {
        if (!record.frame)
            message_output::take(record);
    }

    void write(const roomtail_message &message) override
    {
        std::lock_guard lock(kept_mutex);
        if (kept.size() == MOST_KEPT)
            kept.erase(kept.begin());
        kept.emplace_back(message.json);
    }

    std::mutex kept_mutex;
    std::vector<std::string> kept;
};

} // namespace

publisher::sptr publisher::make(const std::string &endpoint, bool bind, const std::string &sensor,
                                double wait_s, const std::string &secret_key,
                                const std::string &subscriber_key)
{
    return gnuradio::make_block_sptr<publisher_impl>(endpoint, bind, sensor, wait_s, secret_key,
                                                     subscriber_key);
}

json_sink::sptr json_sink::make(const std::string &path, const std::string &sensor)
{
    return gnuradio::make_block_sptr<json_sink_impl>(path, sensor);
}

mailbox::sptr mailbox::make()
{
    return gnuradio::make_block_sptr<mailbox_impl>();
}

} // namespace gr::roomtail
