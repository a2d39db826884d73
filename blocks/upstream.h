// What the blocks between a source and one of ours do to the stream. Stock blocks pass its tags on
// as they are, though they change the rate or the centre.
#ifndef BLOCKS_UPSTREAM_H
#define BLOCKS_UPSTREAM_H

#include <functional>
#include <map>

#include "library.h"

namespace gr::roomtail
{

struct upstream {
    // From a block's first input back to a source. The flowgraph has been wired.
    static upstream of(const gr::block &sink);

    bool is_like(const upstream &other) const;

    // How far the centre has been moved by frequency-translating filters.
    double shift_hz() const;

    // Such a filter tags each change of its centre. False for any other tag.
    bool follow(const gr::tag_t &tag);

    long source_id = -1;
    bool is_radio = false;        // or anything else that may have samples under way
    double ratio = 1;             // of the rate here to the source's
    bool ratio_is_hidden = false; // by a block that does not state its own
    std::string resampler;        // the name of a block that changes the rate, if any does
    std::string mixer;            // and of one that may move the centre, and does not say how far
    std::map<std::string, double> shifts_hz; // by the filter's alias

    // Asks a source that does not tag a retune. Empty for all others.
    std::function<double()> ask_frequency_hz;
};

} // namespace gr::roomtail
#endif
