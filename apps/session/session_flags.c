/* The flags that every measuring command takes. */
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/setting.h>
#include <roomtail/text.h>

#include "session/output.h"

#define AT(field) OPTION_AT(session_options, field)

enum {
    MAX_OWN_GROUPS = 12,
    MAX_SETTINGS = 63,
};

static const uint64_t GIVEN_INTERVAL = 1ULL << MAX_SETTINGS;

/* Clients come and go over hours, and a room that has been changed should show the same day. */
static const double FIXED_MEMORY_S = 3 * 3600, FIXED_INTERVAL_S = 2;

static const option measuring[] = {
    {"duration", AT(duration_s), "SECONDS", "Stop after this much stream time", 1e-6, 1e9},
    {"interval", AT(monitor.interval_s), "SECONDS", "Between estimates (default 0.5)", 1e-3, 1e6},
    {"transmitter", AT(transmitter), "ADDRESS", "Measure only this transmitter"},
    {"ssid", AT(ssid), "NAME", "Measure only this network's access points"},
    {0},
};

static const option messages[] = {
    {"json", AT(json), NULL, "JSON Lines on stdout, and nothing else there"},
    {"frames", AT(frames), NULL, "Also a message per frame, decoded in full"},
    {"sensor", AT(sensor), "NAME", "This receiver's name in messages (default: the host name)"},
    {0},
};

/* The flags of the tracker's settings, and what they are given. */
typedef struct {
    option measuring[MAX_SETTINGS + 1], judging[MAX_SETTINGS + 1];
    struct {
        double number;
        bool on;
        const char *word;
    } given[MAX_SETTINGS];
} setting_flags;

static void make_flags(setting_flags *self)
{
    option *measuring_flag = self->measuring, *judging_flag = self->judging;
    const roomtail_setting *each = NULL;
    for (int n = 0; (each = roomtail_setting_at(n)); n++) {
        option flag = {each->flag, OPTION_NUMBER, 0,         each->value_name,
                       each->help, each->low,     each->high};
        void *variable = &self->given[n].number;
        self->given[n].number = NAN; /* which no flag can give */
        if (each->type == ROOMTAIL_SETTING_SWITCH) {
            flag.kind = OPTION_FLAG;
            variable = &self->given[n].on;
        } else if (each->type == ROOMTAIL_SETTING_CHOICE) {
            flag.kind = OPTION_TEXT;
            variable = &self->given[n].word;
        }
        flag.offset = (char *)variable - (char *)self;
        if (each->flag)
            *(each->group == ROOMTAIL_SETTING_MEASURING ? measuring_flag++ : judging_flag++) = flag;
    }
}

static void take_flags(const setting_flags *self, session_options *options)
{
    roomtail_tracker_settings *tracker = &options->monitor.tracker;
    const roomtail_setting *each = NULL;
    for (int n = 0; (each = roomtail_setting_at(n)); n++) {
        const char *word = self->given[n].word;
        bool has_number = !isnan(self->given[n].number);
        options_choose(each, tracker, word);
        if (has_number || self->given[n].on)
            roomtail_setting_put(each, tracker, has_number ? self->given[n].number : 1);
        options->given |= (uint64_t)(word || has_number) << n;
    }
}

static bool is_given(const session_options *options, const char *name)
{
    return options->given >> (roomtail_setting_named(name) - roomtail_setting_at(0)) & 1;
}

/* For a fixed antenna, where the flags have not set them. */
static void slow_down(session_options *options)
{
    if (!is_given(options, "memory_s"))
        options->monitor.tracker.memory_s = FIXED_MEMORY_S;
    if (!(options->given & GIVEN_INTERVAL))
        options->monitor.interval_s = FIXED_INTERVAL_S;
    options->monitor.keeps_channels = true;
}

void session_inherit(session_options *options, const roomtail_monitor_settings *earlier)
{
    roomtail_monitor_settings *now = &options->monitor;
    const roomtail_setting *each = NULL;
    bool calibrated = false, newly_fixed = now->tracker.fixed && !earlier->tracker.fixed;
    for (int n = 0; (each = roomtail_setting_at(n)); n++)
        calibrated |= each->group == ROOMTAIL_SETTING_CALIBRATION && options->given >> n & 1;
    for (int n = 0; (each = roomtail_setting_at(n)); n++) {
        bool kept = each->type == ROOMTAIL_SETTING_SWITCH
                        ? roomtail_setting_get(each, &now->tracker) != 0
                    : each->group == ROOMTAIL_SETTING_CALIBRATION ? calibrated
                                                                  : options->given >> n & 1;
        if (!kept)
            roomtail_setting_put(each, &now->tracker,
                                 roomtail_setting_get(each, &earlier->tracker));
    }
    if (!(options->given & GIVEN_INTERVAL))
        now->interval_s = earlier->interval_s;
    if (newly_fixed)
        slow_down(options);
    now->keeps_channels |= earlier->keeps_channels;
    now->channel_count = earlier->channel_count;
    memcpy(now->offsets_hz, earlier->offsets_hz, sizeof earlier->offsets_hz);
}

void session_defaults(session_options *options)
{
    *options = (session_options){.sensor = host_name(), .duration_s = INFINITY, .outputs = outputs};
    roomtail_monitor_defaults(&options->monitor);
}

void session_apply_filters(session_options *options)
{
    roomtail_tracker_settings *tracker = &options->monitor.tracker;
    tracker->only_transmitter = options->transmitter != NULL;
    if (options->transmitter && !roomtail_address_parse(tracker->transmitter, options->transmitter))
        usage_error("--transmitter needs an address such as 02:00:00:00:00:0a, not '%s'",
                    options->transmitter);
    if (options->ssid) {
        size_t length = strlen(options->ssid);
        if (length == 0 || length > ROOMTAIL_SSID_MAX)
            usage_error("--ssid needs a name of 1 to %d bytes, not %zu", ROOMTAIL_SSID_MAX, length);
        memcpy(tracker->ssid, options->ssid, length + 1);
    }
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
    option_group groups[MAX_OWN_GROUPS + 4 + MAX_OUTPUTS + 1] = {0};
    setting_flags flags = {0};
    make_flags(&flags);
    int count = 0;
    for (; own && own[count].options && count < MAX_OWN_GROUPS; count++)
        groups[count] = own[count];
    groups[count++] = (option_group){"Measuring", measuring, options};
    groups[count++] = (option_group){NULL, flags.measuring, &flags};
    groups[count++] = (option_group){"Calibration, and the link to judge", flags.judging, &flags};
    groups[count++] = (option_group){"Messages", messages, options};
    for (const output *const *each = options->outputs; *each; each++)
        if ((*each)->group.options && (!options->repeats || (*each)->repeatable))
            groups[count++] = (*each)->group;

    options->command = self->name;
    double interval_s = options->monitor.interval_s;
    options->monitor.interval_s = NAN;
    int operands = options_parse(self, groups, argc, argv, least, most);
    if (isnan(options->monitor.interval_s))
        options->monitor.interval_s = interval_s;
    else
        options->given |= GIVEN_INTERVAL;
    take_flags(&flags, options);
    const roomtail_tracker_settings *judge = &options->monitor.tracker;
    if (judge->fixed)
        slow_down(options);
    if (judge->rssi_dbm == 0)
        usage_error("--rssi is 0; it must be a level under 0 dBm");
    if (!isnan(judge->rssi_dbm) &&
        (is_given(options, "noise_figure_db") || is_given(options, "full_scale_dbm")))
        usage_error("--rssi calibrates in place of --noise-figure and --full-scale-dbm; give one");
    if (!isnan(judge->rssi_dbm)) /* which a command may have set */
        options->monitor.tracker.noise_figure_db = NAN;
    options->monitor.receiver.decode_all = options->frames;
    for (const output *const *each = options->outputs; *each; each++)
        if ((*each)->prepare)
            (*each)->prepare(options);
    session_apply_filters(options);
    return operands;
}
