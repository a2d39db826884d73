#include "simulation/scene_flags.h"

#include <math.h>

#include "files.h"
#include "phrases.h"

roomtail_sim_truth scene_truth(const scene *self, bool swept)
{
    roomtail_sim_settings sim = self->sim;
    if (swept) { /* no radio's flag applies */
        roomtail_sim_defaults(&sim);
        sim.transmitters[0].room = self->sim.transmitters[0].room;
    }
    roomtail_sim_truth truth = {
        .tau_r_ns = NAN, .snr_db = NAN, .sir_db = {NAN, NAN, NAN, NAN, NAN}};
    roomtail_sim_get_truth(&sim, 0, &truth, NULL); /* creating the source reports a bad setting */
    return truth;
}

static json_t *room_json(const roomtail_room *room, const roomtail_sim_truth *truth)
{
    json_t *echoes = json_array(), *guards = json_array();
    for (int n = 0; n < room->echo_count; n++)
        json_array_append_new(echoes, json_pack("{sf sf}", "delay_ns", room->echoes[n].delay_ns,
                                                "level_db", room->echoes[n].level_db));
    for (int n = 0; n < ROOMTAIL_OFDM_PRESETS; n++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(n);
        json_array_append_new(guards,
                              json_pack("{si si so}", "guard_ns", (int)ofdm->guard_ns, "fft_size",
                                        ofdm->fft_size, "sir_db", json_finite(truth->sir_db[n])));
    }
    return json_pack("{sf sf so sf sf sf sf sf so so}", "tau_r_ns", room->tau_r_ns, "rise_ns",
                     room->rise_ns, "direct_db", json_finite(room->direct_db), "early_ns",
                     room->early_ns, "early_db", room->early_db, "power_law", room->power_law,
                     "end_ns", room->end_ns, "sparse_ns", room->sparse_ns, "echoes", echoes,
                     "guards", guards);
}

static json_t *walk_json(const roomtail_sim_walk *walk)
{
    if (!walk->enabled)
        return json_null();
    return json_pack("{sf sf sf sf sf sf}", "step_m", walk->step_m, "distance_m", walk->distance_m,
                     "antenna_spacing", walk->spacing ? walk->spacing : 0.5, "shade_db",
                     walk->shade_db, "shade_from_s", walk->shade_from_s, "shade_until_s",
                     walk->shade_until_s);
}

static json_t *listener_json(const roomtail_sim_settings *sim)
{
    const roomtail_sim_listener *flaws = &sim->listener;
    return json_pack("{sf so sf sf so sf sf sf sf sf sf}", "spur_hz", sim->tone_hz, "spur_db",
                     json_finite(sim->tone_db), "interferer_hz", flaws->interferer_hz,
                     "interferer_width_hz", flaws->interferer_width_hz, "interferer_db",
                     json_finite(flaws->interferer_width_hz ? flaws->interferer_db : NAN),
                     "dc_blocker_hz", flaws->dc_blocker_hz, "droop_db", flaws->droop_db,
                     "ripple_db", flaws->ripple_db, "ripple_ns", flaws->ripple_ns, "gain_step_db",
                     flaws->gain_step_db, "gain_step_s", flaws->gain_step_s);
}

static json_t *radio_json(const roomtail_sim_settings *sim, const roomtail_sim_truth *truth)
{
    const roomtail_sim_transmitter *sender = &sim->transmitters[0];
    const roomtail_sim_radio *radio = &sender->radio;
    json_t *levels = json_array();
    for (int n = 0; n < sender->chains; n++)
        json_array_append_new(levels, json_real(sender->chain_db[n]));
    return json_pack("{ss so si so si sf sf sf sf sf sf so sf sf so so}", "transmitter",
                     phrase_address(sender->address).text, "snr_db", json_finite(truth->snr_db),
                     "tx_chains", sender->chains, "chain_db", levels, "frames_per_position",
                     sender->frames_per_position, "ppm", radio->ppm, "backoff_db",
                     radio->backoff_db, "phase_noise_deg", radio->phase_noise_deg, "iq_image_db",
                     radio->iq_image_db, "window_ns", radio->window_ns, "noise_dbfs",
                     sim->noise_dbfs, "dc_db", json_finite(sim->dc_db), "overlaid_share",
                     sim->overlaid_share, "overlay_db", sim->overlay_db, "walk",
                     walk_json(&sender->walk), "listener", listener_json(sim));
}

char *scene_truth_json(const scene *self, double path_loss_db)
{
    const roomtail_room *room = &self->sim.transmitters[0].room;
    roomtail_sim_truth figures = scene_truth(self, !isnan(path_loss_db));
    json_t *truth = room_json(room, &figures);
    json_t *more = isnan(path_loss_db)
                       ? radio_json(&self->sim, &figures)
                       : json_pack("{sf sf}", "path_loss_db", path_loss_db, "i_diff_hz",
                                   roomtail_room_i_diff_hz(room, pow(10, -path_loss_db / 10)));
    bool whole = json_object_update_new(truth, more) == 0 &&
                 json_object_set_new(truth, "seed", json_integer(self->seed)) == 0;
    char *text = whole ? json_dumps(truth, JSON_COMPACT | JSON_REAL_PRECISION(6)) : NULL;
    json_decref(truth);
    return text;
}
