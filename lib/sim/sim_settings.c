/* The simulator's defaults, and the limits of its settings. */
#include "base/fail.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"
#include "sim/schedule.h"

#define ALL_BURSTS (ROOMTAIL_SIM_DSSS | ROOMTAIL_SIM_FSK | ROOMTAIL_SIM_TONE)
#define MAX_COUNT 1e8
#define MAX_GAP_US 1e8
#define MAX_LEVEL_DB 120
#define MAX_RIPPLE_NS 2000

/* Room for a frame's latest echo, and for the filters' ringing before it. */
#define LEAST_IDLE_US 30

void roomtail_sim_defaults(roomtail_sim_settings *settings)
{
    *settings = (roomtail_sim_settings){
        .seed = 1,
        .rate_hz = 20e6,
        .frequency_hz = 5.18e9,
        .format = ROOMTAIL_CI16,
        .noise_dbfs = -75,
        .dc_db = -INFINITY,
        .tone_db = -INFINITY,
        .transmitter_count = 1,
        .burst_kinds = ALL_BURSTS,
        .burst_db = 30,
        .burst_us = 150,
        .gap_us = {20, 150},
    };
    for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++) {
        roomtail_sim_transmitter *sender = &settings->transmitters[n];
        *sender = (roomtail_sim_transmitter){
            .address = {2, 0, 0, 0, 0, 0x0a + n},
            .peer = {2, 0, 0, 0, 0, 0xfe},
            .ssid = "hall",
            .frames = 400,
            .traffic_count = 1,
            .snr_db = 50,
            .chains = 1,
            .radio = {.ppm = 12 - 5 * n,
                      .backoff_db = 10,
                      .phase_noise_deg = 0.5,
                      .filter_hz = 15e6},
            .frames_per_position = 1,
        };
        for (int k = 0; k < ROOMTAIL_SIM_TRAFFIC; k++)
            sender->traffic[k] =
                (roomtail_sim_traffic){.format = ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6};
        roomtail_room_preset(&sender->room, "a");
    }
}

void roomtail_sim_visit_defaults(roomtail_sim_settings *settings)
{
    roomtail_sim_defaults(settings);
    settings->cycle_s = ROOMTAIL_SIM_BEACON_INTERVAL_S;
    settings->idle_us = 250;
    for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++) {
        roomtail_sim_transmitter *sender = &settings->transmitters[n];
        sender->frames = 200;
        sender->chains = 4;
        sender->radio.window_ns = 100;
        sender->walk = (roomtail_sim_walk){.enabled = true, .step_m = 0.05};
        roomtail_room_preset(&sender->room, "hall");
    }
}

double roomtail_sim_cyclic_shift_ns(int chains, int chain)
{
    /* IEEE 802.11-2020, Tables 19-9 and 21-10. */
    static const short shifts[ROOMTAIL_SIM_CHAINS][ROOMTAIL_SIM_CHAINS] = {
        {0},
        {0, -200},
        {0, -100, -200},
        {0, -50, -100, -150},
        {0, -175, -25, -50, -75},
        {0, -200, -25, -150, -175, -125},
        {0, -200, -150, -25, -175, -75, -50},
        {0, -175, -150, -125, -25, -100, -50, -200},
    };
    if (chain < 0 || chain >= chains || chains > ROOMTAIL_SIM_CHAINS)
        return NAN;
    return shifts[chains - 1][chain];
}

const char *roomtail_sim_kind_name(roomtail_sim_kind kind)
{
    static const char *const names[] = {"beacon", "data", "ack", "cts", "rts", "block_ack"};
    return (unsigned)kind < RT_COUNT(names) ? names[kind] : "unknown";
}

/* As rt_check_range, for any condition. */
#define REQUIRE(error, condition, ...) \
    ((condition) || rt_fail(error, ROOMTAIL_BAD_SETTING, __VA_ARGS__) == ROOMTAIL_OK)

static bool check_level(roomtail_error *error, const char *name, double level_db)
{
    return level_db == -INFINITY ||
           rt_check_range(error, name, level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB, " dB");
}

static bool check_dsss(const roomtail_sim_traffic *traffic, roomtail_error *error)
{
    int rate = traffic->rate_mbps;
    bool known = rate == 2 || rate == 5 || rate == 11 || (rate == 1 && !traffic->short_guard);
    return REQUIRE(
        error, known && traffic->width_mhz <= 20 && !traffic->steered,
        "802.11b has 1, 2, 5.5 and 11 Mb/s, the short preamble from 2 Mb/s on, and neither "
        "wide channels nor beams");
}

static bool check_ofdm(const roomtail_sim_traffic *traffic, roomtail_error *error)
{
    static const int top_mcs[] = {7, 7, 7, 9, 11, 13}; /* by format */
    int guard_ns = traffic->guard_ns, width = traffic->width_mhz;
    bool ht = traffic->format == ROOMTAIL_FORMAT_HT;
    bool he_guard = guard_ns == 800 || guard_ns == 1600 || guard_ns == 3200;
    bool has_width = width == 0 || width == 20 || width == 40 ||
                     (!ht && (width == 80 || width == 160)) ||
                     (width == 320 && traffic->format == ROOMTAIL_FORMAT_EHT);
    return REQUIRE(error, !guard_ns || (he_guard && traffic->format >= ROOMTAIL_FORMAT_HE),
                   "this frame has no guard of %d ns; HE and EHT have 800, 1600 and 3200",
                   guard_ns) &&
           REQUIRE(error, has_width, "a frame cannot be %d MHz wide; %s", width,
                   ht ? "HT has 20 and 40" : "there are 20, 40, 80 and 160, and EHT has 320") &&
           rt_check_range(error, "the MCS", traffic->mcs, 0, top_mcs[traffic->format], "") &&
           rt_check_range(error, "the number of streams", traffic->streams, 0, ht ? 4 : 8, "");
}

static bool check_network(const roomtail_network *network, roomtail_error *error)
{
    static const int widest_mhz[] = {20, 20, 40, 160, 160, 320}; /* by standard */
    int width = network->width_mhz;
    if (!rt_check_range(error, "the standard", network->standard, 0, ROOMTAIL_STANDARD_BE, "") ||
        !rt_check_range(error, "the number of hosted networks", network->hosted_count, 0,
                        ROOMTAIL_MAX_HOSTED, ""))
        return false;
    if (network->standard <= ROOMTAIL_STANDARD_A && width <= 20)
        return true;
    bool doubled = width >= 20 && width % 20 == 0 && __builtin_popcount(width / 20) == 1;
    return REQUIRE(error, doubled && width <= widest_mhz[network->standard],
                   "this network's standard has no channel of %d MHz", width) &&
           rt_check_range(error, "the network's streams", network->streams, 1,
                          network->standard == ROOMTAIL_STANDARD_N ? 4 : 8, "") &&
           rt_check_range(error, "the network's top MCS", network->top_mcs, 7, 13, "");
}

static bool check_traffic(const roomtail_sim_transmitter *sender,
                          const roomtail_sim_traffic *traffic, roomtail_error *error)
{
    const int block_ack_window = 64;
    bool dsss = traffic->format == ROOMTAIL_FORMAT_DSSS;
    bool good =
        rt_check_range(error, "the frame kind", traffic->kind, 0, ROOMTAIL_SIM_BLOCK_ACK, "") &&
        rt_check_range(error, "the frame format", traffic->format, 0, ROOMTAIL_FORMAT_DSSS, "") &&
        rt_check_range(error, "the aggregate", traffic->aggregate, 0, block_ack_window,
                       " frames") &&
        (dsss ? check_dsss : check_ofdm)(traffic, error) &&
        (!traffic->bytes ||
         rt_check_range(error, "a frame's length", traffic->bytes, RT_SIM_MIN_DATA_BYTES,
                        RT_SIM_MAX_MPDU_BYTES, " bytes")) &&
        REQUIRE(error,
                traffic->format != ROOMTAIL_FORMAT_LEGACY ||
                    rt_sim_legacy_scheme(traffic->rate_mbps),
                "%d Mb/s is no legacy rate; they are 6, 9, 12, 18, 24, 36, 48 and 54",
                traffic->rate_mbps);
    if (!good)
        return false;
    int bytes = rt_sim_psdu_length(sender, traffic);
    return rt_check_range(error, "an aggregate's length", bytes, 0, RT_SIM_MAX_PSDU_BYTES,
                          " bytes") &&
           rt_check_range(error, "a frame's time on the air",
                          rt_sim_ppdu_samples(traffic, bytes) * RT_SIM_SAMPLE_NS / 1e3, 0,
                          dsss ? RT_SIM_MAX_DSSS_US : RT_SIM_MAX_FRAME_US, " us");
}

static bool check_radio(const roomtail_sim_radio *radio, roomtail_error *error)
{
    return rt_check_range(error, "the crystal's error", radio->ppm, -200, 200, " ppm") &&
           rt_check_range(error, "the amplifier's backoff", radio->backoff_db, 0, 60, " dB") &&
           rt_check_range(error, "the phase noise", radio->phase_noise_deg, 0, 30, " degrees") &&
           rt_check_range(error, "the IQ image", radio->iq_image_db, -MAX_LEVEL_DB, 0, " dB") &&
           rt_check_range(error, "the symbols' window", radio->window_ns, 0, RT_SIM_MAX_WINDOW_NS,
                          " ns") &&
           rt_check_range(error, "802.11b's extra power", radio->dsss_db, -20, 20, " dB") &&
           rt_check_range(error, "the chips' shape", radio->chips, 0,
                          ROOMTAIL_SIM_CHIPS_ROOT_COSINE, "") &&
           (radio->filter_hz == 0 || rt_check_range(error, "the transmit filter's corner",
                                                    radio->filter_hz, 5e6, 1e9, " Hz"));
}

static bool check_walk(const roomtail_sim_walk *walk, roomtail_error *error)
{
    bool has_details = walk->step_m || walk->distance_m || walk->spacing || walk->shade_db;
    return REQUIRE(
               error, walk->enabled || !has_details,
               "a step, a distance, an antenna spacing or a shade needs a walk through a hall") &&
           rt_check_range(error, "the walk's step", walk->step_m, 0, 10, " m") &&
           (walk->distance_m == 0 ||
            rt_check_range(error, "the transmitter's distance", walk->distance_m, 2, 1e4, " m")) &&
           rt_check_range(error, "the antennas' spacing", walk->spacing, 0, 100, " wavelengths") &&
           rt_check_range(error, "the shade", walk->shade_db, 0, MAX_LEVEL_DB, " dB") &&
           rt_check_range(error, "the shade's start", walk->shade_from_s, 0, INFINITY, " s") &&
           rt_check_range(error, "the shade's end", walk->shade_until_s, walk->shade_from_s,
                          INFINITY, " s");
}

static bool check_listener(const roomtail_sim_listener *flaws, double rate_hz,
                           roomtail_error *error)
{
    return (flaws->interferer_width_hz == 0 ||
            rt_check_range(error, "the interferer's width", flaws->interferer_width_hz, 10e3, 4e6,
                           " Hz")) &&
           rt_check_range(error, "the interferer's offset", flaws->interferer_hz, -rate_hz / 2,
                          rate_hz / 2, " Hz") &&
           check_level(error, "the interferer's level", flaws->interferer_db) &&
           rt_check_range(error, "the DC blocker's corner", flaws->dc_blocker_hz, 0, 2e6, " Hz") &&
           rt_check_range(error, "the droop", flaws->droop_db, 0, 10, " dB") &&
           rt_check_range(error, "the ripple", flaws->ripple_db, 0, 3, " dB") &&
           (flaws->ripple_db == 0 || rt_check_range(error, "the ripple's delay", flaws->ripple_ns,
                                                    50, MAX_RIPPLE_NS, " ns")) &&
           rt_check_range(error, "the gain step", flaws->gain_step_db, -60, 60, " dB") &&
           rt_check_range(error, "the gain step's time", flaws->gain_step_s, 0, INFINITY, " s");
}

static bool check_transmitter(const roomtail_sim_transmitter *sender, double rate_hz,
                              roomtail_error *error)
{
    bool good =
        rt_check_range(error, "the number of frames", sender->frames, 0, MAX_COUNT, "") &&
        rt_check_range(error, "the number of frame sorts", sender->traffic_count, 1,
                       ROOMTAIL_SIM_TRAFFIC, "") &&
        check_level(error, "the SNR", sender->snr_db) &&
        rt_check_range(error, "the channel's offset", sender->offset_hz, -rate_hz, rate_hz,
                       " Hz") &&
        rt_check_range(error, "the number of chains", sender->chains, 1, ROOMTAIL_SIM_CHAINS, "") &&
        check_network(&sender->network, error) && check_radio(&sender->radio, error) &&
        check_walk(&sender->walk, error) &&
        roomtail_room_check(&sender->room, error) == ROOMTAIL_OK &&
        rt_check_range(error, "the number of frames per position", sender->frames_per_position, 1,
                       INT32_MAX, "") &&
        rt_check_range(error, "the correlation between positions", sender->position_correlation, 0,
                       1, "") &&
        rt_check_range(error, "the time of the room's change", sender->change_s, 0, INFINITY,
                       " s") &&
        (sender->change_s == 0 || roomtail_room_check(&sender->later_room, error) == ROOMTAIL_OK);
    for (int n = 0; good && n < sender->chains; n++)
        good = rt_check_range(error, "a chain's level", sender->chain_db[n], -MAX_LEVEL_DB,
                              MAX_LEVEL_DB, " dB");
    for (int n = 0; good && n < sender->traffic_count; n++)
        good = check_traffic(sender, &sender->traffic[n], error);
    return good;
}

bool rt_sim_check(const roomtail_sim_settings *settings, roomtail_error *error)
{
    double half_rate = settings->rate_hz / 2;
    bool good =
        rt_check_range(error, "the sample rate", settings->rate_hz, 20e6, 250e6, " Hz") &&
        rt_check_range(error, "the frequency", settings->frequency_hz, 0, 10e9, " Hz") &&
        rt_check_range(error, "the sample format", settings->format, 0, ROOMTAIL_CF32, "") &&
        rt_check_range(error, "the noise", settings->noise_dbfs, -200, 0, " dBFS") &&
        check_level(error, "the DC offset", settings->dc_db) &&
        check_level(error, "the tone's level", settings->tone_db) &&
        rt_check_range(error, "the tone's offset", settings->tone_hz, -half_rate, half_rate,
                       " Hz") &&
        rt_check_range(error, "the number of transmitters", settings->transmitter_count, 0,
                       ROOMTAIL_SIM_TRANSMITTERS, "") &&
        rt_check_range(error, "the number of bursts", settings->bursts, 0, MAX_COUNT, "") &&
        rt_check_range(error, "the set of burst kinds", settings->burst_kinds, 1, ALL_BURSTS, "") &&
        check_level(error, "the bursts' level", settings->burst_db) &&
        rt_check_range(error, "a burst's length", settings->burst_us, 1, RT_SIM_MAX_FRAME_US,
                       " us") &&
        rt_check_range(error, "the least gap", settings->gap_us[0], -RT_SIM_MAX_FRAME_US,
                       MAX_GAP_US, " us") &&
        rt_check_range(error, "the longest gap", settings->gap_us[1], settings->gap_us[0],
                       MAX_GAP_US, " us") &&
        rt_check_range(error, "the duration", settings->duration_s, 0, INFINITY, " s") &&
        rt_check_range(error, "the traffic's cycle", settings->cycle_s, 0, 100, " s") &&
        (settings->idle_us == 0 || rt_check_range(error, "the idle time kept", settings->idle_us,
                                                  LEAST_IDLE_US, MAX_GAP_US, " us")) &&
        rt_check_range(error, "the share of overlaid frames", settings->overlaid_share, 0, 1, "") &&
        check_level(error, "the distant sender's SNR", settings->overlay_db) &&
        check_listener(&settings->listener, settings->rate_hz, error);
    for (int n = 0; good && n < settings->transmitter_count; n++)
        good = check_transmitter(&settings->transmitters[n], settings->rate_hz, error);
    return good;
}
