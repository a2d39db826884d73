#include "fit/room_summary.h"

#include "fit/error_budget.h"

/* Earlier ones cause no ISI under any guard, and cannot be told from cyclic shifts. */
static const double LISTED_FROM_NS = 300;

/* Speckle from fewer looks passes for any table of cyclic shifts. */
static const double LEAST_LOOKS_FOR_CHAINS = 8, LEAST_DEVIANCE_OF_RIVALS = 1.5;

/* A response is named once its echoes would have cost a link of 40 dB SNR a decibel, and
 * pass this share of the room's own late ones, which bring some of the L-STF into the L-LTF. */
static const double RESPONSE_MATTERS = 1e-4, RESPONSE_SHARE = 0.02;

/* As a logarithm: a narrower band blurs the first arrival, by a decibel of multipath noise. */
static const double PREDICTED_EDGES = 0.25;

/* A frame that is stated to be wider may be eight times as wide, and steering may cost 13 dB. */
static const double WIDEST_DB = 9, STEERED = 3;

/* As a logarithm: 3.5 dB. */
static const double MISSED_FADES = 0.8;

/* A narrow signal with this much of the frames' power hides those that are in a fade. */
static const double RIVALS_SIGNAL_DB = -15;

static const double USUAL_GUARD_NS = 800; /* echoes after it are the late ones */

/* From the start of a frame to the middle of its L-LTF, over the time in which the fall is seen. A
 * larger fall may have been on its way for a while, and tells nothing of the whole. */
static const double FALL_TO_TRAINING = 256.0 / 104, STEEP_FALL_DB = 1;

/* As a logarithm: the longest cyclic shift over a usual reverberation time. */
static const double MISCOUNTED_CHAINS = 200 / 130.0;

/* Rounding is worth naming from a decibel on. Where it is nearly all of the floor, the noise no
 * longer spreads over the steps, and the two do not add. */
static const double ROUNDING_MATTERS = 0.2, MOSTLY_ROUNDING = 0.8;

void rt_know_nothing(rt_measured_room *room)
{
    const rt_figure unknown = {NAN, {NAN, NAN}};
    *room =
        (rt_measured_room){.signal = NAN, .noise = NAN, .tau_r_ns = unknown, .tail_per_ns = NAN};
    room->k_factor_db = room->rms_delay_spread_ns = unknown;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        room->guards[g] = (rt_measured_guard){ROOMTAIL_BASIS_BOUND, NAN, unknown, unknown};
    room->apdp = (roomtail_apdp){RT_FIRST_CELL_NS, RT_CELL_NS, NAN, NAN, {0}, {0}};
    for (int j = 0; j < RT_CELLS; j++)
        room->apdp.power_db[j] = room->apdp.fit_db[j] = NAN;
}

/* 0 while another number is nearly as likely. */
static int count_chains(const rt_candidates *all)
{
    int count = rt_csd_tables[all->best].count;
    for (const rt_candidate *rival = all->at; rival < all->at + RT_CSD_TABLES; rival++)
        if (rival->model.csd && rival->model.csd->count != count &&
            rival->deviance < LEAST_DEVIANCE_OF_RIVALS)
            return 0;
    return count;
}

/* The strongest first. */
static void list_echo(double delay_ns, double power, rt_measured_room *room)
{
    roomtail_echo echo = {delay_ns, delay_ns * RT_LIGHT_M_PER_NS, rt_db(power)};
    int place = room->echo_count;
    room->echo_count += room->echo_count < ROOMTAIL_MAX_ECHOES;
    for (; place > 0 && room->echoes[place - 1].power_db < echo.power_db; place--)
        if (place < ROOMTAIL_MAX_ECHOES)
            room->echoes[place] = room->echoes[place - 1];
    if (place < ROOMTAIL_MAX_ECHOES)
        room->echoes[place] = echo;
}

/* One that does not double the profile is only a ripple in the tail. */
static void list_echoes(const rt_delay_profile *pdp, rt_measured_room *room)
{
    const rt_model *model = pdp->model;
    for (int e = 0; e < model->echo_count; e++) {
        double power = rt_model_echo_power(model, e) * pdp->echoes[e].gain;
        double delay_ns = model->p[RT_ECHO + 2 * e + 1];
        if (delay_ns >= LISTED_FROM_NS &&
            power > RT_PATH_WIDTH_NS * exp(rt_model_log_density(model, delay_ns)))
            list_echo(delay_ns, power / pdp->power, room);
    }
}

/* A free form's rays are one echo where three together stand over the floor, and have four times
 * the power of the three on each side. */
static void list_rays(const rt_delay_profile *pdp, rt_measured_room *room)
{
    const rt_model *model = pdp->model;
    const double stands_out = 4;
    double threes[RT_MOST_RAYS + 3] = {0}, moments[RT_MOST_RAYS + 3] = {0};
    for (int r = 1; r < model->ray_count; r++) {
        for (int n = r - 1; n <= r + 1; n++) {
            threes[n] += exp(model->p[RT_RAY + r]);
            moments[n] += exp(model->p[RT_RAY + r]) * rt_ray_ns(r);
        }
    }
    for (int r = (int)(LISTED_FROM_NS / RT_RAY_NS); r < model->ray_count; r++)
        if (threes[r] > threes[r - 1] && threes[r] >= threes[r + 1] &&
            threes[r] > stands_out * fmax(threes[r - 3], threes[r + 3]) &&
            threes[r] > pdp->evidence->sample.least_margin)
            list_echo(moments[r] / threes[r], threes[r] / pdp->power, room);
}

static void draw_profile(const rt_delay_profile *pdp, roomtail_apdp *apdp)
{
    const double *power = pdp->evidence->sample.profile, least = pdp->evidence->sample.floor / 10;
    double peak = 0;
    for (int j = 0; j < RT_CELLS; j++)
        peak = fmax(peak, power[j]);
    apdp->start_ns = RT_FIRST_CELL_NS - pdp->model->p[RT_ONSET];
    apdp->floor_db = rt_db(fmax(pdp->floor, least) / peak);
    apdp->clear_until_ns = pdp->clear_until_ns;
    for (int j = 0; j < RT_CELLS; j++) {
        double room = pdp->expected[j] - pdp->floor;
        apdp->power_db[j] = rt_db(power[j] / peak);
        apdp->fit_db[j] = pdp->has_tail && room > least ? rt_db(room / peak) : NAN;
    }
}

/* The troubles that were found by name, and taken out as far as they can be. */
static void name_troubles(const rt_evidence *evidence, const rt_fixed_response *response,
                          rt_systematic_error *systematic, rt_measured_room *room)
{
    const rt_look_levels *levels = &evidence->levels;
    const roomtail_narrow_signal *narrow = &evidence->noise.strongest;
    if (narrow->level_db > 0)
        rt_doubt(room, ROOMTAIL_DOUBT_NARROW_INTERFERER, 1e3 * narrow->offset_khz,
                 narrow->level_db);
    /* Where it rivals the signal, the frames in a fade are missed, and the rest flatter the room.
     */
    if (narrow->level_db - rt_db(RT_BINS * levels->signal / levels->noise) > RIVALS_SIGNAL_DB)
        rt_add_systematic(systematic, 0, MISSED_FADES);

    double moved_db = levels->noise_db.high - levels->noise_db.low;
    if (moved_db > 0)
        rt_doubt(room,
                 levels->interference ? ROOMTAIL_DOUBT_NOISE_ROSE : ROOMTAIL_DOUBT_GAIN_CHANGED,
                 moved_db, 0);
    room->snr_db =
        (roomtail_interval){fmin(levels->other_snr_db, 0), fmax(levels->other_snr_db, 0)};
    room->gain_db = levels->interference ? (roomtail_interval){0, 0} : levels->noise_db;

    int bin;
    double echoes = rt_fixed_response_echoes(response, evidence->sample.profile, room->looks, &bin);
    for (int j = rt_cell_at(USUAL_GUARD_NS); j < RT_CELLS; j++)
        echoes -= RESPONSE_SHARE * evidence->sample.profile[j] * RT_CELL_NS / RT_PATH_WIDTH_NS;
    systematic->radio_echoes = echoes > RESPONSE_MATTERS;
    if (systematic->radio_echoes)
        rt_doubt(room, ROOMTAIL_DOUBT_RADIO_RESPONSE, (bin - RT_EDGE) * RT_BIN_HZ, rt_db(echoes));

    if (levels->predicted_edges)
        rt_add_systematic(systematic, PREDICTED_EDGES, PREDICTED_EDGES);
    room->rssi_db.low = levels->dsss_beacons ? -RT_DSSS_STRONGER_DB : 0;
    if (levels->dsss_level) {
        rt_doubt(room, ROOMTAIL_DOUBT_DSSS_LEVEL, RT_DSSS_STRONGER_DB, 0);
        room->snr_db.low -= RT_DSSS_STRONGER_DB;
        room->gain_db.low -= RT_DSSS_STRONGER_DB;
    }
    if (levels->rank == RT_RANK_SUSPECT) {
        rt_doubt(room, ROOMTAIL_DOUBT_NO_BEACONS, 0, 0);
        room->snr_db.high += WIDEST_DB;
        room->gain_db.high += WIDEST_DB;
        rt_add_systematic(systematic, STEERED, 0);
    }
}

/* Under an automatic gain no pause shows the noise that lies under the frames. A fast one also
 * bends the preamble, so that its chains are miscounted. Returns whether that matters. */
static bool check_following_gain(const rt_look_levels *levels, rt_systematic_error *systematic,
                                 rt_measured_room *room)
{
    bool steep = levels->level_fall_db >= STEEP_FALL_DB;
    double lost_db = steep ? INFINITY : FALL_TO_TRAINING * levels->level_fall_db;
    room->gain_db.high += lost_db;
    room->snr_db.high += lost_db;
    if (lost_db < 1)
        return false;
    room->snr_db.low = fmin(room->snr_db.low, levels->noise_db.low - levels->noise_db.high);
    rt_add_systematic(systematic, steep * MISCOUNTED_CHAINS, 0);
    rt_doubt(room, ROOMTAIL_DOUBT_GAIN_FOLLOWS, levels->level_fall_db, 0);
    return true;
}

/* A floor that is not all thermal makes the loss read low. */
static void check_hidden_noise(const rt_look_levels *levels, rt_measured_room *room)
{
    double share = levels->rounding_share;
    bool hidden = levels->no_idle_air || share > MOSTLY_ROUNDING;
    room->snr_db.high += hidden ? INFINITY : -rt_db(1 - share);
    room->snr_db.low -= rt_db(fmax(share, 1));
    if (share > ROUNDING_MATTERS)
        rt_doubt(room, ROOMTAIL_DOUBT_ROUNDING, fmin(share, 1), 0);
    else if (hidden)
        rt_doubt(room, ROOMTAIL_DOUBT_NO_IDLE_AIR, 0, 0);
}

void rt_summarise(const rt_evidence *evidence, const rt_candidates *candidates,
                  const rt_fixed_response *response, const rt_isi_table *isi,
                  rt_measured_room *room)
{
    const rt_look_levels *levels = &evidence->levels;
    const rt_candidate *best = &candidates->at[candidates->best];
    rt_systematic_error systematic = {0};
    rt_delay_profile pdp;
    rt_read_profile(evidence, &candidates->hyper, &best->model, isi, true, &pdp);
    room->looks = evidence->sample.looks;
    room->signal = levels->signal * pdp.power;
    room->noise = levels->noise;
    name_troubles(evidence, response, &systematic, room);
    check_hidden_noise(levels, room);
    bool unsteady = check_following_gain(levels, &systematic, room);
    rt_cross_check(candidates, &pdp, &systematic, room);
    rt_find_intervals(candidates, &pdp, &systematic, room);
    if (levels->collided && !unsteady &&
        !(room->doubt_count && room->doubts[0].kind <= ROOMTAIL_DOUBT_LONG_TAIL))
        rt_doubt(room, ROOMTAIL_DOUBT_COLLIDED, 0, 0);

    if (pdp.has_tail)
        room->tail_per_ns = exp(rt_model_log_density(&best->model, pdp.clear_until_ns / 2) +
                                pdp.clear_until_ns / 2 / room->tau_r_ns.value) /
                            pdp.power;
    bool speckled = pdp.has_tail && room->looks < LEAST_LOOKS_FOR_CHAINS;
    room->tx_chains = speckled ? 0 : count_chains(candidates);
    if (!speckled)
        (best->model.ray_count ? list_rays : list_echoes)(&pdp, room);
    if (systematic.late_echo_power > 0)
        list_echo(systematic.late_echo_ns, systematic.late_echo_power / pdp.power, room);
    draw_profile(&pdp, &room->apdp);
}
