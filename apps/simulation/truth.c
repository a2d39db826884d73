#include "simulation/scene_flags.h"

#include <math.h>

#include <jansson.h>
#include <roomtail/text.h>

/* JSON has no infinity: null is a path that is absent, or an SIR without limit. */
static json_t *number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *room_json(const roomtail_room *room)
{
    json_t *echoes = json_array(), *guards = json_array();
    for (int n = 0; n < room->echo_count; n++)
        json_array_append_new(echoes, json_pack("{sf sf}", "delay_ns", room->echoes[n].delay_ns,
                                                "level_db", room->echoes[n].level_db));
    for (int n = 0; n < ROOMTAIL_OFDM_PRESETS; n++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(n);
        json_array_append_new(guards, json_pack("{si si so}", "guard_ns", (int)ofdm->guard_ns,
                                                "fft_size", ofdm->fft_size, "sir_db",
                                                number(roomtail_room_sir_db(room, ofdm))));
    }
    return json_pack("{sf sf so sf sf so so}", "tau_r_ns", room->tau_r_ns, "rise_ns", room->rise_ns,
                     "direct_db", number(room->direct_db), "early_ns", room->early_ns, "early_db",
                     room->early_db, "echoes", echoes, "guards", guards);
}

static json_t *radio_json(const roomtail_sim_settings *sim)
{
    const roomtail_sim_transmitter *sender = &sim->transmitters[0];
    const roomtail_sim_radio *radio = &sender->radio;
    char address[ROOMTAIL_ADDRESS_TEXT];
    return json_pack(
        "{ss sf si si sf sf sf sf sf so}", "transmitter",
        roomtail_address_format(address, sender->address), "snr_db", sender->snr_db, "tx_chains",
        sender->chains, "frames_per_position", sender->frames_per_position, "ppm", radio->ppm,
        "backoff_db", radio->backoff_db, "phase_noise_deg", radio->phase_noise_deg, "iq_image_db",
        radio->iq_image_db, "noise_dbfs", sim->noise_dbfs, "dc_db", number(sim->dc_db));
}

char *scene_truth_json(const scene *self, double path_loss_db)
{
    const roomtail_room *room = &self->sim.transmitters[0].room;
    json_t *truth = room_json(room);
    json_t *more = isnan(path_loss_db)
                       ? radio_json(&self->sim)
                       : json_pack("{sf sf}", "path_loss_db", path_loss_db, "i_diff_hz",
                                   roomtail_room_i_diff_hz(room, pow(10, -path_loss_db / 10)));
    bool whole = json_object_update_new(truth, more) == 0 &&
                 json_object_set_new(truth, "seed", json_integer(self->seed)) == 0;
    char *text = whole ? json_dumps(truth, JSON_COMPACT | JSON_REAL_PRECISION(6)) : NULL;
    json_decref(truth);
    return text;
}
