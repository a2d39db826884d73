/* What the survey's page asks of its server. This is between the two, and may change with any
 * release. */
#include <stdlib.h>
#include <sys/stat.h>

#include <roomtail/channel.h>

#include "files.h"
#include "survey/site_actions.h"
#include "survey/store/plan_image.h"
#include "survey/survey_report.h"
#include "survey/survey_tables.h"
#include "survey/visit.h"

#define JSON "application/json"
#define HTML "text/html; charset=utf-8"

enum {
    MOST_EDIT_BYTES = 100000,
};

/* Takes the reference. */
static bool dump(json_t *value, FILE *out, roomtail_error *error)
{
    bool written = json_dumpf(value, out, JSON_COMPACT | JSON_REAL_PRECISION(10)) == 0;
    json_decref(value);
    return written || fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
}

/* The figure, its range, and a second figure. Null without an estimate. */
static json_t *worded(const roomtail_estimate *estimate, quantity what, quantity second)
{
    if (!estimate)
        return json_null();
    figure first = figure_of(what, estimate);
    return json_pack("[sss]", phrase_value(first).text, phrase_range(first).text,
                     phrase_value(figure_of(second, estimate)).text);
}

static json_t *spot_json(const spot *which)
{
    json_t *made = spot_describe(which);
    json_object_update_new(
        made, json_pack("{si si sb si sf ss ss ss sb so so so}", "id", which->id, "take",
                        which->take, "has_earlier", which->earlier_take != 0, "take_count",
                        which->take_count, "channel_hz", which->channel_hz, "grade",
                        grade_name(grade_of(which)), "marker", marker_text(which).text, "state",
                        spot_state(which).text, "flagged", spot_is_flagged(which), "loss",
                        worded(lead_of(which), FIGURE_LOSS, FIGURE_F_DELAY), "rate",
                        worded(lead_of(which), FIGURE_RATE_LOST, FIGURE_GOODPUT), "frequency_hz",
                        json_finite(which->heard ? which->lead.frequency_hz : NAN)));
    return made;
}

/* Those of the radio's band, since a calibration holds in one band only. */
static json_t *channels_json(double frequency_hz)
{
    json_t *list = json_array();
    roomtail_band band;
    bool numbered = isfinite(frequency_hz) && roomtail_channel_number(frequency_hz, &band);
    for (int n = 1; numbered && n <= ROOMTAIL_LAST_CHANNEL; n++) {
        double centre_hz = roomtail_channel_frequency_hz(band, n);
        if (isfinite(centre_hz))
            json_array_append_new(list, json_pack("[if]", n, centre_hz));
    }
    return list;
}

static json_t *conclusion_json(const spot *const *sorted)
{
    conclusion found = site_conclusion(sorted);
    site_actions actions;
    site_actions_find(&actions, sorted);
    json_t *list = json_array();
    for (int n = 0; n < actions.count; n++)
        json_array_append_new(list,
                              json_pack("[sss]", actions.items[n].title, actions.items[n].gain.text,
                                        actions.items[n].where.text));
    return json_pack("{so ss so}", "headline", json_printable(found.headline.text), "detail",
                     found.detail.text, "actions", list);
}

static bool write_survey(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    (void)request;
    const survey *site = self->site;
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    json_t *spots = json_array(), *deleted = json_array(), *key = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(spots, spot_json(sorted[i]));
    for (int i = 0; i < site->index.count; i++)
        if (site->index.spots[i].deleted)
            json_array_append_new(deleted, spot_json(&site->index.spots[i]));
    for (grade each = 0; each < GRADES; each++)
        json_array_append_new(key, json_pack("[ss]", grade_name(each), grade_meaning(each)));
    json_t *found = conclusion_json(sorted);
    free(sorted);
    return dump(json_pack("{si so ss so so so so sb so so si}", "revision", site->index.revision,
                          "title", json_printable(survey_heading(site)), "plan", site->index.plan,
                          "conclusion", found, "spots", spots, "deleted", deleted, "key", key,
                          "can_measure", self->air.open != NULL, "frequency_hz",
                          json_finite(self->air.frequency_hz), "channels",
                          channels_json(self->air.frequency_hz), "plan_most_bytes",
                          PLAN_MOST_BYTES),
                out, error);
}

static const spot *spot_asked_for(const visit *self, http_request *request, roomtail_error *error)
{
    const spot *which =
        survey_spot(self->site, (int)strtol(http_argument(request, "id"), NULL, 10));
    if (!which)
        fail(error, ROOMTAIL_BAD_SETTING, "there is no such spot");
    return which;
}

static bool write_spot(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    const spot *which = spot_asked_for(self, request, error);
    return which && survey_write_spot(out, self->site, which, error);
}

/* When the take began; or if its source had no clock, when it was saved. */
static json_int_t take_time_ms(const survey *site, const spot *which)
{
    struct stat file;
    if (which->epoch_ns > 0 || stat(survey_take_path(site, which->take, ".jsonl").text, &file) != 0)
        return which->epoch_ns / 1000000;
    return 1000 * (json_int_t)file.st_mtime;
}

/* The spot as it would be with each of its takes, the newest first. */
static bool write_takes(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    const spot *which = spot_asked_for(self, request, error);
    if (!which)
        return false;
    json_t *list = json_array();
    for (int n = which->take_count - 1; n >= 0; n--) {
        spot with = survey_with_take(self->site, which, which->takes[n]);
        json_t *made = spot_json(&with);
        json_object_update_new(
            made, json_pack("{sI so ss}", "time_ms", take_time_ms(self->site, &with), "looks",
                            json_finite(with.heard ? floor(with.lead.looks) : NAN), "ending",
                            with.damaged ? "" : take_ending_text(with.ending)));
        json_array_append_new(list, made);
    }
    return dump(list, out, error);
}

static bool write_plan(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    if (!self->site->index.plan[0])
        return fails(error, ROOMTAIL_BAD_SETTING, "this survey has no plan");
    size_t size = 0;
    void *image = survey_read_image(survey_plan_path(self->site).text, &size, error);
    if (!image)
        return false;
    request->type = plan_identify(image, size).type;
    fwrite(image, 1, size, out);
    free(image);
    return true;
}

static bool write_report(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    (void)request, (void)error;
    survey_write_report(out, ((visit *)user)->site);
    return true;
}

static bool write_table(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    (void)request, (void)error;
    spreadsheet_write(out, survey_write_rows, ((visit *)user)->site);
    return true;
}

static bool change_plan(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    return survey_set_plan(self->site, request->body, request->body_size, error) &&
           dump(json_object(), out, error);
}

static int id_in(const json_t *edit)
{
    json_int_t id = json_integer_value(json_object_get(edit, "id"));
    return id > 0 && id <= SURVEY_MOST_SPOTS ? (int)id : 0;
}

static bool is_being_walked(visit *self, int id)
{
    pthread_mutex_lock(&self->walk_lock);
    bool walked = self->walk.phase != WALK_IDLE && self->walk.spot == id;
    pthread_mutex_unlock(&self->walk_lock);
    return walked;
}

/* What was said of the spot's last walk no longer holds once the user has chosen. */
static bool choose_take(visit *self, spot *changed, json_int_t number, roomtail_error *error)
{
    if (number != (int)number || !spot_has_take(changed, (int)number))
        return fails(error, ROOMTAIL_BAD_SETTING, "this spot has no such measurement");
    spot_use_take(changed, (int)number);
    pthread_mutex_lock(&self->walk_lock);
    if (self->walk.spot == changed->id)
        self->walk.failure[0] = '\0';
    pthread_mutex_unlock(&self->walk_lock);
    return true;
}

static bool edit_spot(visit *self, const json_t *edit, int *id, roomtail_error *error)
{
    spot changed;
    spot_init(&changed);
    const spot *old = survey_spot(self->site, *id);
    if (old)
        changed = *old;
    else if (json_object_get(edit, "id"))
        return fails(error, ROOMTAIL_BAD_SETTING, "there is no such spot");
    if (!spot_edit(&changed, edit, error))
        return false;
    if (changed.deleted && is_being_walked(self, changed.id))
        return fails(error, ROOMTAIL_BAD_SETTING, "it is being measured; stop that first");
    if (json_is_true(json_object_get(edit, "earlier")) && changed.earlier_take)
        spot_use_take(&changed, changed.earlier_take);
    const json_t *chosen = json_object_get(edit, "take");
    if (chosen && !choose_take(self, &changed, json_integer_value(chosen), error))
        return false;
    bool put = survey_put(self->site, &changed, error);
    *id = changed.id;
    return put;
}

static bool start_walk(visit *self, const json_t *edit, int id, roomtail_error *error)
{
    const json_t *channel = json_object_get(edit, "frequency_hz");
    double frequency_hz = json_is_number(channel) ? json_number_value(channel) : NAN;
    roomtail_band ours = 0, theirs = 0;
    if (!isnan(frequency_hz) && !(isfinite(self->air.frequency_hz) &&
                                  roomtail_channel_number(self->air.frequency_hz, &ours) &&
                                  roomtail_channel_number(frequency_hz, &theirs) && ours == theirs))
        return fails(error, ROOMTAIL_BAD_SETTING, "that channel is not on offer");
    return visit_ask_for_walk(self, id, frequency_hz,
                              json_is_true(json_object_get(edit, "provisional")), error);
}

static bool end_walk(visit *self, int id, walk_wish wish)
{
    pthread_mutex_lock(&self->walk_lock);
    if (self->walk.spot == id)
        self->walk.wish = wish;
    pthread_mutex_unlock(&self->walk_lock);
    return true;
}

static bool apply(visit *self, const json_t *edit, int *id, roomtail_error *error)
{
    const char *verb = json_string_value(json_object_get(edit, "do"));
    const char *title = json_string_value(json_object_get(edit, "title"));
    if (!verb)
        return fails(error, ROOMTAIL_BAD_INPUT,
                     "a change is a JSON object that says what to \"do\"");
    if (strcmp(verb, "edit") == 0)
        return edit_spot(self, edit, id, error);
    if (strcmp(verb, "measure") == 0)
        return start_walk(self, edit, *id, error);
    if (strcmp(verb, "keep") == 0)
        return end_walk(self, *id, WISH_KEEP);
    if (strcmp(verb, "discard") == 0)
        return end_walk(self, *id, WISH_DISCARD);
    if (strcmp(verb, "retitle") == 0 && title)
        return survey_set_title(self->site, title, error);
    return fails(error, ROOMTAIL_BAD_INPUT, "there is no such change");
}

static bool change(void *user, http_request *request, FILE *out, roomtail_error *error)
{
    visit *self = user;
    json_t *edit = json_loadb(request->body, request->body_size, 0, NULL);
    int id = id_in(edit);
    bool done = apply(self, edit, &id, error);
    json_decref(edit);
    return done && dump(json_pack("{si}", "id", id), out, error);
}

static json_t *cautions_json(const walk *now)
{
    json_t *list = json_array();
    for (const roomtail_status *each = now->statuses; each < now->statuses + now->status_count;
         each++)
        for (int n = 0; n < each->warning_count; n++)
            if (each->warnings[n].text != roomtail_status_fault(each))
                json_array_append_new(
                    list, json_pack("[so]", "Warning", json_printable(each->warnings[n].text)));
    for (int n = 0; now->heard && n < now->lead.doubt_count; n++)
        json_array_append_new(
            list, json_pack("[so]", "Doubt",
                            json_printable(roomtail_estimate_doubt(&now->lead, n).words.text)));
    if (now->notice[0])
        json_array_append_new(list, json_pack("[so]", "Notice", json_printable(now->notice)));
    return list;
}

/* All of the walk, and the revision by which the page knows when to ask for the rest. */
static void write_event(void *user, const http_request *request, FILE *out)
{
    static const char *const phases[] = {"idle", "starting", "going", "saving"};
    (void)request;
    visit *self = user;
    pthread_mutex_lock(&self->site_lock);
    pthread_mutex_lock(&self->walk_lock);
    const walk *now = &self->walk;
    const roomtail_estimate *lead = now->heard ? &now->lead : NULL;
    json_t *heard =
        !lead ? json_null()
              : json_pack("{so so sb so}", "sender", json_printable(phrase_sender(lead).text),
                          "looks", json_finite(floor(lead->looks)), "few",
                          lead->state == ROOMTAIL_STATE_FEW_LOOKS, "loss",
                          worded(lead, FIGURE_LOSS, FIGURE_F_DELAY));
    const char *fault = statuses_fault(now->statuses, now->status_count);
    if (!fault && lead && lead->looks > 0 && !lead->judged && !lead->keep_moving)
        fault = lead->verdict.headline; /* walking on will not help */
    json_t *event = json_pack(
        "{si ss si sf sf so so ss? so so sb}", "revision", self->site->index.revision, "phase",
        phases[now->phase], "spot", now->spot, "share", now->share, "stream_s", now->stream_s,
        "frequency_hz", json_finite(now->frequency_hz), "heard", heard, "fault", fault, "cautions",
        cautions_json(now), "failure", json_printable(now->failure), "saved", now->saved);
    pthread_mutex_unlock(&self->walk_lock);
    pthread_mutex_unlock(&self->site_lock);
    dump(event, out, &(roomtail_error){0});
}

static const http_route routes[] = {
    {"/survey", JSON, .answer = write_survey},
    {"/spot", HTML, .answer = write_spot},
    {"/takes", JSON, .answer = write_takes},
    {"/plan", NULL, .answer = write_plan},
    {"/report.html", HTML, .answer = write_report},
    {"/spots.csv", "text/csv; charset=utf-8", .answer = write_table},
    {"/change", JSON, change, .most_bytes = MOST_EDIT_BYTES},
    {"/change/plan", JSON, change_plan, .most_bytes = PLAN_MOST_BYTES},
    {0},
};

static pthread_mutex_t *site_lock(void *user)
{
    return &((visit *)user)->site_lock;
}

const http_site survey_site = {
    .index = "survey.html",
    /* The report's parts have styles of their own, and its plan is in it. */
    .policy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
              "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    .routes = routes,
    .lock_of = site_lock,
    .write_event = write_event,
    .event_period_s = 0.25, /* so that a tap is answered at once */
};
