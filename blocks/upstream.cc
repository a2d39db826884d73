#include "upstream.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/filter/freq_xlating_fir_filter.h>
#if __has_include(<SoapySDR/Types.hpp>) && __has_include(<gnuradio/soapy/block.h>)
#include <gnuradio/soapy/block.h>
#define HAVE_SOAPY_SOURCE
#endif

namespace gr::roomtail
{
namespace
{

bool is_named(const gr::block &block, std::initializer_list<const char *> beginnings)
{
    return std::any_of(beginnings.begin(), beginnings.end(),
                       [&](const char *each) { return block.name().rfind(each, 0) == 0; });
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
    path.is_radio = !is_named(*source, {"player", "room_source", "file_source", "file_meta_source",
                                        "wavfile_source", "vector_source"});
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
    using namespace gr::filter;
    // A pair of numbers that becomes one complex item is still one sample. The polyphase decimator
    // states the ratio of the block that feeds it, and Keep 1 in N states none.
    bool hides_ratio = is_named(stage, {"keep_one_in_n"});
    if (hides_ratio ||
        (stage.relative_rate() != 1 &&
         !is_named(stage, {"interleaved_", "complex_to_interleaved", "pfb_decimator"}))) {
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
    else if (is_named(stage, {"rotator", "pfb_channelizer", "pfb_decimator"}) ||
             (is_named(stage, {"multiply"}) && stage.detail()->ninputs() > 1))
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
                 !is_named(*writer, {"sig_source", "noise_source", "fastnoise", "null_source"}))
            note_source(path.emplace(), writer, buffer);
        if (path)
            return path;
    }
    return std::nullopt;
}

} // namespace

upstream upstream::of(const gr::block &sink)
{
    upstream path = path_to(sink).value_or(upstream{});
    if (!path.ratio_is_hidden && !differ(path.ratio, 1, 1e-12)) { // as to vectors and back
        path.ratio = 1;
        path.resampler.clear();
    }
    return path;
}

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

bool upstream::follow(const gr::tag_t &tag)
{
    static const pmt::pmt_t key = pmt::intern("freq");
    if (tag.key != key || !tag.srcid || !pmt::is_symbol(tag.srcid) || !pmt::is_real(tag.value))
        return false;
    auto filter = shifts_hz.find(pmt::symbol_to_string(tag.srcid));
    if (filter != shifts_hz.end())
        filter->second = pmt::to_double(tag.value);
    return filter != shifts_hz.end();
}

} // namespace gr::roomtail
