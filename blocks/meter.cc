// Records as streams, for GNU Radio's own sinks.
#include <deque>

#include "runtime.h"

namespace gr::roomtail
{
namespace
{

constexpr size_t MOST_ITEMS_WAITING = 100000; // half a minute of the busiest air's frames

// A row is one item for each output: four figures, the profile and its fit, or a frame's channel.
struct layout {
    int outputs, floats_each;
};
constexpr layout FIGURES{4, 1}, PROFILE{2, PLOT_POINTS}, CHANNEL{1, 2 * ROOMTAIL_SUBCARRIERS};

class meter_impl : public meter, public message_reader
{
  public:
    meter_impl(const layout &shape, const std::string &transmitter, int guard)
        : gr::block("meter", no_stream(),
                    gr::io_signature::make(1, shape.outputs, shape.floats_each * sizeof(float))),
          shape(shape), guard(guard)
    {
        uint8_t address[6];
        char text[ROOMTAIL_ADDRESS_TEXT];
        if (parse_transmitter(transmitter, address))
            chosen = roomtail_address_format(text, address);
    }

  private:
    void take(const roomtail_record &record) override
    {
        if (const roomtail_frame *frame = record.frame;
            frame && &shape == &CHANNEL && !frame->flaw && is_chosen(*frame))
            add(sender_name(*frame), {frame->channel[0], frame->channel[0] + shape.floats_each});
        const roomtail_estimate *estimate = record.estimate;
        if (record.status || (estimate && leader && estimate->stream_s != leader->stream_s))
            conclude(false);
        if (estimate && is_chosen(*estimate) && (!leader || rank(*estimate) > rank(*leader)))
            leader = *estimate;
        over = record.status && record.status->final;
    }

    // Ends a round of estimates.
    void conclude(bool) override
    {
        if (leader && &shape == &FIGURES) {
            const roomtail_guard &at = leader->guards[guard];
            add(sender_name(*leader),
                {float(leader->tau_r_ns), float(at.f_delay_db), float(at.l_delay_db),
                 at.link.width_mhz ? at.link.goodput_mbps : NAN});
        } else if (leader && &shape == &PROFILE) {
            std::vector<float> row = plot_points(&*leader, leader->apdp.power_db),
                               fit = plot_points(&*leader, leader->apdp.fit_db);
            row.insert(row.end(), fit.begin(), fit.end());
            add(sender_name(*leader), row);
        }
        leader.reset();
    }

    template <typename Record> bool is_chosen(const Record &record) const
    {
        return chosen.empty() || sender_name(record) == chosen;
    }

    void add(const std::string &sender, const std::vector<float> &row)
    {
        if (rows.size() < MOST_ITEMS_WAITING)
            rows.emplace_back(sender, row);
        else if (!std::exchange(has_dropped, true))
            d_logger->warn("dropping items, since the blocks behind this one do not take them");
    }

    int general_work(int room, gr_vector_int &, gr_vector_const_void_star &,
                     gr_vector_void_star &outputs) override
    {
        // A final status with more to come, as after a change of rate, leaves its sender open.
        if (rows.empty() && over && !has_open_senders() && empty_handled_p()) {
            over = false;
            return WORK_DONE;
        }
        int count = 0;
        for (; count < room && !rows.empty(); count++, rows.pop_front()) {
            const auto &[sender, row] = rows.front();
            for (size_t port = 0, size = shape.floats_each; port < outputs.size(); port++) {
                std::copy_n(&row[port * size], size,
                            static_cast<float *>(outputs[port]) + count * size);
                if (sender != last_sender)
                    add_item_tag(port, nitems_written(port) + count, pmt::mp("transmitter"),
                                 pmt::mp(sender));
            }
            last_sender = sender;
        }
        return count;
    }

    const layout &shape;
    const int guard; // a place in an estimate's guards
    std::string chosen, last_sender;
    std::optional<roomtail_estimate> leader; // of this round
    std::deque<std::pair<std::string, std::vector<float>>> rows;
    bool over = false, has_dropped = false;
};

} // namespace

meter::sptr meter::make(int guard_ns, const std::string &transmitter, int fft_size)
{
    constexpr std::pair<int, int> GUARDS[ROOMTAIL_GUARDS] = {
        {400, 64}, {800, 64}, {800, 256}, {1600, 256}, {3200, 256}};
    for (int n = 0; n < ROOMTAIL_GUARDS; n++)
        if (GUARDS[n].first == guard_ns && (!fft_size || GUARDS[n].second == fft_size))
            return gnuradio::make_block_sptr<meter_impl>(FIGURES, transmitter, n);
    throw std::invalid_argument("guard_ns must be 400 or 800 at an fft_size of 64, or 800, 1600 "
                                "or 3200 at 256");
}

meter::sptr meter::make_profile(const std::string &transmitter)
{
    return gnuradio::make_block_sptr<meter_impl>(PROFILE, transmitter, 0);
}

meter::sptr meter::make_channel(const std::string &transmitter)
{
    return gnuradio::make_block_sptr<meter_impl>(CHANNEL, transmitter, 0);
}

} // namespace gr::roomtail
