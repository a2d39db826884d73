/* Each kind of doubt: its names, how grave it is, and in words what was seen and what to try. */
#include "verdict/doubts.h"

#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "verdict/rates.h"

/* Kinds with one cause share a code. The severities leave room for new ones between them. */
static const struct {
    const char *name, *code;
    int severity;
} kinds[ROOMTAIL_DOUBT_KINDS + 1] = {
    [ROOMTAIL_DOUBT_LATE_ECHO] = {"late_echo", "beyond_reach", 170},
    [ROOMTAIL_DOUBT_LONG_TAIL] = {"long_tail", "beyond_reach", 160},
    [ROOMTAIL_DOUBT_COLLIDED] = {"collided", "collided", 150},
    [ROOMTAIL_DOUBT_GAIN_FOLLOWS] = {"gain_follows", "gain_follows", 140},
    [ROOMTAIL_DOUBT_ROUNDING] = {"rounding", "noise_hidden", 130},
    [ROOMTAIL_DOUBT_NO_IDLE_AIR] = {"no_idle_air", "noise_hidden", 120},
    [ROOMTAIL_DOUBT_LONG_SHIFT] = {"long_shift", "long_shift", 110},
    [ROOMTAIL_DOUBT_FRAMES_DECODE] = {"frames_decode", "frames_decode", 105},
    [ROOMTAIL_DOUBT_DATA_ERROR] = {"data_error", "data_disagree", 100},
    [ROOMTAIL_DOUBT_BAND_HALVES] = {"band_halves", "band_disagrees", 90},
    [ROOMTAIL_DOUBT_WALK_HALVES] = {"walk_halves", "walk_disagrees", 80},
    [ROOMTAIL_DOUBT_POOR_FIT] = {"poor_fit", "poor_fit", 70},
    [ROOMTAIL_DOUBT_UNEVEN_TAIL] = {"uneven_tail", "uneven_tail", 67},
    [ROOMTAIL_DOUBT_OTHER_FRAMES] = {"other_frames", "frames_disagree", 60},
    [ROOMTAIL_DOUBT_NO_BEACONS] = {"no_beacons", "no_beacons", 50},
    [ROOMTAIL_DOUBT_DSSS_LEVEL] = {"dsss_level", "dsss_level", 45},
    [ROOMTAIL_DOUBT_NARROW_INTERFERER] = {"narrow_interferer", "narrow_interferer", 40},
    [ROOMTAIL_DOUBT_RADIO_RESPONSE] = {"radio_response", "radio_response", 30},
    [ROOMTAIL_DOUBT_GAIN_CHANGED] = {"gain_changed", "gain_changed", 20},
    [ROOMTAIL_DOUBT_NOISE_ROSE] = {"noise_rose", "noise_rose", 10},
    [ROOMTAIL_DOUBT_COLOURED_FLOOR] = {"coloured_floor", "coloured_floor", 180},
    [ROOMTAIL_DOUBT_NO_LEVEL] = {"no_level", "no_level", 135},
    [ROOMTAIL_DOUBT_ALIASED] = {"aliased", "aliased", 175},
    [ROOMTAIL_DOUBT_KINDS] = {"", "unknown", 0},
};

static roomtail_doubt_kind known(roomtail_doubt_kind kind)
{
    return kind < ROOMTAIL_DOUBT_KINDS ? kind : ROOMTAIL_DOUBT_KINDS;
}

int roomtail_doubt_severity(roomtail_doubt_kind kind)
{
    return kinds[known(kind)].severity;
}

static rt_words text_of(const roomtail_doubt *doubt)
{
    double first = doubt->values[0], second = doubt->values[1];
    switch (doubt->kind) {
    case ROOMTAIL_DOUBT_LATE_ECHO:
        return rt_say(
            "An echo of %.0f dB arrives about %.0f ns late, too late to measure in a preamble. "
            "Walking on will not help. Look for a reflector or repeater that adds %.0f m of path.",
            second, first, first * RT_LIGHT_M_PER_NS);
    case ROOMTAIL_DOUBT_LONG_TAIL:
        return rt_say(
            "The echoes outlast the preamble: the reverberation time is %.0f ns or more. "
            "Walking on will not help. Use a directive antenna, or measure with a network "
            "analyser and `roomtail sweep`.",
            first);
    case ROOMTAIL_DOUBT_COLLIDED:
        return rt_say("Something else is on the air in most of these preambles, or the "
                      "transmitter is unsteady, which raises the floor. Walking on will "
                      "not cure that. Try another channel or another time.");
    case ROOMTAIL_DOUBT_GAIN_FOLLOWS:
        return rt_say(
            "The level falls by %.1f dB within each preamble, as under an automatic gain. "
            "So the pauses do not show the noise under the frames, and the loss may read "
            "low. Switch the automatic gain off, or give --rssi.",
            first);
    case ROOMTAIL_DOUBT_ROUNDING:
        return rt_say("Quantisation noise is %.0f%% of the noise floor, so the loss may "
                      "read low. Raise the gain, or give --rssi or --full-scale-dbm.",
                      100 * first);
    case ROOMTAIL_DOUBT_NO_IDLE_AIR:
        return rt_say(
            "No pause shows the noise under these frames, so the loss may read low. Keep "
            "the pauses between frames and switch off any automatic gain, or give --rssi.");
    case ROOMTAIL_DOUBT_LONG_SHIFT:
        return rt_say(
            "This transmitter's cyclic shifts may be longer than the standard allows. They "
            "look like echoes, so the loss may read high. Measure another "
            "transmitter, or have this one send on one antenna.");
    case ROOMTAIL_DOUBT_FRAMES_DECODE:
        return rt_say(
            "Frames at MCS %.0f with the %.0f ns guard decode at this antenna, though echoes "
            "as strong as those measured would spoil them. So the loss may read high. The "
            "data may be beamformed, or come from other antennas than the beacons.",
            first, second);
    case ROOMTAIL_DOUBT_DATA_ERROR:
        return rt_say(
            "The data symbols show %.1f dB %s error than these echoes predict. Look for an "
            "interferer, a repeater or a faulty transmitter, or measure another one.",
            fabs(first), first > 0 ? "more" : "less");
    case ROOMTAIL_DOUBT_BAND_HALVES:
        return rt_say(
            "The two halves of the channel give SIRs %.1f dB apart, which a room does not "
            "do. Suspect a neighbouring channel or the radio's filters, and try another "
            "channel or sample rate.",
            fabs(first));
    case ROOMTAIL_DOUBT_WALK_HALVES:
        return rt_say(
            "The two halves of the walk give multipath noise %.1f dB apart. Stay within an "
            "arm's reach of one spot, and measure each spot by itself.",
            fabs(first));
    case ROOMTAIL_DOUBT_POOR_FIT:
        return rt_say("The room model fits poorly: its residual is %.1f times the expected one. "
                      "Measure again from another spot, or on another channel.",
                      first);
    case ROOMTAIL_DOUBT_UNEVEN_TAIL:
        return rt_say("The echoes come in clusters or from single reflectors, %.0f dB off a smooth "
                      "decay, so no single reverberation time fits. The SIR and the loss hold. "
                      "Compare rooms by the RMS delay spread.",
                      first);
    case ROOMTAIL_DOUBT_OTHER_FRAMES:
        return rt_say(
            "Other frames differ from the beacons, by %+.1f dB in level and %+.1f dB in "
            "SIR, as wide or beamformed ones do. The figures are those of the beacons: walk "
            "for longer to gather more of them.",
            first, second);
    case ROOMTAIL_DOUBT_NO_BEACONS:
        return rt_say("No beacons were heard, and these frames are beamformed or wider "
                      "than 20 MHz, so their level and SIR may read low. Measure an "
                      "access point, on its primary channel.");
    case ROOMTAIL_DOUBT_DSSS_LEVEL:
        return rt_say(
            "The level is that of 802.11b frames, which may be sent up to %.0f dB stronger "
            "than the OFDM data, so the loss may read high. Traffic in 20 MHz while you measure "
            "shows the true level.",
            first);
    case ROOMTAIL_DOUBT_NARROW_INTERFERER:
        return rt_say(
            "A narrow signal at %+.2f MHz from the channel's centre stands %.0f dB over the "
            "noise there, and its subcarriers count for less. If it stays at that offset "
            "on another channel it is the radio's own spur; if not, find its source.",
            first / 1e6, second);
    case ROOMTAIL_DOUBT_RADIO_RESPONSE:
        return rt_say(
            "A radio's own response, worst at %+.2f MHz from the centre, mimics echoes of "
            "%.0f dB in every frame. It was removed from the figures. Switch off "
            "any DC blocker, and check the antenna's cable.",
            first / 1e6, second);
    case ROOMTAIL_DOUBT_GAIN_CHANGED:
        return rt_say("The gain seems to have changed by %.0f dB, so each frame was scaled to the "
                      "noise next to it. Switch off the radio's automatic gain.",
                      fabs(first));
    case ROOMTAIL_DOUBT_NOISE_ROSE:
        return rt_say(
            "The noise floor rose by %.0f dB for part of the walk, and the signal did not. "
            "The loss assumes the lower floor. Look for a wideband interferer, or "
            "switch off the radio's automatic gain.",
            first);
    case ROOMTAIL_DOUBT_COLOURED_FLOOR:
        return rt_say(
            "The card smooths its channel estimates, or skips subcarriers, or its noise is not "
            "white. So the figures are bounds, which allow for at least %.0f dB more multipath "
            "noise. Switch off any smoothing, try --swap-iq, or use another card.",
            first);
    case ROOMTAIL_DOUBT_NO_LEVEL:
        return rt_say(
            "These channel estimates do not tell how strong the signal is, so there is an "
            "SIR but no loss. Give the level that the card shows, with --rssi.");
    case ROOMTAIL_DOUBT_ALIASED:
        return rt_say(
            "These frames fall by %.0f dB across the channel. The sender is likely on the "
            "next channel %s, and the radio's filter folds it onto this one. Its level is "
            "then unknown, and its figures may be off. Tune to its own channel.",
            fabs(first), first < 0 ? "up" : "down");
    case ROOMTAIL_DOUBT_KINDS:
        break;
    }
    return rt_say("A doubt that this version does not know.");
}

roomtail_warning roomtail_doubt_describe(const roomtail_doubt *doubt)
{
    roomtail_warning words = {0};
    snprintf(words.text, sizeof words.text, "%s", text_of(doubt).text);
    snprintf(words.code, sizeof words.code, "%s", kinds[known(doubt->kind)].code);
    return words;
}

roomtail_doubt_text roomtail_estimate_doubt(const roomtail_estimate *estimate, int place)
{
    roomtail_doubt_kind kind = known(estimate->doubts[place].kind);
    const roomtail_warning *came = &estimate->unknown_doubts[place].words;
    if (kind == ROOMTAIL_DOUBT_KINDS && came->code[0])
        return estimate->unknown_doubts[place];
    roomtail_doubt_text text = {.words = roomtail_doubt_describe(&estimate->doubts[place]),
                                .severity = kinds[kind].severity};
    snprintf(text.kind, sizeof text.kind, "%s", kinds[kind].name);
    return text;
}

/* Release 0.2.0 wrote no kind. Where two of its kinds share a code, one leaves a value at 0. */
static bool fits_values(roomtail_doubt_kind kind, const float values[2])
{
    return kind == ROOMTAIL_DOUBT_LATE_ECHO  ? values[1] != 0
           : kind == ROOMTAIL_DOUBT_ROUNDING ? values[0] != 0
                                             : true;
}

roomtail_doubt rt_doubt_recognise(const roomtail_doubt_text *text, const float values[2])
{
    roomtail_doubt doubt = {.values = {values[0], values[1]}};
    if (isnan(values[0]) || isnan(values[1]))
        doubt.kind = ROOMTAIL_DOUBT_KINDS;
    for (; doubt.kind < ROOMTAIL_DOUBT_KINDS; doubt.kind++)
        if (strcmp(text->words.code, kinds[doubt.kind].code) == 0 &&
            (text->kind[0] ? strcmp(text->kind, kinds[doubt.kind].name) == 0
                           : fits_values(doubt.kind, values)))
            break;
    return doubt;
}
