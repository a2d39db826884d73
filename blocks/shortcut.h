// 16-bit samples through a complex stream, unconverted, where only our own blocks can see it.
//
// Turning them into floats, for the receiver to take those apart again, costs half as much as the
// whole measurement. A port's type is fixed before the recording is known, so instead item n of the
// ring stands for the nth pair of int16_t in its memory. Counts and tags are as ever. As soon as
// any other block reads the same output, it carries floats.
#ifndef BLOCKS_SHORTCUT_H
#define BLOCKS_SHORTCUT_H

#include <atomic>

#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include "library.h"

namespace gr::roomtail
{

struct shortcut_writer {
    // Changes only with the first work() of a run, when its readers have emptied the ring.
    std::atomic<bool> takes_shortcut{false};
};

inline bool only_our_blocks_read(gr::buffer &ring)
{
    for (size_t n = 0; n < ring.nreaders(); n++)
        if (!std::dynamic_pointer_cast<stream_sink>(ring.reader(n)->link()))
            return false;
    return true;
}

inline bool is_from_our_source(gr::buffer &ring)
{
    return std::dynamic_pointer_cast<shortcut_writer>(ring.link()) != nullptr;
}

inline bool carries_pairs(gr::buffer &ring)
{
    auto writer = std::dynamic_pointer_cast<shortcut_writer>(ring.link());
    return writer && writer->takes_shortcut;
}

// The pairs that the items from this one on stand for. Cuts `count` at the ring's end.
inline char *pairs_for(gr::buffer &ring, const void *first_item, size_t &count)
{
    size_t index = (static_cast<const char *>(first_item) - ring.base()) / size_of(item::fc32) %
                   ring.bufsize();
    count = std::min(count, ring.bufsize() - index);
    return const_cast<char *>(ring.base()) + index * size_of(item::sc16);
}

} // namespace gr::roomtail
#endif
