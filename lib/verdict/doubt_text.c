/* Each doubt in words: what was seen, and what to try. */
#include <roomtail/estimate.h>

#include <stdarg.h>
#include <stdio.h>

#include "base/units.h"

__attribute__((format(printf, 2, 3))) static roomtail_warning say(const char *code,
                                                                  const char *format, ...)
{
    roomtail_warning words = {0};
    snprintf(words.code, sizeof words.code, "%s", code);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words.text, sizeof words.text, format, arguments);
    va_end(arguments);
    return words;
}

roomtail_warning roomtail_doubt_describe(const roomtail_doubt *doubt)
{
    double first = doubt->values[0], second = doubt->values[1];
    switch (doubt->kind) {
    case ROOMTAIL_DOUBT_LATE_ECHO:
        return say("beyond_reach",
                   "An echo of %.0f dB arrives about %.0f ns late, which is later than a preamble "
                   "can place it. Walking on will not help. Look for a reflector or a repeater "
                   "%.0f m of path away.",
                   second, first, first * RT_LIGHT_M_PER_NS);
    case ROOMTAIL_DOUBT_LONG_TAIL:
        return say("beyond_reach",
                   "The echoes outlast the preamble: the reverberation time is %.0f ns or more. "
                   "Walking on will not help. Use a directive antenna, or measure with a network "
                   "analyser and `roomtail sweep`.",
                   first);
    case ROOMTAIL_DOUBT_COLLIDED:
        return say("collided", "Something else is on the air in most of these preambles, or the "
                               "transmitter is unsteady, which raises the floor. Walking on will "
                               "not cure that. Try another channel or another time.");
    case ROOMTAIL_DOUBT_GAIN_FOLLOWS:
        return say("gain_follows",
                   "The level falls by %.1f dB within each preamble, as under an automatic gain. "
                   "So the pauses do not show the noise under the frames, and the loss may read "
                   "low. Switch the automatic gain off, or give --rssi.",
                   first);
    case ROOMTAIL_DOUBT_ROUNDING:
        return say(
            "noise_hidden",
            "Rounding to the samples' steps makes %.0f%% of the noise floor, so the loss may "
            "read low. Raise the gain, or give --rssi or --full-scale-dbm.",
            100 * first);
    case ROOMTAIL_DOUBT_NO_IDLE_AIR:
        return say("noise_hidden",
                   "No pause shows the noise under these frames, so the loss may read low. Keep "
                   "the pauses between frames and switch off any automatic gain, or give --rssi.");
    case ROOMTAIL_DOUBT_LONG_SHIFT:
        return say("long_shift",
                   "This transmitter may shift its antennas' signals further than the standard "
                   "allows, which passes for echoes, so the loss may read high. Measure another "
                   "transmitter, or have this one send on one antenna.");
    case ROOMTAIL_DOUBT_DATA_ERROR:
        return say("data_disagree",
                   "The data symbols show %.1f dB %s error than these echoes predict. Look for an "
                   "interferer, a repeater or a faulty transmitter, or measure another one.",
                   fabs(first), first > 0 ? "more" : "less");
    case ROOMTAIL_DOUBT_BAND_HALVES:
        return say("band_disagrees",
                   "The two halves of the channel give SIRs %.1f dB apart, which a room does not "
                   "do. Suspect a neighbouring channel or the radio's filters, and try another "
                   "channel or sample rate.",
                   fabs(first));
    case ROOMTAIL_DOUBT_WALK_HALVES:
        return say("walk_disagrees",
                   "The two halves of the walk give multipath noise %.1f dB apart. Stay within an "
                   "arm's reach of one spot, and measure each spot by itself.",
                   fabs(first));
    case ROOMTAIL_DOUBT_POOR_FIT:
        return say("poor_fit",
                   "The model of the room leaves %.1f times the residual that this many looks "
                   "should. Measure again from another spot, or on another channel.",
                   first);
    case ROOMTAIL_DOUBT_OTHER_FRAMES:
        return say("frames_disagree",
                   "Other frames differ from the beacons, by %+.1f dB in level and %+.1f dB in "
                   "SIR, as wide or beamformed ones do. The figures are those of the beacons: walk "
                   "for longer to gather more of them.",
                   first, second);
    case ROOMTAIL_DOUBT_NO_BEACONS:
        return say("no_beacons", "No beacons were heard, and these frames are beamformed or wider "
                                 "than 20 MHz, so their level and SIR may read low. Measure an "
                                 "access point, on its primary channel at 5 GHz.");
    case ROOMTAIL_DOUBT_NARROW_INTERFERER:
        return say("narrow_interferer",
                   "A narrow signal at %+.2f MHz from the channel's centre stands %.0f dB over the "
                   "noise there, and its subcarriers count for less. If it stays at that offset "
                   "on another channel it is the radio's own spur; if not, find its source.",
                   first / 1e6, second);
    case ROOMTAIL_DOUBT_RADIO_RESPONSE:
        return say("radio_response",
                   "Every look is bent alike, most near %+.2f MHz from the centre, as echoes of "
                   "%.0f dB would. That is a radio and not the room, and was taken out. Switch off "
                   "any DC blocker, and check the antenna's cable.",
                   first / 1e6, second);
    case ROOMTAIL_DOUBT_GAIN_CHANGED:
        return say("gain_changed",
                   "The noise floor moved by %.0f dB unannounced, so each look was referred to "
                   "the noise around it. Switch off the radio's automatic gain.",
                   fabs(first));
    case ROOMTAIL_DOUBT_NOISE_ROSE:
        return say("noise_rose",
                   "The noise floor rose by %.0f dB for part of the walk, and the signal did not. "
                   "The loss is that over the lower floor. Look for a wideband interferer, or "
                   "switch off the radio's automatic gain.",
                   first);
    case ROOMTAIL_DOUBT_KINDS:
        break;
    }
    return say("unknown", "A doubt that this version does not know.");
}
