/* The `predict` and `sweep` messages. Jansson's packing takes each reference, and fails as a whole
 * if one is missing, so running out of memory gives NULL and no leak. */
#include <roomtail/sweep.h>

#include "base/json_values.h"
#include "base/units.h"
#include "message/records.h"

enum {
    DB = 2, /* decimals of a level in dB */
    NS = 1,
    DIGITS = 4, /* of a value that spans decades */
};

#define FIELD(object, name, decimals) #name, rt_json_number((object)->name, decimals)
#define SERIES(object, name, count, decimals) #name, numbers((object)->name, count, decimals)

static json_t *joined(json_t *object, json_t *more)
{
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *numbers(const double *values, size_t count, int decimals)
{
    json_t *array = json_array();
    for (size_t n = 0; n < count; n++)
        array = rt_json_append(array, rt_json_number(values[n], decimals));
    return array;
}

static json_t *guard_json(const roomtail_guard *guard, const roomtail_ofdm *ofdm)
{
    json_t *to =
        joined(rt_fields_write(json_object(), rt_guard_fields, guard),
               json_pack("{si so}", "subcarriers", ofdm->subcarriers, FIELD(ofdm, sample_ns, 4)));
    json_object_del(to, "ruled_out"); /* there is no network to rule it out */
    if (isnan(guard->rate_mbps))      /* not 802.11, so no MCS applies */
        to = joined(to, json_pack("{sn sn}", "mcs", "mcs_without_echoes"));
    return to;
}

static char *finish(const char *type, const char *sensor, const roomtail_link *link,
                    const roomtail_warning *warnings, int warning_count, json_t *body)
{
    json_t *list = json_array();
    for (int n = 0; n < warning_count; n++)
        list =
            rt_json_append(list, rt_fields_write(json_object(), rt_warning_fields, &warnings[n]));
    json_t *shared = json_pack("{so so so}", FIELD(link, tx_power_dbm, DB),
                               FIELD(link, device_noise_figure_db, DB), "warnings", list);
    return rt_json_finish(joined(joined(rt_json_envelope(type, sensor, 0, 0, NAN), shared), body));
}

static json_t *enclosure_json(const roomtail_enclosure *room)
{
    if (room->volume_m3 == 0)
        return json_null();
    return json_pack("{so so so so so}", FIELD(room, volume_m3, 2), FIELD(room, surface_m2, 2),
                     FIELD(room, absorption, 4), FIELD(room, frequency_hz, 0),
                     FIELD(room, distance_m, 2));
}

char *roomtail_prediction_json(const roomtail_prediction *self, const char *sensor)
{
    const roomtail_prediction_settings *settings = &self->settings;
    json_t *guards = json_array(), *shortest = json_array();
    for (int n = 0; n < settings->link.guard_count; n++) {
        const roomtail_predicted_guard *row = &self->guards[n];
        json_t *own = json_pack("{so so so so}", FIELD(row, f_delay_exact_db, DB),
                                FIELD(row, airtime_share, 4), FIELD(row, max_tx_power_dbm, DB),
                                SERIES(row, l_delay_by_power_db, ROOMTAIL_PREDICTION_POWERS, DB));
        guards =
            rt_json_append(guards, joined(guard_json(&row->guard, &settings->link.guards[n]), own));
    }
    for (const roomtail_shortest_guard *row = self->shortest;
         row < self->shortest + self->shortest_count; row++)
        shortest = rt_json_append(
            shortest, json_pack("{si so so so so}", "fft_size", row->fft_size,
                                FIELD(row, guard_ns, 0), FIELD(row, rate_cost, 4),
                                FIELD(row, listed_guard_ns, 0), FIELD(row, listed_rate_cost, 4)));
    json_t *body =
        json_pack("{sb so so so so so so so so}", "estimated", self->estimated, "enclosure",
                  enclosure_json(&settings->enclosure), FIELD(settings, tau_r_ns, NS), "i_diff_hz",
                  rt_json_significant(settings->i_diff_hz, DIGITS),
                  FIELD(settings, path_loss_db, DB), FIELD(settings, max_loss_db, 3),
                  SERIES(self, tx_powers_dbm, ROOMTAIL_PREDICTION_POWERS, DB), "guards", guards,
                  "shortest_guards", shortest);
    return finish("predict", sensor, &settings->link, self->warnings, self->warning_count, body);
}

static json_t *evidence_json(const roomtail_sweep_evidence *self)
{
    const size_t levels = ROOMTAIL_SWEEP_LEVELS, separations = ROOMTAIL_SWEEP_SEPARATIONS;
    const size_t centres = self->frequency.count;
    const int share = 6; /* decimals */
    json_t *traced = json_array();
    for (int n = 0; n < ROOMTAIL_SWEEP_TRACED; n++)
        traced = rt_json_append(
            traced, json_pack("{si so}", "separation", n * ROOMTAIL_SWEEP_TRACED_STEP, "power_db",
                              numbers(self->frequency.four_db[n], centres, DB)));
    return json_pack(
        "{s{so so so so so} s{so so so} s{so so so so} s{so so so so}}", "sinr",
        SERIES(&self->sinr, probability, levels, share), SERIES(&self->sinr, exact_db, levels, DB),
        SERIES(&self->sinr, effective_db, levels, DB),
        SERIES(&self->sinr, decorrelated_db, levels, DB),
        SERIES(&self->sinr, two_antennas_db, levels, DB), "packets",
        SERIES(&self->packets, ratio, levels, 2), SERIES(&self->packets, measured, levels, share),
        SERIES(&self->packets, exponential, levels, share), "frequency",
        SERIES(&self->frequency, frequency_hz, centres, 0),
        SERIES(&self->frequency, f_delay_db, centres, DB),
        SERIES(&self->frequency, corr_db, centres, DB), "four", traced, "spectrum",
        SERIES(&self->spectrum, samples_db, separations, DB),
        SERIES(&self->spectrum, apdp_db, separations, DB),
        SERIES(&self->spectrum, analytical_db, separations, DB),
        SERIES(&self->spectrum, quadratic_db, separations, DB));
}

static json_t *swept_guard_json(const roomtail_sweep_guard *row)
{
    return json_pack(
        "{so so so s[oo] s{so so so} so so so so}", "fit_ns", rt_json_interval(row->fit_ns, NS),
        "tau_r_ci_ns", rt_json_interval(row->tau_r_ci_ns, NS), "i_diff_hz",
        rt_json_significant(row->i_diff_hz, DIGITS), "i_diff_ci_hz",
        rt_json_significant(row->i_diff_ci_hz.low, DIGITS),
        rt_json_significant(row->i_diff_ci_hz.high, DIGITS), "methods", "samples",
        rt_json_number(row->samples_db, DB), "apdp", rt_json_number(row->apdp_db, DB), "analytical",
        rt_json_number(row->analytical_db, DB), "outage_effective",
        rt_json_significant(row->outage_effective, DIGITS), "outage_two_antennas",
        rt_json_significant(row->outage_two_antennas, DIGITS), FIELD(row, two_antenna_gain_db, DB),
        "evidence", row->has_evidence ? evidence_json(&row->evidence) : json_null());
}

char *roomtail_sweep_json(const roomtail_sweep_result *self, const char *sensor)
{
    const roomtail_link *link = &self->settings.link;
    json_t *guards = json_array();
    for (int n = 0; n < link->guard_count; n++)
        guards = rt_json_append(guards, joined(guard_json(&self->guards[n].guard, &link->guards[n]),
                                               swept_guard_json(&self->guards[n])));
    json_t *body = json_pack(
        "{sI sI so so so so so so so s{so so so so so}}", "positions", (json_int_t)self->positions,
        "points", (json_int_t)self->points, FIELD(self, start_hz, 0), FIELD(self, step_hz, 1),
        FIELD(&self->settings, window_hz, 0), FIELD(&self->settings, gain_db, DB),
        FIELD(self, tau_min_ns, NS), FIELD(self, path_loss_db, DB), "guards", guards, "apdp",
        FIELD(&self->apdp, start_ns, 3), FIELD(&self->apdp, step_ns, 6),
        FIELD(&self->apdp, floor_db, DB), FIELD(&self->apdp, clear_until_ns, NS),
        SERIES(&self->apdp, power_db, self->apdp.count, DB));
    return finish("sweep", sensor, link, self->warnings, self->warning_count, body);
}
