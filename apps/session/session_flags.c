/* The flags that every measuring command takes. */
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/text.h>

#include "session/output.h"

#define AT(field) offsetof(session_options, field)

enum {
    MAX_OWN_GROUPS = 12,
};

/* Clients come and go over hours, and a room that has been changed should show the same day. */
static const double FIXED_MEMORY_S = 3 * 3600, FIXED_INTERVAL_S = 2;

static const option measuring[] = {
    {"duration", OPTION_NUMBER, AT(duration_s), "SECONDS", "Stop after this much stream time", 1e-6,
     1e9},
    {"interval", OPTION_NUMBER, AT(monitor.interval_s), "SECONDS",
     "Between estimates (default 0.5)", 1e-3, 1e6},
    {"memory", OPTION_NUMBER, AT(monitor.tracker.memory_s), "SECONDS",
     "How long the average remembers (default 60)", 1e-2, 1e6},
    {"fixed", OPTION_FLAG, AT(monitor.tracker.fixed), NULL,
     "The antenna does not move: all transmitters together measure the room, and each still link "
     "takes its reverberation time. The memory is then 3 hours, and the interval 2 s",
     0, 0},
    {"tx-chains", OPTION_NUMBER, AT(monitor.tracker.tx_chains), "COUNT",
     "The antennas that send each preamble, where that is known (default: found by the fit)", 1, 8},
    {"transmitter", OPTION_TEXT, AT(transmitter), "ADDRESS", "Measure only this transmitter", 0, 0},
    {"ssid", OPTION_TEXT, AT(ssid), "NAME", "Measure only this network's access points", 0, 0},
    {0},
};

static const option judging[] = {
    {"noise-figure", OPTION_NUMBER, AT(monitor.tracker.noise_figure_db), "DB",
     "Of the measuring radio at its gain (default: 8, reported as assumed)", 0, 80},
    {"full-scale-dbm", OPTION_NUMBER, AT(monitor.tracker.full_scale_dbm), "DBM",
     "The input power that reaches full scale; used instead of the noise figure", -150, 50},
    {"rssi", OPTION_NUMBER, AT(monitor.tracker.rssi_dbm), "DBM",
     "The measured network's level at this spot, as a laptop or phone shows it; in place of those "
     "two",
     -110, -1},
    {"device-noise-figure", OPTION_NUMBER, AT(monitor.tracker.device_noise_figure_db), "DB",
     "Noise figure plus implementation loss of the Wi-Fi device being judged (default 15)", 0, 60},
    {"tx-power", OPTION_NUMBER, AT(monitor.tracker.tx_power_dbm), "DBM",
     "Of the transmitter, for I_diff only (default 20)", -60, 60},
    {"outage-snr", OPTION_NUMBER, AT(monitor.tracker.outage_snr_db), "DB",
     "The SNR whose outage probability is reported", -20, 80},
    {0},
};

static const option messages[] = {
    {"json", OPTION_FLAG, AT(json), NULL, "JSON Lines on stdout, and nothing else there", 0, 0},
    {"frames", OPTION_FLAG, AT(frames), NULL, "Also a message per frame, decoded in full", 0, 0},
    {"sensor", OPTION_TEXT, AT(sensor), "NAME",
     "This receiver's name in messages (default: the host name)", 0, 0},
    {0},
};

/* The numbers that a recording remembers. */
static const size_t inherited[] = {
    AT(monitor.tracker.noise_figure_db),
    AT(monitor.tracker.full_scale_dbm),
    AT(monitor.tracker.rssi_dbm),
    AT(monitor.tracker.calibration_error_db),
    AT(monitor.tracker.calibration_gain_db),
    AT(monitor.tracker.device_noise_figure_db),
    AT(monitor.tracker.tx_power_dbm),
    AT(monitor.tracker.outage_snr_db),
    AT(monitor.tracker.tx_chains),
    AT(monitor.tracker.memory_s),
    AT(monitor.interval_s),
};

enum {
    INHERITED = sizeof inherited / sizeof inherited[0],
    GIVEN_CALIBRATION = 0x1f, /* the first five: any replaces all */
    GIVEN_BESIDES_RSSI = 3,
};

static double *number_at(session_options *options, int i)
{
    return (double *)((char *)options + inherited[i]);
}

void session_inherit(session_options *options, const roomtail_monitor_settings *earlier)
{
    session_options then = *options;
    then.monitor = *earlier;
    unsigned kept = options->given | (options->given & GIVEN_CALIBRATION ? GIVEN_CALIBRATION : 0);
    if (options->monitor.tracker.fixed && !earlier->tracker.fixed) {
        then.monitor.tracker.memory_s = options->monitor.tracker.memory_s;
        then.monitor.interval_s = options->monitor.interval_s;
    }
    options->monitor.tracker.fixed |= earlier->tracker.fixed;
    options->monitor.keeps_channels |= earlier->keeps_channels;
    for (int i = 0; i < INHERITED; i++)
        if (!(kept >> i & 1))
            memcpy(number_at(options, i), number_at(&then, i), sizeof(double));
    options->monitor.channel_count = earlier->channel_count;
    memcpy(options->monitor.offsets_hz, earlier->offsets_hz, sizeof earlier->offsets_hz);
}

void session_defaults(session_options *options)
{
    *options = (session_options){.sensor = host_name(), .duration_s = INFINITY, .outputs = outputs};
    roomtail_monitor_defaults(&options->monitor);
}

bool session_apply_filters(session_options *options)
{
    roomtail_tracker_settings *tracker = &options->monitor.tracker;
    tracker->only_transmitter = options->transmitter != NULL;
    if (options->transmitter &&
        !roomtail_address_parse(tracker->transmitter, options->transmitter)) {
        say("--transmitter needs an address such as 02:00:00:00:00:0a, not '%s'",
            options->transmitter);
        return false;
    }
    if (options->ssid) {
        size_t length = strlen(options->ssid);
        if (length == 0 || length > ROOMTAIL_SSID_MAX) {
            say("--ssid needs a name of 1 to %d bytes, not %zu", ROOMTAIL_SSID_MAX, length);
            return false;
        }
        memcpy(tracker->ssid, options->ssid, length + 1);
    }
    return true;
}

/* Started with stdout closed, the next file opened would take its place, and messages would be
 * written into a recording. These stand-ins fail every write, as the closed ones would. */
static void hold_standard_descriptors(void)
{
    int descriptor = 0;
    while ((descriptor = open("/dev/null", O_RDONLY)) >= 0 && descriptor <= STDERR_FILENO)
        continue;
    if (descriptor >= 0)
        close(descriptor);
}

int session_parse(const command *self, session_options *options, const option_group *own, int argc,
                  char **argv, int least, int most)
{
    hold_standard_descriptors();
    option_group groups[MAX_OWN_GROUPS + 3 + MAX_OUTPUTS + 1] = {0};
    int count = 0;
    for (; own && own[count].options && count < MAX_OWN_GROUPS; count++)
        groups[count] = own[count];
    groups[count++] = (option_group){"Measuring", measuring, options};
    groups[count++] = (option_group){"Calibration, and the link to judge", judging, options};
    groups[count++] = (option_group){"Messages", messages, options};
    for (const output *const *each = options->outputs; *each; each++)
        if ((*each)->group.options && (!options->repeats || (*each)->repeatable))
            groups[count++] = (*each)->group;

    options->command = self->name;
    session_options defaults = *options;
    for (int i = 0; i < INHERITED; i++)
        *number_at(options, i) = NAN; /* which no flag can give */
    int status = options_parse(self, groups, argc, argv, least, most, &options->operand_count);
    if (options->monitor.tracker.fixed) {
        defaults.monitor.tracker.memory_s = FIXED_MEMORY_S;
        defaults.monitor.interval_s = FIXED_INTERVAL_S;
        options->monitor.keeps_channels = true;
    }
    for (int i = 0; i < INHERITED; i++) {
        if (isnan(*number_at(options, i)))
            *number_at(options, i) = *number_at(&defaults, i);
        else
            options->given |= 1U << i;
    }
    if (status != OPTIONS_GO_ON)
        return status;
    const roomtail_tracker_settings *judge = &options->monitor.tracker;
    if (!isnan(judge->rssi_dbm) && options->given & GIVEN_BESIDES_RSSI) {
        say("--rssi calibrates in place of --noise-figure and --full-scale-dbm; give one");
        return EXIT_USAGE;
    }
    if (!isnan(judge->rssi_dbm)) /* which a command may have set */
        options->monitor.tracker.noise_figure_db = NAN;
    options->monitor.receiver.decode_all = options->frames;
    for (const output *const *each = options->outputs; *each; each++)
        if ((*each)->prepare && !(*each)->prepare(options))
            return EXIT_USAGE;
    return session_apply_filters(options) ? OPTIONS_GO_ON : EXIT_USAGE;
}
