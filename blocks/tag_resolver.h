// The stream's rate and centre, from a block's parameters, the tags, and the blocks that the tags
// have come through. docs/reference/gnuradio.md says which wins.
#ifndef BLOCKS_TAG_RESOLVER_H
#define BLOCKS_TAG_RESOLVER_H

#include "upstream.h"

namespace gr::roomtail
{

// A radio reports its tuning with its synthesiser's rounding. A room looks the same a kilohertz on.
inline constexpr double LEAST_RETUNE_HZ = 1e3;

class tag_resolver
{
  public:
    // `unresolved` means that a result may be wrong for it.
    using logger = std::function<void(const char *topic, const std::string &text, bool unresolved)>;

    tag_resolver(double rate_hz, double frequency_hz, bool trust_tags, logger say);

    void set_upstream(upstream now);
    void set_rate(double rate_hz);
    void set_frequency(double frequency_hz);

    // As the source gives them. Each returns false if it only repeats itself.
    bool on_rate_tag(double source_rate_hz);
    bool on_frequency_tag(double source_frequency_hz);

    // Any tag, in case it is a translating filter's.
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
