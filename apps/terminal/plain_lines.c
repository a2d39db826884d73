#include "terminal/plain_lines.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "estimates.h"
#include "phrases.h"
#include "screen.h"

/* Lines are never cut, even on a terminal. */
static screen begin_line(FILE *to, double stream_s, const char *type)
{
    screen out = screen_for(to);
    out.width = INT16_MAX;
    screen_print(&out, STYLE_PLAIN, "%11.6f s  %-8s", stream_s, type);
    return out;
}

static void number(screen *out, const char *name, double value, int decimals, const char *unit)
{
    if (isfinite(value))
        screen_print(out, STYLE_PLAIN, "  %s%.*f%s", name, decimals, value, unit);
}

static void sender(screen *out, bool known, const uint8_t address[6])
{
    screen_print(out, STYLE_PLAIN, "  %-17s", known ? phrase_address(address).text : "unknown");
}

/* The SSID comes last, so that no name can pass for one of the fields. */
static void end_line(screen *out, const uint8_t *ssid, int length)
{
    if (length >= 0 && length <= ROOMTAIL_SSID_MAX)
        screen_print(out, STYLE_PLAIN, "  SSID \"%s\"", phrase_ssid(ssid, length).text);
    screen_end_line(out);
}

void lines_frame(FILE *to, const roomtail_frame *frame)
{
    static const char *const checks[] = {[ROOMTAIL_FCS_UNCHECKED] = "unread",
                                         [ROOMTAIL_FCS_GOOD] = "good",
                                         [ROOMTAIL_FCS_BAD] = "bad"};
    screen out = begin_line(to, frame->stream_s, "frame");
    sender(&out, frame->has_transmitter, frame->transmitter);
    screen_print(&out, STYLE_PLAIN, "  %s", roomtail_frame_format_name(frame->format));
    number(&out, "", frame->rate_mbps, fmod(frame->rate_mbps, 1) != 0, " Mb/s");
    if (frame->format != ROOMTAIL_FORMAT_LEGACY && frame->format != ROOMTAIL_FORMAT_DSSS) {
        number(&out, "MCS ", frame->mcs < 0 ? NAN : (double)frame->mcs, 0, "");
        number(&out, "", frame->width_mhz ? (double)frame->width_mhz : NAN, 0, " MHz");
        number(&out, "streams ", frame->streams ? (double)frame->streams : NAN, 0, "");
        number(&out, "guard ", frame->guard_ns ? (double)frame->guard_ns : NAN, 0, " ns");
    }
    screen_print(&out, STYLE_PLAIN, "  %d bytes  FCS %s", frame->length, checks[frame->fcs]);
    number(&out, "SNR ", frame->snr_db, 1, " dB");
    number(&out, "offset ", frame->cfo_hz / 1e3, 1, " kHz");
    if (roomtail_flaw_name(frame->flaw))
        screen_print(&out, STYLE_PLAIN, "  %s", roomtail_flaw_name(frame->flaw));
    end_line(&out, frame->ssid, frame->ssid_length);
}

static void loss(screen *out, const roomtail_guard *guard)
{
    const char *mark = guard->basis == ROOMTAIL_BASIS_EXTRAPOLATED ? "≈" : "";
    if (isfinite(guard->l_delay_db) || isfinite(guard->l_delay_ci_db.high) ||
        isfinite(guard->l_delay_ci_db.low))
        screen_print(out, STYLE_PLAIN, "  loss@%d %s%s", guard->guard_ns, mark,
                     phrase_tight(figure_at(FIGURE_LOSS, NULL, guard)).text);
}

static void new_doubts(FILE *to, const roomtail_estimate *estimate, const roomtail_estimate *before)
{
    for (int n = 0; n < estimate->doubt_count; n++) {
        bool known = false;
        for (int k = 0; k < before->doubt_count; k++)
            known |= before->doubts[k].kind == estimate->doubts[n].kind &&
                     strcmp(before->unknown_doubts[k].words.code,
                            estimate->unknown_doubts[n].words.code) == 0;
        if (known)
            continue;
        roomtail_warning words = roomtail_estimate_doubt(estimate, n).words;
        screen out = begin_line(to, estimate->stream_s, "doubt");
        sender(&out, estimate->has_transmitter, estimate->transmitter);
        screen_print(&out, STYLE_PLAIN, "  %s  %s", words.code, words.text);
        screen_end_line(&out);
    }
}

void lines_estimate(FILE *to, const roomtail_estimate *estimate, const roomtail_estimate *before)
{
    screen out = begin_line(to, estimate->stream_s, estimate->final ? "final" : "estimate");
    sender(&out, estimate->has_transmitter, estimate->transmitter);
    screen_print(&out, STYLE_PLAIN, "  %s%s", roomtail_state_name(estimate->state),
                 estimate->stale ? " stale" : "");
    number(&out, "", estimate->frequency_hz / 1e6, 0, " MHz");
    number(&out, "looks ", floor(estimate->looks), 0, "");
    number(&out, "SNR ", estimate->snr_db, 1, " dB");
    number(&out, "τr ", estimate->tau_r_ns, 0, " ns");
    if (isnan(estimate->tau_r_ns) && isnan(estimate->tau_r_ci_ns.high))
        number(&out, "τr ≥", floor(estimate->tau_r_ci_ns.low), 0, " ns");
    for (const roomtail_guard *each = estimate->guards; each < estimate->guards + ROOMTAIL_GUARDS;
         each++)
        if (each->fft_size == judged_guard(estimate)->fft_size)
            loss(&out, each);
    if (estimate->judged) {
        number(&out, "rate lost ", 100.0 * judged_guard(estimate)->link.rate_lost, 0, "%");
        screen_print(&out, STYLE_PLAIN, "  %s", roomtail_grade_name(estimate->grade));
    }
    for (int n = 0; n < estimate->doubt_count; n++)
        screen_print(&out, STYLE_PLAIN, "%s%s", n ? "," : "  doubts ",
                     roomtail_estimate_doubt(estimate, n).words.code);
    end_line(&out, estimate->ssid, estimate->ssid_length);
    new_doubts(to, estimate, before);
}

void lines_room(FILE *to, const roomtail_room_estimate *room)
{
    screen out = begin_line(to, room->stream_s, "room");
    number(&out, "", room->frequency_hz / 1e6, 0, " MHz");
    number(&out, "transmitters ", room->transmitters, 0, "");
    number(&out, "left out ", room->left_out, 0, "");
    number(&out, "τr ", room->tau_r_ns, 0, " ns");
    for (int n = 0; n < room->doubt_count; n++)
        screen_print(&out, STYLE_PLAIN, "%s%s", n ? "," : "  doubts ", room->doubts[n].code);
    screen_end_line(&out);
}

void lines_status(FILE *to, const roomtail_status *status, const roomtail_status *before)
{
    if (status->samples_lost > before->samples_lost) {
        screen out = begin_line(to, status->stream_s, "lost");
        screen_print(&out, STYLE_PLAIN, "  %" PRIu64 " samples",
                     status->samples_lost - before->samples_lost);
        screen_end_line(&out);
    }
    for (int n = 0; n < status->warning_count; n++) {
        bool known = false;
        for (int k = 0; k < before->warning_count; k++)
            known |= strcmp(before->warnings[k].code, status->warnings[n].code) == 0;
        if (known)
            continue;
        screen out = begin_line(to, status->stream_s, "warning");
        screen_print(&out, STYLE_PLAIN, "  %s", status->warnings[n].text);
        screen_end_line(&out);
    }
}
