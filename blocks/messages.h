// Records as PMTs, and back. docs/reference/gnuradio.md lists the keys.
#ifndef BLOCKS_MESSAGES_H
#define BLOCKS_MESSAGES_H

#include <pmt/pmt.h>
#include <roomtail/text.h>

#include "library.h"

namespace gr::roomtail
{

// A frame is a PDU with the channel as its vector, and nothing of it is rounded or left out. Any
// other record is a dictionary in the shape of its JSON message. With `clocked`, a status also
// has the tuple (epoch_ns, stream_s) under CLOCK_KEY, unrounded, for the tracker.
pmt::pmt_t to_message(const roomtail_record &record, bool clocked);
inline constexpr char CLOCK_KEY[] = "clock";

// A MAC frame, with the FCS at its end, as the decoder of gr-ieee802-11 sends it.
pmt::pmt_t packet_pdu(const roomtail_frame &frame, const uint8_t *bytes, size_t length);

// Throws std::invalid_argument, naming the key that is missing or wrong.
// A PDU needs no key. Without a time, it comes at `stream_s`.
roomtail_frame frame_from_pdu(const pmt::pmt_t &pdu, double stream_s, int64_t &epoch_ns);

std::string dictionary_to_json(const pmt::pmt_t &dictionary);

// A Qt sink's axis is fixed, while each estimate's profile starts at a delay of its own.
inline constexpr double PLOT_START_NS = -400, PLOT_STEP_NS = 25;
inline constexpr int PLOT_POINTS = 112;

// The estimate's `power_db` or `fit_db` on that axis. Either may be null, for an empty plot.
std::vector<float> plot_points(const roomtail_estimate *estimate, const float *curve_db);

// The greater is shown, where only one transmitter can be.
inline auto rank(const roomtail_estimate &of)
{
    return std::tuple(!of.stale, of.has_transmitter, of.frames);
}

// Of a frame or an estimate.
template <typename Record> std::string sender_name(const Record &record)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    return record.has_transmitter ? roomtail_address_format(address, record.transmitter)
                                  : "unknown";
}

// False for an empty text.
inline bool parse_transmitter(const std::string &text, uint8_t address[6])
{
    if (!text.empty() && !roomtail_address_parse(address, text.c_str()))
        throw std::invalid_argument("transmitter must be an address such as 02:00:00:00:00:0a");
    return !text.empty();
}

} // namespace gr::roomtail
#endif
