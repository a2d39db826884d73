/* The members are those that 0.2.0 released, and its figures are of the legacy 800 ns guard. */
#include "dashboard/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include <jansson.h>

#include "files.h"
#include "report/sections.h"

typedef struct {
    const roster *site;
    double now_s;
} moment;

static json_t *number(double value)
{
    return json_finite(round(100 * value) / 100);
}

static json_t *message_of(const kept_message *message)
{
    return json_loads(message->json, JSON_ALLOW_NUL, NULL);
}

/* As the reports word it: its value or bound, and its range. */
static json_t *worded(figure of)
{
    of.unit = "";
    return json_pack("[ss]", phrase_value(of).text, phrase_range(of).text);
}

static json_t *guard_words(const roomtail_estimate *got)
{
    json_t *rows = json_array();
    for (const roomtail_guard *each = got->guards; each < got->guards + ROOMTAIL_GUARDS; each++)
        json_array_append_new(rows, json_pack("{si si ss so so so}", "guard_ns", each->guard_ns,
                                              "fft_size", each->fft_size, "standard",
                                              phrase_standard(each->fft_size), "loss",
                                              worded(figure_at(FIGURE_LOSS, got, each)), "f_delay",
                                              worded(figure_at(FIGURE_F_DELAY, got, each)), "sir",
                                              worded(figure_at(FIGURE_SIR, got, each))));
    return rows;
}

static json_t *track_row(moment at, const roster_sensor *sensor, const roster_track *track)
{
    const roomtail_estimate *got = &track->estimate;
    const roomtail_guard *guard = &got->guards[1];
    return json_pack(
        "{ss ss ss ss sb si sb so so sI so si so so ss so s[oo] s{s[ss] so so so}}", "key",
        roster_key(track).text, "transmitter", track->transmitter, "ssid", track->ssid, "state",
        roomtail_state_name(got->state), "pooled", got->pooled, "doubts", got->doubt_count,
        "current", roster_track_is_current(at.site, sensor, track, at.now_s), "heard_s",
        number(at.now_s - track->message.heard_s), "frequency_hz", number(got->frequency_hz),
        "frames", (json_int_t)got->frames, "looks", number(got->looks), "looks_needed",
        (int)got->looks_needed, "snr_db", number(got->snr_db), "tau_r_ns", number(got->tau_r_ns),
        "basis", roomtail_basis_name(guard->basis), "l_delay_db", number(guard->l_delay_db),
        "l_delay_ci_db", number(guard->l_delay_ci_db.low), number(guard->l_delay_ci_db.high),
        "words", "badge", tone_of(got), phrase_state(got).text, "loss",
        worded(figure_at(FIGURE_LOSS, got, guard)), "f_delay",
        worded(figure_at(FIGURE_F_DELAY, got, guard)), "tau", worded(figure_of(FIGURE_TAU, got)));
}

static json_t *sensor_row(moment at, const roster_sensor *sensor)
{
    static const char *const states[] = {"live", "ended", "lost"};
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR];
    roster_rank(at.site, sensor, RANK_BY_USE, at.now_s, ranked);
    int warnings = 0;
    for (int i = 0; i < sensor->channel_count; i++)
        warnings += sensor->channels[i].status.warning_count;
    return json_pack("{ss ss so si si sI sI sb so?}", "name", sensor->name, "state",
                     states[roster_sensor_state(at.site, sensor, at.now_s)], "heard_s",
                     number(at.now_s - sensor->heard_s), "transmitters", sensor->track_count,
                     "warnings", warnings, "restarts", (json_int_t)sensor->restarts,
                     "messages_missed", (json_int_t)sensor->messages_missed, "name_is_shared",
                     roster_name_is_shared(sensor, at.now_s), "leader",
                     sensor->track_count ? track_row(at, sensor, ranked[0]) : NULL);
}

static json_t *triple(history_value of)
{
    return json_pack("[ooo]", number(of.value), number(of.low), number(of.high));
}

/* Rows of seconds before the sensor's newest message, whether a break comes first, and triples. */
static json_t *history_rows(const roster_sensor *sensor, const history *past)
{
    json_t *rows = json_array();
    for (const history_point *each = past->points; each < past->points + past->count; each++)
        json_array_append_new(
            rows,
            json_pack("[obooo]", number(each->time_s - sensor->clock_offset_s - sensor->stream_s),
                      each->after_break, triple(each->tau_r_ns), triple(each->l_delay_db[0]),
                      triple(each->l_delay_db[1])));
    return rows;
}

static double loss_db(const roster_track *link)
{
    return link->estimate.guards[1].l_delay_db;
}

static int by_loss(const void *first, const void *second)
{
    const roster_track *a = *(const roster_track *const *)first;
    const roster_track *b = *(const roster_track *const *)second;
    int order = (loss_db(a) < loss_db(b)) - (loss_db(a) > loss_db(b));
    return order ? order : strcmp(a->transmitter, b->transmitter);
}

/* With the keys of the links that have a loss, the highest first. */
static json_t *room_members(moment at, const roster_sensor *sensor, const roster_track *kept)
{
    const roomtail_room_estimate *room = &kept->room;
    const roster_track *links[ROSTER_TRACKS_PER_SENSOR];
    json_t *keys = json_array();
    int current = roster_rank(at.site, sensor, RANK_BY_HARM, at.now_s, links), count = 0;
    for (int i = 0; i < current; i++)
        if (!isnan(loss_db(links[i])) &&
            (links[i]->estimate.pooled || links[i]->estimate.state == ROOMTAIL_STATE_MEASURED))
            links[count++] = links[i];
    qsort(links, count, sizeof(const roster_track *), by_loss);
    for (int i = 0; i < count; i++)
        json_array_append_new(keys, json_string(roster_key(links[i]).text));
    return json_pack("{s{so sb si si so ss ss so? so} so}", "room", "frequency_hz",
                     number(room->frequency_hz), "current",
                     roster_track_is_current(at.site, sensor, kept, at.now_s), "transmitters",
                     room->transmitters, "left_out", room->left_out, "tau",
                     worded((figure){room->tau_r_ns, room->tau_r_ci_ns, 0, ""}), "headline",
                     phrase_room(room).text, "basis", phrase_room_basis(room).text, "message",
                     message_of(&kept->message), "history", history_rows(sensor, &kept->history),
                     "by_loss", keys);
}

static void add_sensor(json_t *event, moment at, const roster_sensor *sensor, const char *key)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR];
    const roster_track *chosen = roster_choose(at.site, sensor, key, at.now_s);
    const roster_track *room = roster_room_around(sensor, chosen);
    json_t *rows = json_array(), *statuses = json_array();
    roster_rank(at.site, sensor, RANK_BY_USE, at.now_s, ranked);
    for (int i = 0; i < sensor->track_count; i++)
        json_array_append_new(rows, track_row(at, sensor, ranked[i]));
    for (int i = 0; i < sensor->channel_count; i++)
        json_array_append_new(statuses, message_of(&sensor->channels[i].message));
    json_object_update_new(event, json_pack("{ss so so}", "sensor", sensor->name, "transmitters",
                                            rows, "statuses", statuses));
    if (room)
        json_object_update_new(event, room_members(at, sensor, room));
    if (chosen)
        json_object_update_new(event, json_pack("{ss so so so?}", "track", roster_key(chosen).text,
                                                "guard_words", guard_words(&chosen->estimate),
                                                "history", history_rows(sensor, &chosen->history),
                                                "estimate", message_of(&chosen->message)));
}

/* The first that is live and hears someone, or the nearest to that. */
static const roster_sensor *most_useful(moment at)
{
    const roster_sensor *best = NULL;
    for (int i = 0, best_score = -1; i < at.site->sensor_count; i++) {
        const roster_sensor *each = at.site->sensors[i];
        int score =
            2 * (roster_sensor_state(at.site, each, at.now_s) == SENSOR_LIVE) + !!each->track_count;
        if (score > best_score) {
            best = each;
            best_score = score;
        }
    }
    return best;
}

void snapshot_write(FILE *out, roster *site, const char *sensor, const char *track, double now_s)
{
    static const char *const states[] = {"listening", "waiting", "connected", "refused"};
    const moment at = {site, now_s};
    json_t *sensors = json_array(), *links = json_array(), *dropped = json_object();
    pthread_mutex_lock(&site->lock);
    for (int i = 0; i < site->sensor_count; i++)
        json_array_append_new(sensors, sensor_row(at, site->sensors[i]));
    for (int i = 0; i < site->link_count; i++)
        json_array_append_new(links, json_pack("{ss ss}", "endpoint", site->links[i].endpoint,
                                               "state", states[site->links[i].state]));
    for (int i = DROP_NONE + 1; i < DROP_REASONS; i++)
        json_object_set_new(dropped, drop_reason_name(i), json_integer(site->dropped[i]));
    json_t *event = json_pack("{so so so sI ss}", "sensors", sensors, "links", links, "dropped",
                              dropped, "handshakes_failed", (json_int_t)site->handshakes_failed,
                              "version", roomtail_version());
    const roster_sensor *shown = roster_find(site, sensor);
    if (shown || (shown = most_useful(at)))
        add_sensor(event, at, shown, track);
    pthread_mutex_unlock(&site->lock);
    json_dumpf(event, out, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_decref(event);
}
