// The command's messages, to ZeroMQ or to a file.
#ifndef BLOCKS_OUTPUTS_H
#define BLOCKS_OUTPUTS_H

#include <roomtail/publisher.h>

#include "delivery.h"
#include "library.h"

namespace gr::roomtail
{

// Gives whatever comes in a sensor's name and a sequence number.
class message_output : public message_reader
{
  protected:
    message_output(const std::string &name, const std::string &sensor);
    virtual void write(const roomtail_message &message) = 0;

  private:
    void take(const pmt::pmt_t &message) override;

    owned<roomtail_formatter> formatter;
};

class publisher : public message_output
{
  public:
    // The keys are Z85, and both empty for no encryption.
    publisher(const std::string &endpoint, bool bind, const std::string &sensor, double wait_s,
              const std::string &secret_key, const std::string &subscriber_key);

    bool start() override;

  private:
    void open();
    void write(const roomtail_message &message) override;
    void end(bool) override;

    const std::string endpoint, secret_key, subscriber_key;
    const bool bind;
    const double wait_s;
    owned<roomtail_publisher> socket{nullptr, roomtail_publisher_destroy};
};

class json_sink : public message_output
{
  public:
    // "-" is stdout. A file is added to.
    json_sink(const std::string &path, const std::string &sensor);

  private:
    void write(const roomtail_message &message) override;
    void end(bool) override;

    const std::string path;
    owned<FILE> file;
};

} // namespace gr::roomtail
#endif
