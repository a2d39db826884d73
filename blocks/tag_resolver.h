// The stream's rate and centre, from a block's parameters, the tags, and the blocks that the tags
// have come through. docs/reference/gnuradio.md says which wins.
#ifndef BLOCKS_TAG_RESOLVER_H
#define BLOCKS_TAG_RESOLVER_H

#include <functional>
#include <map>

#include "library.h"

namespace gr::roomtail
{

// A radio reports its tuning with its synthesiser's rounding. A room looks the same a kilohertz on.
inline constexpr double LEAST_RETUNE_HZ = 1e3;

// What the blocks between a source and one of ours do to the stream. Stock blocks pass its tags on
// as they are, though they change the rate or the centre, so they are told apart by their types.
struct upstream {
    bool is_like(const upstream &other) const;

    // How far the centre has been moved by frequency-translating filters.
    double shift_hz() const;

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

class tag_resolver
{
  public:
    // `unresolved` means that a result may be wrong for it.
    using logger = std::function<void(const char *topic, const std::string &text, bool unresolved)>;

    tag_resolver(double rate_hz, double frequency_hz, bool trust_tags, logger say);

    void look_upstream(const gr::block &sink); // once the flowgraph has been wired
    void set_frequency(double frequency_hz);

    // As the source gives them. Each returns false if it only repeats itself.
    bool on_rate_tag(double source_rate_hz);
    bool on_frequency_tag(double source_frequency_hz);

    // Any tag, in case it is a translating filter's, which tags each change of its centre.
    void on_shift_tag(const gr::tag_t &tag);

    upstream path;
    double rate_hz, frequency_hz;

  private:
    void resolve_first_rate(double tagged_hz);
    void resolve_first_frequency();
    void retune(double to_hz);
    void follow_centre();

    const bool trust_tags;
    const logger say;
    double given_hz;                                // the parameter
    double source_rate_hz = NONE, source_hz = NONE; // the last heard
    double centre_hz = NONE;                        // that, and the known shifts
    bool rate_overruled = false, frequency_overruled = false;
    bool newly_given = false; // since the centre last moved
};

} // namespace gr::roomtail
#endif
