#include "simulation/scene_flags.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/simulator.h>

#include "command.h"

enum {
    LONGEST = 96, /* bytes of a flag's value */
};

/* A whole number between this start and this ending, as in "mcs7" and "17dbm". */
static bool is_number(const char *word, const char *start, const char *ending, long least,
                      long most, long *number)
{
    if (strncmp(word, start, strlen(start)) != 0)
        return false;
    char *end = NULL;
    *number = strtol(word + strlen(start), &end, 10);
    return end > word + strlen(start) && strcmp(end, ending) == 0 && *number >= least &&
           *number <= most;
}

static bool parse_kind(const char *name, roomtail_sim_traffic *traffic)
{
    static const struct {
        const char *name;
        roomtail_sim_traffic traffic;
    } named[] = {
        {"beacon", {ROOMTAIL_SIM_BEACON, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6}},
        {"dsss", {ROOMTAIL_SIM_BEACON, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 1}},
        {"1", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 1}},
        {"2", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 2}},
        {"5.5", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 5}},
        {"11", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 11}},
        {"ack", {ROOMTAIL_SIM_ACK, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"cts", {ROOMTAIL_SIM_CTS, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"ampdu",
         {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 4, .short_guard = true, .aggregate = 4}},
        {"vht", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_VHT, .mcs = 3}},
        {"he", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_HE, .mcs = 3}},
        {"eht", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_EHT, .mcs = 3}},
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
    return end > digits && end <= digits + 2 && *end == '\0';
}

static bool parse_traffic_word(const char *word, roomtail_sim_traffic *traffic)
{
    long number;
    bool has_short_guard =
        traffic->format == ROOMTAIL_FORMAT_HT || traffic->format == ROOMTAIL_FORMAT_VHT;
    if (strcmp(word, "steered") == 0)
        traffic->steered = true;
    else if (strcmp(word, "short") == 0 && traffic->format == ROOMTAIL_FORMAT_DSSS)
        traffic->short_guard = true;
    else if (strcmp(word, "rts") == 0)
        traffic->rts_cts = true;
    else if (strcmp(word, "ba") == 0)
        traffic->block_ack = true;
    else if (is_number(word, "", "", 1, 999, &number))
        traffic->width_mhz = (int)number;
    else if (is_number(word, "mcs", "", 0, 99, &number))
        traffic->mcs = (int)number;
    else if (is_number(word, "", "retry", 0, 100, &number))
        traffic->retry_percent = (uint8_t)number;
    else if (is_number(word, "", "ss", 1, 99, &number))
        traffic->streams = (uint8_t)number;
    else if (has_short_guard && (strcmp(word, "400ns") == 0 || strcmp(word, "800ns") == 0))
        traffic->short_guard = word[0] == '4';
    else if (is_number(word, "", "ns", 1, 9999, &number))
        traffic->guard_ns = (int16_t)number;
    else
        return false;
    return true;
}

static void traffic_parse(const char *text, roomtail_sim_traffic *traffic)
{
    char words[LONGEST], *rest = words;
    bool good = snprintf(words, sizeof words, "%s", text) < (int)sizeof words &&
                parse_kind(strsep(&rest, "/"), traffic);
    while (good && rest)
        good = parse_traffic_word(strsep(&rest, "/"), traffic);
    if (!good)
        usage_error(
            "--traffic is '%s'; it must be beacon, dsss, ack, cts, a data rate, mcs0 to mcs7, "
            "ampdu, vht, he or eht, which more may follow, as in "
            "vht/80/mcs7/400ns/2ss/steered/rts/ba/10retry",
            text);
}

static bool parse_standard(const char *name, roomtail_network *network)
{
    static const struct {
        const char *name;
        uint8_t top_mcs;
    } standards[] = {{"a", 0}, {"n", 7}, {"ac", 9}, {"ax", 11}, {"be", 13}};
    for (size_t n = 0; n < sizeof standards / sizeof standards[0]; n++) {
        if (strcmp(name, standards[n].name) != 0)
            continue;
        *network = (roomtail_network){.standard = (uint8_t)(ROOMTAIL_STANDARD_A + n),
                                      .streams = 1,
                                      .top_mcs = standards[n].top_mcs,
                                      .short_guard = n > 0,
                                      .width_mhz = 20,
                                      .tx_power_dbm = ROOMTAIL_NO_TX_POWER};
        return true;
    }
    return false;
}

static bool parse_network_word(const char *word, roomtail_network *network)
{
    long number;
    if (strcmp(word, "long") == 0)
        network->short_guard = false;
    else if (is_number(word, "", "", 1, 999, &number))
        network->width_mhz = (int16_t)number;
    else if (is_number(word, "mcs", "", 0, 99, &number))
        network->top_mcs = (uint8_t)number;
    else if (is_number(word, "", "ss", 1, 99, &number))
        network->streams = (uint8_t)number;
    else if (is_number(word, "", "dbm", -99, 99, &number))
        network->tx_power_dbm = (int8_t)number;
    else if (is_number(word, "", "guests", 0, 99, &number))
        network->hosted_count = (uint8_t)number;
    else
        return false;
    return true;
}

static void network_parse(const char *text, roomtail_network *network)
{
    char words[LONGEST], *rest = words;
    bool good = snprintf(words, sizeof words, "%s", text) < (int)sizeof words &&
                parse_standard(strsep(&rest, "/"), network);
    while (good && rest)
        good = parse_network_word(strsep(&rest, "/"), network);
    if (!good)
        usage_error(
            "--network is '%s'; it must be a, n, ac, ax or be, which more may follow, as in "
            "ax/80/4ss/mcs9/17dbm/long/2guests",
            text);
}

#define AT(field) OPTION_AT(scene, field)
#define SENDER(field) AT(sim.transmitters[0].field)

const option scene_room_options[] = {
    {"room", AT(room), "NAME",
     "a or b (the paper's rooms), hall (a, with three reflections), lab (a tail that flattens) or "
     "cable, which the flags below change"},
    {"tau-r", AT(tau_r_ns), "NS", "Reverberation time", 0, ROOMTAIL_ROOM_MAX_TAU_R_NS},
    {"rise", AT(rise_ns), "NS", "Over which the tail builds up (default 0)", 0,
     ROOMTAIL_ROOM_MAX_TAU_R_NS},
    {"power-law", AT(power_law), "N",
     "The tail falls as delay to the power of -N, and only at first by --tau-r", 1.5, 100},
    {"tail-end", AT(end_ns), "NS", "The tail stops abruptly at this delay", 1, 2e4},
    {"sparse", AT(sparse_ns), "NS", "The tail is single rays, about this far apart", 1,
     ROOMTAIL_ROOM_MAX_TAU_R_NS},
    {"direct", AT(direct_db), "DB", "The direct path, over the tail's power (default 0)", -60, 60},
    {"no-direct", AT(no_direct), NULL, "No line of sight"},
    {"early", AT(early), "NS:DB",
     "A faster cluster: its decay time, and its power over the tail's"},
    {"echo", AT(echoes), "NS:DB",
     "A single echo: its delay, and its power over the tail's. May be repeated"},
    {"seed", AT(seed), "N", "The same seed gives the same samples (default 1)", 0, 2e9},
    {0},
};

const option scene_walk_options[] = {
    {"walk", AT(step_m), "METRES",
     "Walk this far per beacon interval through a hall of fixed rays, such as 0.05; 0 stands still",
     0, 10},
    {"distance", SENDER(walk.distance_m), "METRES",
     "From the transmitter, whose direction then changes on the walk (default far)", 2, 1e4},
    {"shade", AT(shade), "DB:S:S",
     "A body takes this much from the direct path, between two times of the walk"},
    {"frames-per-position", AT(frames_per_position), "N",
     "In place of a walk: the room is drawn anew after this many frames", 1, 1e9},
    {0},
};

const option scene_sender_options[] = {
    {"snr", SENDER(snr_db), "DB", "Per used subcarrier (default 50)", -20, 80},
    {"chains", SENDER(chains), "N", "Transmit chains", 1, ROOMTAIL_SIM_CHAINS},
    {"chain-levels", AT(chain_levels), "DB:DB...", "One for each chain (default equal)"},
    {"antenna-spacing", SENDER(walk.spacing), "WAVES",
     "Of the chains' antennas on a walk, in wavelengths (default 0.5)", 0.01, 100},
    {"traffic", AT(traffic), "KIND",
     "beacon (default), dsss (an 802.11b beacon), ack, cts, a data rate from 1 to 54, mcs0 to "
     "mcs7, ampdu, vht, he or "
     "eht. "
     "Add /80 for a width, /mcs7, /400ns for a guard, /2ss for streams, /steered for a beam, "
     "/short for 802.11b's short preamble, /10retry for 10% retries, and "
     "/rts or /ba for control frames around it. May be repeated: "
     "they are sent in turn"},
    {"network", AT(network), "STANDARD",
     "What its beacons offer: a, n, ac, ax or be. Add /80 for a width, /4ss for streams, /mcs9 for "
     "the top MCS, /17dbm, /long for no short guard, and /2guests for more networks"},
    {"bytes", AT(bytes), "N", "Of each data frame (default 200)", 30, 4095},
    {"gap", AT(gap_us), "US:US", "The least and the most silence after a frame"},
    {"cycle", AT(cycle_s), "SECONDS",
     "Send the --traffic list once in this time (default 0.1024 on a walk without --gap)", 0, 100},
    {"overlay", AT(overlay), "SHARE:DB",
     "This share of the frames starts inside one from a distant sender with this SNR"},
    {"clients", AT(clients), "N",
     "Further transmitters, each at its own place in the room, which send data (default 0)", 0,
     ROOMTAIL_SIM_TRANSMITTERS - 1},
    {"neighbours", AT(neighbours), "N",
     "Likewise, in a room next door with half the reverberation time (default 0)", 0,
     ROOMTAIL_SIM_TRANSMITTERS - 1},
    {"bursts", AT(sim.bursts), "N", "DSSS, FSK and tone bursts among the frames (default 0)", 0,
     1e8},
    {"ppm", SENDER(radio.ppm), "PPM", "The transmitter's crystal (default 12)", -200, 200},
    {"backoff", SENDER(radio.backoff_db), "DB",
     "The amplifier's headroom; 0 makes it linear (default 10)", 0, 60},
    {"phase-noise", SENDER(radio.phase_noise_deg), "DEGREES", "RMS (default 0.5)", 0, 30},
    {"iq-image", SENDER(radio.iq_image_db), "DB",
     "The transmitter's image, such as -35 (default none)", -120, 0},
    {"chips", SENDER(radio.chips), "N",
     "802.11b's pulse: 0 square (default), 1 Gaussian, 2 raised cosine, 3 root raised cosine", 0,
     ROOMTAIL_SIM_CHIPS_ROOT_COSINE},
    {"dsss-gain", SENDER(radio.dsss_db), "DB",
     "How much stronger 802.11b is sent than OFDM (default 0)", -20, 20},
    {"window", SENDER(radio.window_ns), "NS",
     "The transition between symbols (default the standard's 100 on a walk, else 0)", 0, 400},
    {0},
};

const option scene_listener_options[] = {
    {"rate", AT(sim.rate_hz), "HZ", "The receiver's sample rate (default 20M)", 20e6, 250e6},
    {"noise-dbfs", AT(sim.noise_dbfs), "DBFS",
     "The receiver's noise in 20 MHz; raise it to clip (default -70)", -120, 0},
    {"dc", AT(sim.dc_db), "DB", "The receiver's DC offset, over its noise (default none)", -60,
     120},
    {"spur", AT(spur), "HZ:DB",
     "A steady tone: its offset from the centre, and its power over the noise"},
    {"interferer", AT(interferer), "HZ:HZ:DB",
     "Narrow noise: its offset, its width, and its power over the noise"},
    {"dc-blocker", AT(sim.listener.dc_blocker_hz), "HZ",
     "The corner of a high-pass filter (default none)", 0, 2e6},
    {"droop", AT(sim.listener.droop_db), "DB",
     "What a filter takes from the outermost subcarriers (default 0)", 0, 10},
    {"ripple", AT(ripple), "DB:NS", "A filter's ripple, and one over its period"},
    {"gain-step", AT(gain_step), "DB:S", "The gain changes by this much at this time, unannounced"},
    {"idle", AT(idle_us), "US",
     "Keep only this much idle air on each side of a frame; 0 keeps all (default 250 with a cycle)",
     0, 1e8},
    {0},
};

void scene_defaults(scene *self)
{
    *self = (scene){.room = "a",
                    .tau_r_ns = NAN,
                    .direct_db = NAN,
                    .step_m = NAN,
                    .cycle_s = NAN,
                    .idle_us = NAN,
                    .seed = 1};
    roomtail_sim_defaults(&self->sim);
    self->sim.transmitters[0].radio.window_ns = NAN;
    self->sim.noise_dbfs = -70; /* a gain at which the noise rules a 12-bit converter's own */
}

/* Numbers with colons between them, for a list of variables that ends with NULL. Without a text,
 * they stay as they are. */
static void parse_numbers(const char *flag, const char *example, const char *text,
                          double *const *values)
{
    static const char *const counts[] = {"one number", "two numbers", "three numbers"};
    int count = 1;
    while (values[count])
        count++;
    if (text && !options_numbers(text, ":", values))
        usage_error("--%s needs %s, such as %s, not '%s'", flag,
                    count <= 3 ? counts[count - 1] : "a number for each chain", example, text);
}

#define PARSE(flag, example, text, ...) \
    parse_numbers(flag, example, text, (double *const[]){__VA_ARGS__, NULL})

static void apply_room(const scene *self, roomtail_room *room)
{
    if (!roomtail_room_preset(room, self->room))
        usage_error("--room is '%s'; it must be hall, lab, a, b or cable", self->room);
    if (self->no_direct && !isnan(self->direct_db))
        usage_error("--direct and --no-direct contradict each other; give one");
    if (self->echoes.count > ROOMTAIL_ROOM_ECHOES)
        usage_error("--echo is given more than %d times", ROOMTAIL_ROOM_ECHOES);
    if (room->echo_count > ROOMTAIL_ROOM_ECHOES - self->echoes.count) /* the preset's give way */
        room->echo_count = ROOMTAIL_ROOM_ECHOES - self->echoes.count;
    if (!isnan(self->tau_r_ns))
        room->tau_r_ns = self->tau_r_ns;
    if (self->no_direct || !isnan(self->direct_db))
        room->direct_db = self->no_direct ? -INFINITY : self->direct_db;
    room->rise_ns = self->rise_ns;
    room->power_law = self->power_law;
    room->end_ns = self->end_ns;
    room->sparse_ns = self->sparse_ns;
    for (int n = 0; n < self->echoes.count; n++, room->echo_count++)
        PARSE("echo", "1100:-18", self->echoes.items[n], &room->echoes[room->echo_count].delay_ns,
              &room->echoes[room->echo_count].level_db);
    PARSE("early", "40:6", self->early, &room->early_ns, &room->early_db);
}

static void apply_sender(const scene *self, roomtail_sim_transmitter *sender)
{
    if (self->traffic.count > ROOMTAIL_SIM_TRAFFIC)
        usage_error("--traffic is given more than %d times", ROOMTAIL_SIM_TRAFFIC);
    for (int n = 0; n < self->traffic.count; n++) {
        traffic_parse(self->traffic.items[n], &sender->traffic[n]);
        sender->traffic[n].bytes = self->bytes;
        sender->traffic_count = n + 1;
    }
    if (self->network)
        network_parse(self->network, &sender->network);
    double *levels[ROOMTAIL_SIM_CHAINS + 1] = {0};
    for (int n = 0; n < sender->chains; n++)
        levels[n] = &sender->chain_db[n];
    parse_numbers("chain-levels", "0:-3 for --chains 2", self->chain_levels, levels);
}

/* A walk brings a visit's timing and window with it, where no flag says otherwise. */
static void apply_walk(scene *self, roomtail_sim_transmitter *sender)
{
    roomtail_sim_settings usual, *sim = &self->sim;
    roomtail_sim_walk *walk = &sender->walk;
    roomtail_sim_visit_defaults(&usual);
    if (self->frames_per_position && !isnan(self->step_m))
        usage_error("--walk and --frames-per-position contradict each other; give one");
    if (self->frames_per_position) {
        sender->frames_per_position = self->frames_per_position;
        walk->enabled = false;
        walk->step_m = 0;
    } else if (!isnan(self->step_m)) {
        walk->enabled = true;
        walk->step_m = self->step_m;
    }
    if (isnan(sender->radio.window_ns))
        sender->radio.window_ns = walk->enabled ? usual.transmitters[0].radio.window_ns : 0;
    if (!isnan(self->cycle_s))
        sim->cycle_s = self->cycle_s;
    else if (self->gap_us)
        sim->cycle_s = 0;
    else if (walk->enabled && sim->cycle_s == 0)
        sim->cycle_s = usual.cycle_s;
    sim->idle_us = !isnan(self->idle_us) ? self->idle_us : sim->cycle_s > 0 ? usual.idle_us : 0;
    PARSE("shade", "12:5:10", self->shade, &walk->shade_db, &walk->shade_from_s,
          &walk->shade_until_s);
}

/* Each is further off than the one before, so it is weaker and has less of a direct path. */
static void apply_others(scene *self)
{
    const double weaker_db = 3, less_direct_db = 2;
    roomtail_sim_settings *sim = &self->sim;
    const roomtail_sim_transmitter *first = sim->transmitters;
    sim->transmitter_count = 1 + self->clients + self->neighbours;
    if (sim->transmitter_count > ROOMTAIL_SIM_TRANSMITTERS)
        usage_error("--clients and --neighbours may come to %d together",
                    ROOMTAIL_SIM_TRANSMITTERS - 1);
    for (int n = 1; n < sim->transmitter_count; n++) {
        roomtail_sim_transmitter *other = &sim->transmitters[n];
        other->traffic[0] =
            (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6};
        other->frames = first->frames;
        other->snr_db = first->snr_db - weaker_db * n;
        other->chains = 1 + n % 2;
        other->radio.window_ns = first->radio.window_ns;
        other->room = first->room;
        other->room.direct_db -= less_direct_db * n;
        other->room.tau_r_ns /= n > self->clients ? 2 : 1;
        other->frames_per_position = first->frames_per_position;
        other->walk =
            (roomtail_sim_walk){.enabled = first->walk.enabled, .step_m = first->walk.step_m};
    }
}

void scene_apply(scene *self)
{
    roomtail_sim_settings *sim = &self->sim;
    roomtail_sim_transmitter *sender = &sim->transmitters[0];
    roomtail_sim_listener *flaws = &sim->listener;
    sim->seed = self->seed;
    apply_sender(self, sender);
    apply_room(self, &sender->room);
    apply_walk(self, sender);
    apply_others(self);
    PARSE("gap", "20:150", self->gap_us, &sim->gap_us[0], &sim->gap_us[1]);
    PARSE("overlay", "0.2:15", self->overlay, &sim->overlaid_share, &sim->overlay_db);
    PARSE("spur", "3.1M:20", self->spur, &sim->tone_hz, &sim->tone_db);
    PARSE("interferer", "-4M:500k:20", self->interferer, &flaws->interferer_hz,
          &flaws->interferer_width_hz, &flaws->interferer_db);
    PARSE("ripple", "0.3:400", self->ripple, &flaws->ripple_db, &flaws->ripple_ns);
    PARSE("gain-step", "-6:10", self->gain_step, &flaws->gain_step_db, &flaws->gain_step_s);
}
