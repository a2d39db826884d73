#include "dashboard/snapshot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <jansson.h>

#include "phrases.h"

static json_t *number(double value)
{
    return isfinite(value) ? json_real(round(100 * value) / 100) : json_null();
}

static void key_of(char *key, size_t size, const roster_track *track)
{
    double frequency_hz = track->message.frequency_hz;
    snprintf(key, size, "%s@%.0f", track->transmitter, isnan(frequency_hz) ? 0 : frequency_hz);
}

/* Writes `"name":value,` and takes the reference. */
static void write_member(FILE *out, const char *name, json_t *value)
{
    fprintf(out, "\"%s\":", name);
    if (value)
        json_dumpf(value, out, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
    fputs(value ? "," : "null,", out);
    json_decref(value);
}

/* A figure as the reports word it: its value or bound, and its range. */
static json_t *worded(double value, roomtail_interval interval, int decimals)
{
    return json_pack("[ss]", phrase_value(value, interval, decimals, "").text,
                     phrase_range(value, interval, decimals).text);
}

static json_t *plain(double value, int decimals)
{
    return json_string(phrase_value(value, (roomtail_interval){NAN, NAN}, decimals, "").text);
}

static json_t *guard_words(const roomtail_estimate *got, const roomtail_guard *guard)
{
    const roomtail_guard shown = guard_as_shown(*guard);
    return json_pack(
        "{si si sb ss ss ss ss so so so so so}", "guard_ns", shown.guard_ns, "fft_size",
        shown.fft_size, "main", is_main_guard(got, guard), "guard", phrase_guard(guard).text,
        "standard", phrase_standard(shown.fft_size), "usage", phrase_usage(guard).text, "rate",
        phrase_rate(got, guard).text, "loss", worded(shown.l_delay_db, shown.l_delay_ci_db, 1),
        "f_delay", worded(shown.f_delay_db, shown.f_delay_ci_db, 1), "sir",
        worded(shown.sir_db, shown.sir_ci_db, 1), "goodput", worded(FIGURE_GOODPUT(shown.link)),
        "rate_lost", worded(FIGURE_RATE_LOST(shown.link)));
}

/* Those of the guard in use, and of the estimate as a whole. */
static json_t *track_words(const roster_track *track)
{
    const roomtail_estimate *got = &track->estimate;
    const char *state = phrase_state_of(roomtail_state_name(got->state), got->pooled);
    int doubts = track->message.code_count;
    json_t *words = guard_words(got, judged_guard(got));
    json_object_update_new(words,
                           json_pack("{s[ss] s[ss] so so so}", "badge", phrase_tone(state, doubts),
                                     phrase_state(state, doubts).text, "grade",
                                     phrase_grade_tone(got->grade), phrase_grade(got->grade).text,
                                     "tau", worded(got->tau_r_ns, got->tau_r_ci_ns, 0), "looks",
                                     plain(floor(got->looks), 0), "snr", plain(got->snr_db, 1)));
    return words;
}

/* What only the chosen transmitter shows. */
static void write_chosen_words(FILE *out, const roomtail_estimate *got)
{
    json_t *guards = json_array();
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        json_array_append_new(guards, guard_words(got, &got->guards[g]));
    write_member(out, "guard_words", guards);
    write_member(out, "sentences",
                 json_pack("{ss ss ss ss}", "air", got->judged ? phrase_air(got).text : "",
                           "client", phrase_client(got).text, "offers", phrase_network(got).text,
                           "fading", phrase_fading(got).text));
}

/* The fields of an estimate that a row in a table needs, under the same names, and in words. */
static json_t *track_row(const roster *site, const roster_sensor *sensor, const roster_track *track,
                         double now_s)
{
    const roomtail_estimate *got = &track->estimate;
    const roomtail_guard *guard = judged_guard(got);
    selection named;
    key_of(named.track, sizeof named.track, track);
    return json_pack(
        "{ss ss ss ss sb si sb so so so so so so so ss so s[oo] ss sb so}", "key", named.track,
        "transmitter", track->transmitter, "ssid", track->ssid, "state",
        roomtail_state_name(got->state), "pooled", got->pooled, "doubts", track->message.code_count,
        "current", roster_track_is_current(site, sensor, track, now_s), "heard_s",
        number(now_s - track->message.heard_s), "frequency_hz", number(track->message.frequency_hz),
        "frames", number((double)got->frames), "looks", number(got->looks), "looks_needed",
        number(got->looks_needed), "snr_db", number(got->snr_db), "tau_r_ns", number(got->tau_r_ns),
        "basis", roomtail_basis_name(guard->basis), "l_delay_db", number(guard->l_delay_db),
        "l_delay_ci_db", number(guard->l_delay_ci_db.low), number(guard->l_delay_ci_db.high),
        "grade", roomtail_grade_name(got->grade), "judged", got->judged, "words",
        track_words(track));
}

/* A sensor, and the link that stands for it. */
typedef struct {
    const roster_sensor *sensor;
    const roster_track *leader; /* NULL if it has heard nobody */
} standing;

/* Its worst link with a verdict, or else its most heard. Stale ones count only if all are. */
static standing standing_of(const roster *site, const roster_sensor *sensor, double now_s)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR], *worst = NULL;
    roster_rank(site, sensor, now_s, ranked);
    for (int i = 0; i < sensor->track_count; i++) {
        const roomtail_estimate *each = &ranked[i]->estimate;
        bool as_current = roster_track_is_current(site, sensor, ranked[i], now_s) ==
                          roster_track_is_current(site, sensor, ranked[0], now_s);
        if (!worst || (as_current && each->judged && each->has_transmitter &&
                       (!worst->estimate.judged || worst_first(each, &worst->estimate) < 0)))
            worst = ranked[i];
    }
    return (standing){sensor, worst};
}

/* A sensor without a link ranks as unsure, and so before those that are fine. */
static int by_harm(const void *first, const void *second)
{
    static const roomtail_estimate nothing;
    const standing *a = first, *b = second;
    int order = worst_first(a->leader ? &a->leader->estimate : &nothing,
                            b->leader ? &b->leader->estimate : &nothing);
    return order ? order : strcmp(a->sensor->name, b->sensor->name);
}

/* NULL if it has none on this link's channel. */
static const roster_track *room_around(const roster_sensor *sensor, const roster_track *link)
{
    for (int i = sensor->room_count - 1; i >= 0; i--)
        if (!link ||
            same_frequency(sensor->rooms[i]->message.frequency_hz, link->message.frequency_hz))
            return sensor->rooms[i];
    return NULL;
}

static json_t *sensor_row(const roster *site, standing of, double now_s)
{
    static const char *const states[] = {"live", "ended", "lost"};
    const roster_sensor *sensor = of.sensor;
    const roster_track *room = room_around(sensor, of.leader);
    json_t *codes = json_array();
    for (int i = 0; i < sensor->channel_count; i++)
        for (int n = 0; n < sensor->channels[i].message.code_count; n++)
            json_array_append_new(codes, json_string(sensor->channels[i].message.codes[n]));
    return json_pack("{ss ss sb so si si so sI sI sb so? so?}", "name", sensor->name, "state",
                     states[roster_sensor_state(site, sensor, now_s)], "heard",
                     sensor->messages > 0, "heard_s", number(now_s - sensor->heard_s),
                     "transmitters", sensor->track_count, "warnings", (int)json_array_size(codes),
                     "warning_codes", codes, "restarts", (json_int_t)sensor->restarts,
                     "messages_missed", (json_int_t)sensor->messages_missed, "name_is_shared",
                     roster_name_is_shared(sensor, now_s), "leader",
                     of.leader ? track_row(site, sensor, of.leader, now_s) : NULL, "room_tau",
                     room && isfinite(room->room.tau_r_ns)
                         ? worded(room->room.tau_r_ns, room->room.tau_r_ci_ns, 0)
                         : NULL);
}

static void write_site(FILE *out, const roster *site, double now_s)
{
    static const char *const states[] = {"listening", "waiting", "connected", "refused"};
    json_t *sensors = json_array(), *links = json_array(), *dropped = json_object();
    standing all[ROSTER_SENSORS];
    for (int i = 0; i < site->sensor_count; i++)
        all[i] = standing_of(site, site->sensors[i], now_s);
    qsort(all, site->sensor_count, sizeof all[0], by_harm);
    for (int i = 0; i < site->sensor_count; i++)
        json_array_append_new(sensors, sensor_row(site, all[i], now_s));
    for (int i = 0; i < site->link_count; i++)
        json_array_append_new(links, json_pack("{ss ss}", "endpoint", site->links[i].endpoint,
                                               "state", states[site->links[i].state]));
    for (int i = DROP_NONE + 1; i < DROP_REASONS; i++)
        json_object_set_new(dropped, drop_reason_name(i), json_integer(site->dropped[i]));
    write_member(out, "sensors", sensors);
    write_member(out, "links", links);
    write_member(out, "dropped", dropped);
    write_member(out, "handshakes_failed", json_integer(site->handshakes_failed));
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

static json_t *room_row(const roster *site, const roster_sensor *sensor, const roster_track *room,
                        double now_s)
{
    const roomtail_room_estimate *got = &room->room;
    return json_pack("{so sb so so so ss ss so? so}", "frequency_hz",
                     number(room->message.frequency_hz), "current",
                     roster_track_is_current(site, sensor, room, now_s), "transmitters",
                     number(got->transmitters), "left_out", number(got->left_out), "tau",
                     worded(got->tau_r_ns, got->tau_r_ci_ns, 0), "headline",
                     phrase_room(got->tau_r_ns, got->tau_r_ci_ns).text, "basis",
                     phrase_room_basis(got->transmitters, got->left_out).text, "message",
                     json_loads(room->message.json, JSON_ALLOW_NUL, NULL), "history",
                     history_rows(sensor, &room->history));
}

/* The room of the chosen transmitter's channel, and the keys of the links, the worst first. */
static void write_room(FILE *out, const roster *site, const roster_sensor *sensor,
                       const roster_track *chosen, double now_s)
{
    const roster_track *room = room_around(sensor, chosen), *links[ROSTER_TRACKS_PER_SENSOR];
    if (!room)
        return;
    json_t *keys = json_array();
    selection named;
    for (int i = 0, count = roster_sort_links(site, sensor, now_s, links); i < count; i++) {
        key_of(named.track, sizeof named.track, links[i]);
        json_array_append_new(keys, json_string(named.track));
    }
    write_member(out, "room", room_row(site, sensor, room, now_s));
    write_member(out, "by_loss", keys);
}

static void write_sensor(FILE *out, const roster *site, const roster_sensor *sensor,
                         const char *wanted_key, double now_s)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR];
    roster_rank(site, sensor, now_s, ranked);
    const roster_track *chosen = sensor->track_count ? ranked[0] : NULL;
    json_t *rows = json_array();
    selection named;
    for (int i = 0; i < sensor->track_count; i++) {
        json_array_append_new(rows, track_row(site, sensor, ranked[i], now_s));
        key_of(named.track, sizeof named.track, ranked[i]);
        if (strcmp(named.track, wanted_key) == 0)
            chosen = ranked[i];
    }
    write_member(out, "sensor", json_string(sensor->name));
    write_member(out, "transmitters", rows);
    write_room(out, site, sensor, chosen, now_s);
    fputs("\"statuses\":[", out);
    for (int i = 0; i < sensor->channel_count; i++)
        fprintf(out, "%s%s", i ? "," : "", sensor->channels[i].message.json);
    fputs("],", out);
    if (!chosen)
        return;
    key_of(named.track, sizeof named.track, chosen);
    write_member(out, "track", json_string(named.track));
    write_chosen_words(out, &chosen->estimate);
    write_member(out, "history", history_rows(sensor, &chosen->history));
    fprintf(out, "\"estimate\":%s,", chosen->message.json);
}

/* The first that is live and hears someone, or the nearest to that. */
static const roster_sensor *most_useful(const roster *site, double now_s)
{
    const roster_sensor *best = NULL;
    int best_score = -1;
    for (int i = 0; i < site->sensor_count; i++) {
        const roster_sensor *each = site->sensors[i];
        int score =
            2 * (roster_sensor_state(site, each, now_s) == SENSOR_LIVE) + !!each->track_count;
        if (score > best_score) {
            best = each;
            best_score = score;
        }
    }
    return best;
}

void snapshot_write(FILE *out, roster *site, const selection *wanted, double now_s)
{
    pthread_mutex_lock(&site->lock);
    const roster_sensor *sensor = roster_find(site, wanted->sensor);
    if (!sensor)
        sensor = most_useful(site, now_s);
    fputc('{', out);
    write_site(out, site, now_s);
    if (sensor)
        write_sensor(out, site, sensor, wanted->track, now_s);
    fprintf(out, "\"version\":\"%s\"}", roomtail_version());
    pthread_mutex_unlock(&site->lock);
}
