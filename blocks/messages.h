// Records as PMTs, and back. docs/reference/gnuradio.md lists the keys.
#ifndef BLOCKS_MESSAGES_H
#define BLOCKS_MESSAGES_H

#include <pmt/pmt.h>
#include <roomtail/message.h>
#include <roomtail/monitor.h>

#include "library.h"

namespace gr::roomtail
{

// A frame is a PDU with the channel as its vector. Nothing is rounded or left out.
pmt::pmt_t frame_to_pdu(const roomtail_frame &frame, int64_t epoch_ns);

// Throws std::invalid_argument, naming the key that is missing or wrong.
// A PDU needs no key. Without a time, it comes at `stream_s`.
roomtail_frame frame_from_pdu(const pmt::pmt_t &pdu, double stream_s, int64_t &epoch_ns);

// An estimate or a status is a dictionary in the shape of its JSON message.
class dictionary_writer
{
  public:
    pmt::pmt_t operator()(const roomtail_record &record);

  private:
    owned<roomtail_formatter> formatter =
        create(roomtail_formatter_create, roomtail_formatter_destroy, "unnamed");
};

std::string dictionary_to_json(const pmt::pmt_t &dictionary);

// PMT_NIL where the message is no dictionary, or lacks the key.
pmt::pmt_t member(const pmt::pmt_t &message, const char *key);

// A status as it is sent on: without its clock, and without the warnings that the settings answer.
pmt::pmt_t filtered_status(const pmt::pmt_t &status, const roomtail_tracker_settings &settings);

// A status carries the tuple (epoch_ns, stream_s) under this key, unrounded, for the tracker.
inline constexpr char CLOCK_KEY[] = "clock";

} // namespace gr::roomtail
#endif
