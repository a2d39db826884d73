#include "tag_resolver.h"

#include <spdlog/fmt/fmt.h>

namespace gr::roomtail
{
namespace
{

// Less than a crystal's error, and than an arbitrary resampler's rounding of its ratio.
constexpr double SAME_RATE = 1e-6, SAME_RESAMPLED_RATE = 1e-4;

std::string millions(double value)
{
    return fmt::format("{:.7g}", value / 1e6);
}

} // namespace

tag_resolver::tag_resolver(double rate_hz, double frequency_hz, bool trust_tags, logger say)
    : rate_hz(rate_hz), frequency_hz(frequency_hz), trust_tags(trust_tags), say(std::move(say)),
      given_hz(frequency_hz)
{
}

void tag_resolver::set_upstream(upstream now)
{
    if (now.ratio_is_hidden && path.ratio_is_hidden)
        now.ratio = path.ratio;
    if (!now.is_like(path)) {
        source_rate_hz = source_hz = centre_hz = NONE;
        rate_overruled = frequency_overruled = false;
    }
    path = std::move(now);
    follow_centre();
}

void tag_resolver::set_rate(double new_rate_hz)
{
    rate_hz = new_rate_hz;
}

void tag_resolver::set_frequency(double new_hz)
{
    newly_given |= differ(new_hz, given_hz);
    given_hz = new_hz;
    retune(new_hz);
}

void tag_resolver::retune(double to_hz)
{
    if (differ(to_hz, frequency_hz, LEAST_RETUNE_HZ))
        frequency_hz = to_hz;
}

void tag_resolver::resolve_first_rate(double tagged_hz)
{
    std::string tag = "The rx_rate tag says " + millions(tagged_hz) + " MS/s";
    if (path.ratio_is_hidden)
        path.ratio = rate_hz / tagged_hz;
    double here_hz = tagged_hz * path.ratio;
    if (path.resampler.empty()) {
        if (differ(here_hz, rate_hz, SAME_RATE * rate_hz))
            say("rate", tag + ", and wins over the parameter's " + millions(rate_hz) + ".", false);
        rate_hz = here_hz;
        return;
    }
    rate_overruled = differ(here_hz, rate_hz, SAME_RESAMPLED_RATE * rate_hz);
    say("rate",
        fmt::format("{}, which {} {}. The parameter's {} wins{}.", tag, path.resampler,
                    path.ratio_is_hidden ? "changes" : "makes " + millions(here_hz),
                    millions(rate_hz),
                    rate_overruled ? ": correct it, or turn Trust Tags off if it is right" : ""),
        rate_overruled);
}

bool tag_resolver::on_rate_tag(double tagged_hz)
{
    if (!differ(tagged_hz, source_rate_hz, SAME_RATE * tagged_hz))
        return false;
    bool first = std::isnan(std::exchange(source_rate_hz, tagged_hz));
    if (trust_tags && first)
        resolve_first_rate(tagged_hz);
    else if (trust_tags && !rate_overruled &&
             differ(tagged_hz * path.ratio, rate_hz, SAME_RATE * rate_hz))
        rate_hz = tagged_hz * path.ratio;
    return true;
}

void tag_resolver::resolve_first_frequency()
{
    std::string text = "The rx_freq tag says " + millions(source_hz) + " MHz";
    if (path.shift_hz() != 0)
        text += ", which a translating filter makes " + millions(centre_hz);
    bool given = !std::isnan(given_hz),
         disputed = given && differ(centre_hz, given_hz, LEAST_RETUNE_HZ);
    frequency_overruled = path.mixer.empty() ? disputed && !path.shifts_hz.empty() : given;
    if (frequency_overruled && disputed)
        say("frequency", text + ". The parameter's " + millions(given_hz) + " wins.",
            path.mixer.empty());
    else if (disputed)
        say("frequency", text + ", and wins over the parameter's " + millions(given_hz) + ".",
            false);
    else if (!given && !path.mixer.empty())
        say("frequency",
            text + ", but " + path.mixer +
                " may have moved the centre, so the frequency reported may be wrong. Give it as "
                "Center Freq.",
            true);
    else if (path.shift_hz() != 0)
        say("frequency", text + ".", false);
}

void tag_resolver::follow_centre()
{
    double before_hz = centre_hz, now_hz = source_hz + path.shift_hz();
    if (!trust_tags || !differ(now_hz, before_hz, LEAST_RETUNE_HZ))
        return;
    centre_hz = now_hz;
    if (std::isnan(before_hz))
        resolve_first_frequency();
    if (!frequency_overruled)
        retune(centre_hz);
    else if (!std::isnan(before_hz) && !newly_given) // or the parameter has made this step already
        retune(frequency_hz + centre_hz - before_hz);
    newly_given = false;
}

bool tag_resolver::on_frequency_tag(double tagged_hz)
{
    if (!differ(tagged_hz, source_hz, LEAST_RETUNE_HZ))
        return false;
    source_hz = tagged_hz;
    follow_centre();
    return true;
}

void tag_resolver::on_shift_tag(const gr::tag_t &tag)
{
    double before_hz = path.shift_hz();
    if (!path.follow(tag))
        return;
    if (!std::isnan(source_hz))
        follow_centre();
    else if (trust_tags && !std::exchange(newly_given, false))
        retune(frequency_hz + path.shift_hz() - before_hz);
}

} // namespace gr::roomtail
