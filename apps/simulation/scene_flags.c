#include "simulation/scene_flags.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define AT(field) offsetof(scene, field)
#define SENDER(field) AT(sim.transmitters[0].field)

const option scene_room_options[] = {
    {"room", OPTION_TEXT, AT(room), "NAME",
     "a or b (the paper's rooms) or cable, which the flags below change (default a)", 0, 0},
    {"tau-r", OPTION_NUMBER, AT(tau_r_ns), "NS", "Reverberation time", 0,
     ROOMTAIL_ROOM_MAX_TAU_R_NS},
    {"rise", OPTION_NUMBER, AT(rise_ns), "NS", "Over which the tail builds up (default 0)", 0,
     ROOMTAIL_ROOM_MAX_TAU_R_NS},
    {"direct", OPTION_NUMBER, AT(direct_db), "DB",
     "The direct path, over the tail's power (default 0)", -60, 60},
    {"no-direct", OPTION_FLAG, AT(no_direct), NULL, "No line of sight", 0, 0},
    {"early", OPTION_TEXT, AT(early), "NS:DB",
     "A faster cluster: its decay time, and its power over the tail's", 0, 0},
    {"echo", OPTION_LIST, AT(echoes), "NS:DB",
     "A single echo: its delay, and its power over the tail's. May be repeated", 0, 0},
    {"frames-per-position", OPTION_INTEGER, SENDER(frames_per_position), "N",
     "Frames heard before the antenna moves", 1, 1e9},
    {"seed", OPTION_INTEGER, AT(seed), "N", "The same seed gives the same samples (default 1)", 0,
     2e9},
    {0},
};

const option scene_air_options[] = {
    {"snr", OPTION_NUMBER, SENDER(snr_db), "DB", "Per used subcarrier (default 50)", -20, 80},
    {"chains", OPTION_INTEGER, SENDER(chains), "N", "Transmit chains (default 1)", 1,
     ROOMTAIL_SIM_CHAINS},
    {"traffic", OPTION_LIST, AT(traffic), "KIND",
     "beacon (default), ack, cts, a legacy data rate from 6 to 54, mcs0 to mcs7, ampdu, vht or he. "
     "May be repeated: they are sent in turn",
     0, 0},
    {"bytes", OPTION_INTEGER, AT(bytes), "N", "Of each data frame (default 200)", 30, 4095},
    {"gap", OPTION_TEXT, AT(gap_us), "US:US", "The least and the most silence after a frame", 0, 0},
    {"bursts", OPTION_INTEGER, AT(sim.bursts), "N",
     "DSSS, FSK and tone bursts among the frames (default 0)", 0, 1e8},
    {"ppm", OPTION_NUMBER, SENDER(radio.ppm), "PPM", "The transmitter's crystal (default 12)", -200,
     200},
    {"backoff", OPTION_NUMBER, SENDER(radio.backoff_db), "DB",
     "The amplifier's headroom; 0 makes it linear (default 10)", 0, 60},
    {"phase-noise", OPTION_NUMBER, SENDER(radio.phase_noise_deg), "DEGREES", "RMS (default 0.5)", 0,
     30},
    {"iq-image", OPTION_NUMBER, SENDER(radio.iq_image_db), "DB",
     "The transmitter's image, such as -35 (default none)", -120, 0},
    {"rate", OPTION_NUMBER, AT(sim.rate_hz), "HZ", "The receiver's sample rate (default 20M)", 20e6,
     250e6},
    {"noise-dbfs", OPTION_NUMBER, AT(sim.noise_dbfs), "DBFS",
     "The receiver's noise in 20 MHz; raise it to clip (default -70)", -120, 0},
    {"dc", OPTION_NUMBER, AT(sim.dc_db), "DB",
     "The receiver's DC offset, over its noise (default none)", -60, 120},
    {0},
};

void scene_defaults(scene *self)
{
    *self = (scene){.room = "a", .tau_r_ns = NAN, .direct_db = NAN, .seed = 1};
    roomtail_sim_defaults(&self->sim);
    self->sim.noise_dbfs = -70; /* a gain at which the noise rules a 12-bit converter's own */
}

static bool parse_pair(const char *flag, const char *example, const char *text, double *first,
                       double *second)
{
    char *colon = NULL;
    *first = strtod(text, &colon);
    if (colon != text && *colon == ':' && options_number(colon + 1, second))
        return true;
    say("--%s needs two numbers, such as %s, not '%s'", flag, example, text);
    return false;
}

static bool apply_room(const scene *self, roomtail_room *room)
{
    if (!roomtail_room_preset(room, self->room)) {
        say("--room is '%s'; it must be a, b or cable", self->room);
        return false;
    }
    if (self->no_direct && !isnan(self->direct_db)) {
        say("--direct and --no-direct contradict each other; give one");
        return false;
    }
    if (self->echoes.count > ROOMTAIL_ROOM_ECHOES) {
        say("--echo is given more than %d times", ROOMTAIL_ROOM_ECHOES);
        return false;
    }
    if (!isnan(self->tau_r_ns))
        room->tau_r_ns = self->tau_r_ns;
    if (self->no_direct || !isnan(self->direct_db))
        room->direct_db = self->no_direct ? -INFINITY : self->direct_db;
    room->rise_ns = self->rise_ns;
    room->echo_count = self->echoes.count;
    for (int n = 0; n < room->echo_count; n++)
        if (!parse_pair("echo", "1100:-18", self->echoes.items[n], &room->echoes[n].delay_ns,
                        &room->echoes[n].level_db))
            return false;
    return !self->early ||
           parse_pair("early", "40:6", self->early, &room->early_ns, &room->early_db);
}

static bool parse_traffic(const char *name, roomtail_sim_traffic *traffic)
{
    static const struct {
        const char *name;
        roomtail_sim_traffic traffic;
    } named[] = {
        {"beacon", {ROOMTAIL_SIM_BEACON, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6}},
        {"ack", {ROOMTAIL_SIM_ACK, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"cts", {ROOMTAIL_SIM_CTS, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"ampdu",
         {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 4, .short_guard = true, .aggregate = 4}},
        {"vht", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_VHT}},
        {"he", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_HE}},
    };
    for (size_t n = 0; n < sizeof named / sizeof named[0]; n++)
        if (strcmp(name, named[n].name) == 0) {
            *traffic = named[n].traffic;
            return true;
        }
    bool ht = strncmp(name, "mcs", 3) == 0;
    const char *digits = ht ? name + 3 : name;
    char *end = NULL;
    int number = (int)strtol(digits, &end, 10);
    *traffic =
        (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ht ? ROOMTAIL_FORMAT_HT : ROOMTAIL_FORMAT_LEGACY,
                               .rate_mbps = ht ? 0 : number, .mcs = ht ? number : 0};
    if (end > digits && end <= digits + 2 && *end == '\0')
        return true;
    say("--traffic is '%s'; it must be beacon, ack, cts, a legacy rate, mcs0 to mcs7, ampdu, vht "
        "or he",
        name);
    return false;
}

bool scene_apply(scene *self)
{
    roomtail_sim_transmitter *sender = &self->sim.transmitters[0];
    self->sim.seed = self->seed;
    if (self->traffic.count > ROOMTAIL_SIM_TRAFFIC) {
        say("--traffic is given more than %d times", ROOMTAIL_SIM_TRAFFIC);
        return false;
    }
    for (int n = 0; n < self->traffic.count; n++) {
        if (!parse_traffic(self->traffic.items[n], &sender->traffic[n]))
            return false;
        sender->traffic[n].bytes = self->bytes;
        sender->traffic_count = n + 1;
    }
    return apply_room(self, &sender->room) &&
           (!self->gap_us ||
            parse_pair("gap", "20:150", self->gap_us, &self->sim.gap_us[0], &self->sim.gap_us[1]));
}
