/* What a report says of who was heard, of how the measurement was made, and of its limits. */
#include <math.h>

#include "report/sections.h"

const column TRANSMITTER_COLUMNS[] = {
    {FIGURE_FRAMES, true},  {FIGURE_LOOKS, true},      {FIGURE_SNR, true},
    {FIGURE_TAU, true},     {FIGURE_GUARD, true},      {FIGURE_LOSS, false},
    {FIGURE_F_DELAY, true}, {FIGURE_RATE_LOST, false}, {0}};

void part_transmitters(FILE *out, const summary *of)
{
    html(out, "<div class=\"scroll\"><table><thead><tr><th>Transmitter</th>");
    part_headings(out, TRANSMITTER_COLUMNS);
    html(out, "</tr></thead><tbody>\n");
    for (int i = 0; i < of->entry_count; i++) {
        const roomtail_estimate *each = &of->entries[i].estimate;
        html(out, "<tr><td class=\"text\">%s<br>", phrase_sender(each).text);
        part_badge(out, each);
        html(out, "<small>%s</small></td>", phrase_doubts(each, 0).text);
        part_cells(out, TRANSMITTER_COLUMNS, each, NULL);
        html(out, "</tr>\n");
    }
    html(out, "</tbody></table></div>\n");
    if (of->crowded)
        html(out, "<p class=\"note\">More were heard than are listed here.</p>");
}

void part_room(FILE *out, const roomtail_room_estimate *room)
{
    html(out, "<h2 class=\"headline\">%s.</h2>", phrase_room(room).text);
    for (int n = 0; n < room->doubt_count; n++)
        html(out, "<p class=\"notice\"><b>Doubt:</b> %s</p>", room->doubts[n].text);
    html(out, "<p class=\"note\">%s", phrase_room_basis(room).text);
    if (isfinite(room->frequency_hz))
        html(out, ", on %g&nbsp;MHz", room->frequency_hz / 1e6);
    html(out, ".</p>\n");
}

void part_fault(FILE *out, const char *fault)
{
    if (fault)
        html(out, "<section class=\"fault\"><h2 class=\"headline\">%s</h2></section>\n", fault);
}

static void write_result(FILE *out, const summary_entry *entry, const char *fault)
{
    html(out, "<section class=\"result\">");
    part_verdict(out, &entry->estimate, fault);
    html(out, "<h3 class=\"fold\">In detail</h3><p>%s</p>\n", entry->estimate.verdict.text);
    part_all_guards(out, &entry->estimate);
    part_details(out, &entry->estimate);
    part_history(out, &entry->history, NAN, true);
    html(out, "</section>\n");
}

void part_results(FILE *out, const summary *of, int in_full)
{
    const char *fault = statuses_fault(of->statuses, of->status_count);
    part_fault(out, fault);
    if (of->entry_count == 0 && !fault)
        html(out, "<section><h2 class=\"headline\">No Wi-Fi transmitter was heard</h2>"
                  "<p>So this measurement says nothing about the room. Before you measure again:"
                  "</p><ol><li>Run <code>roomtail scan</code>, and choose a channel that it lists."
                  "</li><li>Run <code>roomtail doctor</code>, which checks the antenna and the "
                  "gain.</li><li>Leave out any <code>--ssid</code> or <code>--transmitter</code>."
                  "</li><li>If another program made the recording, check its rate, frequency and "
                  "sample format.</li></ol></section>\n");
    for (int i = 0; i < of->room_count; i++) {
        html(out, "<section>");
        part_room(out, &of->rooms[i]);
        html(out, "</section>\n");
    }
    for (int i = 0; i < of->entry_count && i < in_full; i++) {
        const roomtail_estimate *each = &of->entries[i].estimate;
        if (i == 0 || (each->has_transmitter && each->state != ROOMTAIL_STATE_FEW_LOOKS))
            write_result(out, &of->entries[i], fault);
    }
    if (of->entry_count > 1) {
        html(out, "<section><h2>All transmitters</h2>");
        part_transmitters(out, of);
        html(out, "</section>\n");
    }
}

static void write_measuring(FILE *out, const summary *of)
{
    const roomtail_tracker_settings *settings = &of->settings;
    html(out, "<dt>Averaged over</dt><dd>%s</dd>",
         settings->memory_s < of->stream_s
             ? phrase_of("the last %s", phrase_duration(settings->memory_s).text).text
             : "all of it");
    html(out, "<dt>Calibration</dt><dd>");
    if (!isnan(settings->full_scale_dbm))
        html(out, "full scale at %g dBm", settings->full_scale_dbm);
    else if (!isnan(settings->noise_figure_db))
        html(out, "noise figure %g dB", settings->noise_figure_db);
    else if (!isnan(settings->rssi_dbm))
        html(out, "a level of %g dBm, as a laptop showed it", settings->rssi_dbm);
    else
        html(out, "none: the noise figure is assumed");
    if (!isnan(settings->calibration_gain_db))
        html(out, ", to %g dB each way, stored for a gain of %g dB", settings->calibration_error_db,
             settings->calibration_gain_db);
    html(out,
         "</dd><dt>Device judged</dt><dd>noise figure and loss of %g dB</dd>"
         "<dt>Transmit power</dt><dd>taken as %g dBm, for I<sub>diff</sub> only</dd>",
         settings->device_noise_figure_db, settings->tx_power_dbm);
    if (!isnan(settings->tx_chains))
        html(out, "<dt>Transmit chains</dt><dd>given as %g</dd>", settings->tx_chains);
}

static void write_settings(FILE *out, const summary *of)
{
    const roomtail_tracker_settings *settings = &of->settings;
    html(out, "<dl class=\"facts\"><dt>Source</dt><dd>%s</dd>", of->source.description);
    if (of->epoch_ns > 0)
        html(out, "<dt>Start</dt><dd>%s</dd>", phrase_start(of->epoch_ns).text);
    html(out, "<dt>Length</dt><dd>%s</dd>", phrase_duration(of->stream_s).text);
    if (of->from_log)
        html(out, "<dt>Settings</dt><dd>those of the run, which a log does not state</dd>");
    else
        write_measuring(out, of);
    if (settings->only_transmitter)
        html(out, "<dt>Only transmitter</dt><dd>%s</dd>",
             phrase_address(settings->transmitter).text);
    if (settings->ssid[0])
        html(out, "<dt>Only network</dt><dd>%s</dd>", settings->ssid);
    html(out, "</dl>\n");
}

void part_health(FILE *out, const roomtail_status *status)
{
    html(out, "<dl class=\"facts\">");
    if (isfinite(status->frequency_hz))
        html(out, "<dt>Channel</dt><dd>%g MHz</dd>", status->frequency_hz / 1e6);
    html(out, "<dt>Sample rate</dt><dd>%g MS/s</dd>", status->rate_hz / 1e6);
    if (isfinite(status->gain_db))
        html(out, "<dt>Gain</dt><dd>%g dB</dd>", status->gain_db);
    html(out, "<dt>Frames</dt><dd>%.0f</dd><dt>Samples lost</dt><dd>%.0f</dd>",
         (double)status->frames, (double)status->samples_lost);
    if (isfinite(status->noise_dbfs))
        html(out, "<dt>Noise</dt><dd>%.1f dBFS</dd>", status->noise_dbfs);
    if (isfinite(status->clipped_share))
        html(out, "<dt>Clipped</dt><dd>%.2g%% of the samples</dd>", 100 * status->clipped_share);
    html(out, "</dl>\n");
}

void part_conditions(FILE *out, const summary *of)
{
    html(out, "<div class=\"columns\">");
    write_settings(out, of);
    for (int i = 0; i < of->status_count; i++)
        part_health(out, &of->statuses[i]);
    html(out, "</div>\n");
    for (int i = 0; i < of->warning_count; i++)
        html(out, "<p class=\"notice\">%s</p>\n", of->warnings[i].text);
}

void caveats_add_estimate(caveats *self, const roomtail_estimate *estimate)
{
    self->assumed |= estimate->calibration && strcmp(estimate->calibration, "assumed") == 0;
    self->doubted |= estimate->doubt_count > 0;
}

void caveats_add(caveats *self, const summary *of)
{
    self->count++;
    for (int i = 0; i < of->entry_count; i++)
        caveats_add_estimate(self, &of->entries[i].estimate);
}

void part_caveats(FILE *out, caveats needed)
{
    html(out,
         "<section><h2>How to read this</h2><ul>\n"
         "<li><b>Goodput</b> is the data rate times the share of packets that arrive. It is a best "
         "case, worked out from the measured room for an ideal receiver, and a speed test shows "
         "less. <b>Rate lost</b> is the share of it that the echoes take.</li>\n"
         "<li><b>Loss</b> (L<sub>delay</sub>) is the fade margin that a link gives up, because "
         "echoes that outlast the guard interval act as noise. It costs rate only where the margin "
         "runs "
         "out. Real receivers lose at least this much. <b>F<sub>delay</sub></b> is that "
         "same noise as a noise figure, whatever the receiver.</li>\n"
         "<li><b>Reverberation time</b> is how long the echoes take to fall by 4.3 dB. <b>SIR</b> "
         "is the signal over the noise that they make, and no transmit power can raise it.</li>\n"
         "<li><b>Ranges are 95%% intervals.</b> An extrapolated figure continues the fitted tail "
         "below the floor. A bound (\u2264 or \u2265) means that no tail could be seen there: it "
         "is a limit, not a measurement. With few looks, the antenna moved too little.</li>\n"
         "<li><b>The figures hold where the antenna was</b>, for that transmitter and channel, and "
         "for the room as it was furnished and occupied. Interference from other networks is "
         "not part of them.</li>\n");
    if (needed.doubted)
        html(out, "<li><b>A doubt</b> is something in the signals that limits one transmitter's "
                  "figures. Their intervals already allow for it, so go by those.</li>\n");
    if (needed.assumed)
        html(out,
             "<li><b>The radio was not calibrated.</b> An error in its assumed noise figure moves "
             "a large loss by as many dB, so its intervals are wider. SIR and "
             "reverberation time need no calibration.</li>\n");
    if (needed.count > 1)
        html(out,
             "<li><b>The loss also grows with the signal.</b> To compare the rooms themselves, "
             "use the reverberation time and the SIR. Losses compare fairly if each "
             "recording is calibrated, or if radio and gain were the same.</li>\n");
    html(out, "</ul></section>\n");
}
