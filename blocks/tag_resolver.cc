#include "tag_resolver.h"

#include <gnuradio/analog/fastnoise_source.h>
#include <gnuradio/analog/noise_source.h>
#include <gnuradio/analog/sig_source.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/blocks/file_meta_source.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/blocks/keep_one_in_n.h>
#include <gnuradio/blocks/multiply.h>
#include <gnuradio/blocks/multiply_conjugate_cc.h>
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/blocks/rotator_cc.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/blocks/wavfile_source.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/filter/freq_xlating_fir_filter.h>
#include <gnuradio/filter/pfb_channelizer_ccf.h>
#include <gnuradio/filter/pfb_decimator_ccf.h>
#include <spdlog/fmt/fmt.h>
#if __has_include(<SoapySDR/Types.hpp>) && __has_include(<gnuradio/soapy/block.h>)
#include <gnuradio/soapy/block.h>
#define HAVE_SOAPY_SOURCE
#endif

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

using namespace gr::analog;
using namespace gr::blocks;
using namespace gr::filter;

template <typename... Types> bool is_one_of(const gr::block &block)
{
    return (dynamic_cast<const Types *>(&block) || ...);
}

template <typename... Filters> double centre_if_one_of(gr::block &block)
{
    double centre_hz = NONE;
    auto ask = [&](auto *filter) { centre_hz = filter ? filter->center_freq() : centre_hz; };
    (ask(dynamic_cast<Filters *>(&block)), ...);
    return centre_hz;
}

void note_source(upstream &path, const gr::block_sptr &source,
                 [[maybe_unused]] const gr::buffer_sptr &output)
{
    path.source_id = source->unique_id();
    path.is_radio = !is_one_of<stream_source, file_source, file_meta_source, wavfile_source,
                               vector_source_c, vector_source_s, vector_source_f>(*source);
#ifdef HAVE_SOAPY_SOURCE
    std::weak_ptr radio = std::dynamic_pointer_cast<gr::soapy::block>(source);
    for (int channel = 0; !radio.expired() && channel < source->detail()->noutputs(); channel++)
        if (source->detail()->output(channel) == output)
            path.ask_frequency_hz = [radio, channel] {
                auto held = radio.lock();
                return held ? held->get_frequency(channel) : NONE;
            };
#endif
}

void note_stage(upstream &path, gr::block &stage)
{
    // A pair of integers that becomes one complex item is still one sample. The polyphase decimator
    // states the ratio of the block that feeds it, and Keep 1 in N states none.
    int in = stage.input_signature()->sizeof_stream_item(0),
        out = stage.output_signature()->sizeof_stream_item(0);
    bool pairs_up = in != out && std::min<size_t>(in, out) <= sizeof(int16_t);
    bool hides_ratio = is_one_of<keep_one_in_n>(stage);
    if (hides_ratio ||
        (stage.relative_rate() != 1 && !pairs_up && !is_one_of<pfb_decimator_ccf>(stage))) {
        path.ratio *= stage.relative_rate();
        path.ratio_is_hidden |= hides_ratio;
        path.resampler = stage.name().substr(0, stage.name().find('<'));
    }
    double centre_hz =
        centre_if_one_of<freq_xlating_fir_filter_ccc, freq_xlating_fir_filter_ccf,
                         freq_xlating_fir_filter_fcc, freq_xlating_fir_filter_fcf,
                         freq_xlating_fir_filter_scc, freq_xlating_fir_filter_scf>(stage);
    if (!std::isnan(centre_hz))
        path.shifts_hz[stage.alias()] = centre_hz;
    else if (is_one_of<rotator_cc, pfb_channelizer_ccf, pfb_decimator_ccf, multiply_cc,
                       multiply_conjugate_cc>(stage))
        path.mixer = stage.name();
}

// By the first input that leads to more than an oscillator or to noise, which tag nothing.
std::optional<upstream> path_to(const gr::block &sink)
{
    for (int n = 0; n < sink.detail()->ninputs(); n++) {
        gr::buffer_sptr buffer = sink.detail()->input(n)->buffer();
        gr::block_sptr writer = buffer->link();
        std::optional<upstream> path = path_to(*writer);
        if (path)
            note_stage(*path, *writer);
        else if (writer->detail()->ninputs() == 0 &&
                 !is_one_of<sig_source_c, noise_source_c, fastnoise_source_c, null_source>(*writer))
            note_source(path.emplace(), writer, buffer);
        if (path)
            return path;
    }
    return std::nullopt;
}

} // namespace

bool upstream::is_like(const upstream &other) const
{
    return source_id == other.source_id && resampler == other.resampler && mixer == other.mixer &&
           !differ(ratio, other.ratio, 1e-4 * ratio);
}

double upstream::shift_hz() const
{
    double sum = 0;
    for (const auto &each : shifts_hz)
        sum += each.second;
    return sum;
}

tag_resolver::tag_resolver(double rate_hz, double frequency_hz, bool trust_tags, logger say)
    : rate_hz(rate_hz), frequency_hz(frequency_hz), trust_tags(trust_tags), say(std::move(say)),
      given_hz(frequency_hz)
{
}

void tag_resolver::look_upstream(const gr::block &sink)
{
    upstream now = path_to(sink).value_or(upstream{});
    if (!now.ratio_is_hidden && !differ(now.ratio, 1, 1e-12)) { // as to vectors and back
        now.ratio = 1;
        now.resampler.clear();
    }
    if (now.ratio_is_hidden && path.ratio_is_hidden)
        now.ratio = path.ratio;
    if (!now.is_like(path)) {
        source_rate_hz = source_hz = centre_hz = NONE;
        rate_overruled = frequency_overruled = false;
    }
    path = std::move(now);
    follow_centre();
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
    static const pmt::pmt_t key = pmt::intern("freq");
    if (tag.key != key || !tag.srcid || !pmt::is_real(tag.value) ||
        !path.shifts_hz.count(pmt::write_string(tag.srcid)))
        return;
    path.shifts_hz[pmt::write_string(tag.srcid)] = pmt::to_double(tag.value);
    if (!std::isnan(source_hz))
        follow_centre();
    else if (trust_tags && !std::exchange(newly_given, false))
        retune(frequency_hz + path.shift_hz() - before_hz);
}

} // namespace gr::roomtail
