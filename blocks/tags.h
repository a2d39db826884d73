// Stream tags, from and to the library's terms. docs/reference/gnuradio.md lists them.
#ifndef BLOCKS_TAGS_H
#define BLOCKS_TAGS_H

#include <roomtail/source.h>
#include <roomtail/timeline.h>

#include "library.h"

namespace gr::roomtail
{

// The tags that describe a buffer's first sample, without their offsets.
std::vector<gr::tag_t> tags_of(const roomtail_buffer &buffer, const roomtail_source_info &source);

// What the tags on one sample say of the stream where they were made.
struct tag_values {
    // Throws std::logic_error for a value of the wrong kind.
    void read(const gr::tag_t &tag);

    bool has_time = false;
    roomtail_stamp stamp{};
    double rate_hz = NONE, frequency_hz = NONE, gain_db = NONE;
    std::optional<bool> unscaled;
};

} // namespace gr::roomtail
#endif
