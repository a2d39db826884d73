#include "dashboard/page.h"

#include <ctype.h>
#include <stdlib.h>

#include <jansson.h>

#include "command.h"
#include "report/sections.h"

enum {
    MOST_LINKS = 8,
};

/* A sensor, and the link that stands for it: its worst, or else its most heard. */
typedef struct {
    const roster_sensor *sensor;
    sensor_state state;
    const roster_track *leader; /* NULL if it has heard nobody */
    bool hears;                 /* that link is current */
    const char *fault;          /* of its radio, or NULL */
} standing;

typedef struct {
    const roster *site;
    double now_s;
    standing all[ROSTER_SENSORS]; /* the worst first */
    const standing *shown;        /* NULL for the overview alone */
    const roster_track *track;    /* the one in full, or NULL */
    bool missing;                 /* what was asked for is not on the roster */
} view;

static standing standing_of(const roster *site, const roster_sensor *sensor, double now_s)
{
    const roster_track *ranked[ROSTER_TRACKS_PER_SENSOR] = {NULL};
    roster_rank(site, sensor, RANK_BY_HARM, now_s, ranked);
    standing made = {sensor, roster_sensor_state(site, sensor, now_s), .leader = ranked[0]};
    made.hears = made.leader && roster_track_is_current(site, sensor, made.leader, now_s);
    for (int i = 0; i < sensor->channel_count && !made.fault; i++)
        made.fault = roomtail_status_fault(&sensor->channels[i].status);
    return made;
}

/* A failed radio comes first. A sensor without a link ranks as unsure, and so before those that are
 * fine. */
static int worst_sensor_first(const void *first, const void *second)
{
    static const roomtail_estimate nothing;
    const standing *a = first, *b = second;
    int order = !a->fault - !b->fault;
    if (!order)
        order = worst_first(a->leader ? &a->leader->estimate : &nothing,
                            b->leader ? &b->leader->estimate : &nothing);
    return order ? order : strcmp(a->sensor->name, b->sensor->name);
}

static bool is_current(const view *self, const roster_track *track)
{
    return roster_track_is_current(self->site, self->shown->sensor, track, self->now_s);
}

static phrase silence_of(const view *self, const standing *of)
{
    return phrase_duration(round(self->now_s - of->sensor->heard_s));
}

/* The track may be NULL. */
static void write_link(FILE *out, const roster_sensor *sensor, const roster_track *track,
                       bool chosen, const char *text)
{
    fputs("<a href=\"#sensor=", out);
    for (const unsigned char *at = (const unsigned char *)sensor->name; *at; at++)
        fprintf(out, isalnum(*at) ? "%c" : "%%%02X", *at);
    if (track)
        html(out, "&amp;track=%s", roster_key(track).text);
    html(out, "\" aria-current=\"%s\"><bdi>%s</bdi></a>", chosen ? "true" : "false", text);
}

typedef struct {
    const char *tone, *text;
} badge;

static badge badge_of(const standing *of)
{
    return of->state == SENSOR_LOST    ? (badge){"bad", "Lost"}
           : of->state == SENSOR_ENDED ? (badge){"", "Ended"}
           : of->fault                 ? (badge){"bad", "Radio fault"}
           : of->hears                 ? (badge){"good", "Live"}
                                       : (badge){"caution", "Hears nothing"};
}

static void write_badge(FILE *out, const standing *of)
{
    html(out,
         "<span class=\"badge if-online %s\">%s</span><span class=\"badge "
         "if-offline\">Unknown</span>",
         badge_of(of).tone, badge_of(of).text);
}

static bool is_silent(const roster_link *link)
{
    return link->state == LINK_WAITING || link->state == LINK_REFUSED;
}

/* A subscribed endpoint stands for a sensor, though none has been heard there yet. */
static void write_headcount(FILE *out, const view *self)
{
    const roster *site = self->site;
    int states[SENSOR_LOST + 1] = {0}, subscribed = 0, silent = 0;
    for (int i = 0; i < site->sensor_count; i++)
        states[self->all[i].state]++;
    for (int i = 0; i < site->link_count; i++) {
        subscribed += site->links[i].state != LINK_LISTENING;
        silent += is_silent(&site->links[i]);
    }
    int expected = (int)fmax(site->sensor_count, subscribed);
    if (expected < 2)
        return;
    html(out,
         "<span class=\"if-offline\">%d sensors, state unknown</span><span class=\"if-online\">%d "
         "of %d sensors live<b class=\"bad\">",
         expected, states[SENSOR_LIVE], expected);
    if (states[SENSOR_LOST])
        html(out, ", %d lost", states[SENSOR_LOST]);
    if (silent)
        html(out, ", %s silent", phrase_count(silent, "endpoint").text);
    html(out, "</b></span>");
}

static void write_connection(FILE *out, const view *self)
{
    const standing *shown = self->shown;
    badge now =
        shown ? badge_of(shown) : (badge){"", self->site->sensor_count ? "Connected" : "Waiting"};
    html(out, "<p id=\"connection\" class=\"badge %s\" role=\"status\">", now.tone);
    if (shown && shown->state == SENSOR_ENDED)
        html(out, "Final result, %s ago</p>", silence_of(self, shown).text);
    else
        html(out, "%s</p>", now.text);
}

static void write_notice(FILE *out, const char *tone, const char *title, const char *text)
{
    html(out, "<p class=\"notice %s\"><b>%s</b> %s</p>", tone, title, text);
}

/* Several channels may give one warning, and the radio's fault is the headline. */
static bool is_told_elsewhere(const standing *of, int channel, const char *text)
{
    bool told = of->fault && strcmp(text, of->fault) == 0;
    for (const roster_channel *each = of->sensor->channels; channel-- > 0; each++)
        for (int n = 0; n < each->status.warning_count; n++)
            told |= strcmp(each->status.warnings[n].text, text) == 0;
    return told;
}

static void write_notices(FILE *out, const view *self)
{
    const standing *shown = self->shown;
    if (self->missing)
        write_notice(out, "", "What you chose is not being reported.",
                     "This is what the dashboard has instead.");
    if (!shown)
        return;
    if (shown->state == SENSOR_LOST)
        write_notice(out, "bad", "The sensor is lost.",
                     phrase_of("Nothing has come from it for %s.%s", silence_of(self, shown).text,
                               self->track ? " These are its last figures." : "")
                         .text);
    else if (self->track && !is_current(self, self->track))
        write_notice(out, "", "This estimate is stale.",
                     "The transmitter has not been heard lately.");
    if (roster_name_is_shared(shown->sensor, self->now_s))
        write_notice(out, "bad", "Two sensors seem to share this name.",
                     "Their figures are mixed. Give each its own --sensor.");
    for (int i = 0; i < shown->sensor->channel_count; i++) {
        const roomtail_status *status = &shown->sensor->channels[i].status;
        for (int n = 0; n < status->warning_count; n++)
            if (!is_told_elsewhere(shown, i, status->warnings[n].text))
                html(out, "<p class=\"notice\">%s</p>", status->warnings[n].text);
    }
}

static void write_endpoints(FILE *out, const roster *site, bool only_silent)
{
    static const char *const states[] = {
        [LINK_LISTENING] = "listening for sensors",
        [LINK_WAITING] = "nothing answers there yet",
        [LINK_CONNECTED] = "connected",
        [LINK_REFUSED] = "the handshake fails: check the keys at both ends",
    };
    for (const roster_link *each = site->links; each < site->links + site->link_count; each++)
        if (!only_silent || is_silent(each))
            html(out, "<p class=\"note\"><code>%s</code>: %s</p>", each->endpoint,
                 states[each->state]);
}

/* The flag with which a sensor meets the dashboard at this endpoint. */
static phrase flag_for(const roster_link *link)
{
    bool listens = link->state == LINK_LISTENING;
    const char *flag = listens ? "--publish-to" : "--publish";
    if (strncmp(link->endpoint, "tcp://", 6) != 0 || strstr(link->endpoint, "//127."))
        return phrase_of("%s %s", flag, link->endpoint);
    return phrase_of("%s tcp://%s%s", flag, listens ? host_name() : "0.0.0.0",
                     strrchr(link->endpoint, ':'));
}

/* What to do while there is nothing to show, or the radio has failed. */
static void write_advice(FILE *out, const view *self)
{
    const roster *site = self->site;
    const standing *shown = self->shown;
    if (shown && shown->fault) {
        part_fault(out, shown->fault);
    } else if (shown && !self->track && shown->sensor->messages) {
        html(out,
             "<section><h2 class=\"headline\">No Wi-Fi transmitter %s</h2><ul><li>Check the "
             "channel: <code>roomtail scan</code> lists those in use.</li><li>Check the antenna "
             "and the gain, and any <code>--ssid</code> or <code>--transmitter</code> "
             "filter.</li></ul></section>",
             shown->state == SENSOR_LIVE ? "has been heard yet" : "was heard");
    } else if (!site->sensor_count && !site->link_count) {
        html(out, "<section><h2 class=\"headline\">Starting</h2><p>The first figures come with the "
                  "first interval of samples.</p></section>");
    } else if (!site->sensor_count) {
        html(out,
             "<section><h2 class=\"headline\">No sensor has been heard yet</h2><p>Start one with a "
             "radio, or try the simulated room. This page then fills in by "
             "itself.</p><pre>roomtail live --channel 36 %s\nroomtail demo %s</pre>",
             flag_for(site->links).text, flag_for(site->links).text);
        write_endpoints(out, site, false);
        html(out, "</section>");
    }
}

static void write_tracks(FILE *out, const view *self, const column *columns,
                         const roster_track *const *tracks, int count)
{
    html(out, "<div class=\"scroll\"><table><thead><tr><th>Transmitter</th>");
    part_headings(out, columns);
    html(out, "</tr></thead><tbody>");
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *each = &tracks[i]->estimate;
        bool current = is_current(self, tracks[i]);
        bool chosen = self->track && tracks[i] == self->track;
        html(out, "<tr class=\"%s\"><td class=\"text\">", current ? "" : "outdated");
        write_link(out, self->shown->sensor, tracks[i], chosen, phrase_name(each).text);
        html(out, "<small>%s", each->ssid_length > 0 ? tracks[i]->transmitter : "");
        if (isfinite(each->frequency_hz))
            html(out, " %g\u00a0MHz", each->frequency_hz / 1e6);
        html(out, "</small>");
        if (current)
            part_badge(out, each);
        else
            html(out, "<span class=\"badge\">Stale</span>");
        html(out, "</td>");
        part_cells(out, columns, each, NULL);
        html(out, "</tr>");
    }
    html(out, "</tbody></table></div>");
}

/* The time of the sensor's newest message, as its histories count it. */
static double clock_of(const roster_sensor *sensor)
{
    return sensor->clock_offset_s + sensor->stream_s;
}

static void write_room(FILE *out, const view *self)
{
    static const column columns[] = {
        {FIGURE_RATE_LOST, false}, {FIGURE_LOSS, false}, {FIGURE_F_DELAY, true}, {0}};
    const roster_sensor *sensor = self->shown->sensor;
    const roster_track *room = roster_room_around(sensor, self->track),
                       *links[ROSTER_TRACKS_PER_SENSOR];
    if (!room)
        return;
    html(out, "<div class=\"pair %s\"><section id=\"room-figures\">",
         is_current(self, room) ? "" : "outdated");
    if (!is_current(self, room))
        html(out, "<p class=\"subject\"><span class=\"badge\">Stale</span></p>");
    part_room(out, &room->room);
    part_history(out, &room->history, clock_of(sensor), false);
    html(out,
         "</section><section id=\"links\"><h2>Links that lose the most, at the guard in use</h2>");
    int count = roster_rank(self->site, sensor, RANK_BY_HARM, self->now_s, links);
    if (count)
        write_tracks(out, self, columns, links, (int)fmin(count, MOST_LINKS));
    html(out, "<p class=\"note\">%s",
         count ? "Each link runs from that transmitter to the sensor."
               : "No link has a loss to show yet.");
    if (count > MOST_LINKS)
        html(out, " %d more lose less.", count - MOST_LINKS);
    html(out, "</p></section></div>");
}

static void copy_estimate(const roomtail_record *record, void *to)
{
    *(roomtail_estimate *)to = *record->estimate;
}

static void write_result(FILE *out, const view *self)
{
    if (!self->track)
        return;
    /* The roster read the message in brief, and that serves where the rest is not as it should be.
     */
    roomtail_estimate whole = self->track->estimate;
    roomtail_message_parse(self->track->message.json, copy_estimate, &whole, NULL);
    html(out, "<div class=\"%s\"><div class=\"pair\"><section id=\"verdict\">",
         is_current(self, self->track) && !self->shown->fault ? "" : "outdated");
    part_verdict(out, &whole, self->shown->fault);
    if (whole.calibration && strcmp(whole.calibration, "assumed") == 0)
        html(out, "<p class=\"note\">The radio is not calibrated, so the loss is rough. See "
                  "<code>--rssi</code> and <code>roomtail calibrate</code>.</p>");
    html(
        out,
        "</section><section id=\"guards\"><h2>What echoes cost, per guard interval</h2><p "
        "class=\"note\">The loss, L<sub>delay</sub>, is fade margin that the link gives up; "
        "F<sub>delay</sub> is the echoes' noise as a noise figure. Ranges are 95%% intervals.</p>");
    part_all_guards(out, &whole);
    html(out, "</section></div><section id=\"detail\"><h2>In detail</h2><p>%s</p>",
         whole.verdict.text);
    part_details(out, &whole);
    part_history(out, &self->track->history, clock_of(self->shown->sensor), true);
    html(out, "</section></div>");
}

/* So that rows stay where a finger is going. */
static int by_name(const void *first, const void *second)
{
    const roster_track *a = *(const roster_track *const *)first,
                       *b = *(const roster_track *const *)second;
    int order = b->estimate.has_transmitter - a->estimate.has_transmitter;
    order = order ? order : !a->ssid[0] - !b->ssid[0];
    order = order ? order : strcmp(a->ssid, b->ssid);
    return order ? order : strcmp(roster_key(a).text, roster_key(b).text);
}

static void write_transmitters(FILE *out, const view *self)
{
    const roster_track *tracks[ROSTER_TRACKS_PER_SENSOR];
    int count = self->shown->sensor->track_count;
    int current = roster_rank(self->site, self->shown->sensor, RANK_BY_USE, self->now_s, tracks);
    if (!count)
        return;
    qsort(tracks, current, sizeof(const roster_track *), by_name);
    qsort(tracks + current, count - current, sizeof(const roster_track *), by_name);
    html(out, "<section><h2>Transmitters</h2>");
    write_tracks(out, self, TRANSMITTER_COLUMNS, tracks, count);
    html(out, "</section>");
}

static void write_health(FILE *out, const view *self)
{
    const roster_sensor *sensor = self->shown->sensor;
    html(out, "<div class=\"%s\"><section><div class=\"subject\"><h2>Sensor <bdi>%s</bdi></h2>",
         self->shown->state == SENSOR_LOST ? "outdated" : "", sensor->name);
    write_badge(out, self->shown);
    html(out, "</div>");
    for (int i = 0; i < sensor->channel_count; i++) {
        const roomtail_status *status = &sensor->channels[i].status;
        part_health(out, status);
        html(out, "<p class=\"note\">Peak %.1f dBFS \u00b7 processor load %.1f%%",
             status->peak_dbfs, 100 * status->load);
        for (int why = 0, told = 0; why < ROOMTAIL_REJECT_REASONS; why++)
            if (status->rejected[why])
                html(out, "%s %.0f %s",
                     told++ ? "," : " \u00b7 set aside:", (double)status->rejected[why],
                     phrase_code(roomtail_reject_name(why)).text);
        html(out, "</p>");
    }
    if (sensor->restarts || sensor->messages_missed)
        html(out, "<p class=\"note\">%s, %s missed</p>",
             phrase_count(sensor->restarts, "restart").text,
             phrase_count(sensor->messages_missed, "message").text);
    html(out, "</section></div>");
}

/* Three cells of the overview. */
static void write_worst_link(FILE *out, const standing *of)
{
    const roomtail_estimate *link = of->leader ? &of->leader->estimate : NULL;
    const roster_track *room = roster_room_around(of->sensor, of->leader);
    bool pooled = room && isfinite(room->room.tau_r_ns);
    figure tau = pooled ? (figure){room->room.tau_r_ns, room->room.tau_r_ci_ns, 0, " ns"}
                        : figure_of(FIGURE_TAU, link);
    if (link && link->judged)
        html(out, "<td><b class=\"grade %s\">%s</b><small class=\"grade\">%s</small>",
             roomtail_grade_name(link->grade), phrase_value(figure_of(FIGURE_RATE_LOST, link)).text,
             roomtail_grade_name(link->grade));
    else
        html(out, "<td><small class=\"caution\">%s</small>", link ? "few looks" : "\u2013");
    if (link && link->doubt_count)
        html(out, "<small class=\"caution\">%s</small>",
             phrase_count(link->doubt_count, "doubt").text);
    html(out, "</td><td>%s<small>%s</small><small>%s</small></td><td class=\"text wide\">",
         phrase_value(tau).text, phrase_range(tau).text, pooled ? "the room's" : "");
    if (link)
        html(out, "<bdi>%s</bdi><small>loss %s at %s</small>", phrase_name(link).text,
             phrase_value(figure_of(FIGURE_LOSS, link)).text,
             phrase_value(figure_of(FIGURE_GUARD, link)).text);
    html(out, "</td>");
}

static void write_sensor_row(FILE *out, const view *self, const standing *of)
{
    const roster_sensor *sensor = of->sensor;
    html(out, "<tr class=\"%s\"><td class=\"text\">", of->hears ? "" : "outdated");
    write_link(out, sensor, of->leader && of->leader->estimate.judged ? of->leader : NULL,
               of == self->shown, sensor->name);
    html(out, "</td>");
    if (of->fault)
        html(out, "<td class=\"text bad\" colspan=\"2\"><b>%s</b></td><td class=\"wide\"></td>",
             of->fault);
    else
        write_worst_link(out, of);
    html(out, "<td class=\"text\">");
    write_badge(out, of);
    if (of->state != SENSOR_LIVE)
        html(out, "<small>%s</small><button type=\"button\" data-forget=\"%s\">Forget</button>",
             sensor->messages ? phrase_of("%s ago", silence_of(self, of).text).text
                              : "not heard since the dashboard started",
             sensor->name);
    for (int i = 0; i < sensor->channel_count; i++)
        for (int n = 0; n < sensor->channels[i].message.code_count; n++)
            html(out, "<small class=\"caution\">%s</small>",
                 phrase_code(sensor->channels[i].message.codes[n]).text);
    html(out, "</td></tr>");
}

static void write_overview(FILE *out, const view *self)
{
    if (self->site->sensor_count < 2)
        return;
    html(out, "<section><h2>Sensors, the worst first</h2><div "
              "class=\"scroll\"><table><thead><tr><th>Sensor</th><th>Rate "
              "lost</th><th>Reverberation</th><th class=\"text wide\">Worst link</th><th "
              "class=\"text\">State</th></tr></thead><tbody>");
    for (int i = 0; i < self->site->sensor_count; i++)
        write_sensor_row(out, self, &self->all[i]);
    html(out, "</tbody></table></div><p class=\"note\">Each row gives the share of the rate that "
              "echoes take from the sensor's worst link.</p></section>");
}

static void write_footer(FILE *out, const roster *site)
{
    if (site->sensor_count)
        write_endpoints(out, site, true);
    for (int why = DROP_NONE + 1; why < DROP_REASONS; why++)
        if (site->dropped[why])
            html(out, "<p>%s dropped: %s.</p>", phrase_count(site->dropped[why], "message").text,
                 phrase_code(drop_reason_name(why)).text);
    if (site->handshakes_failed)
        html(out, "<p>%s failed: check the keys.</p>",
             phrase_count(site->handshakes_failed, "handshake").text);
    html(out, "<p>roomtail %s \u00b7 <a href=\"metrics\">Prometheus metrics</a></p>",
         roomtail_version());
}

/* Each part keeps its place though it is empty, so that the browser changes only what differs. */
static void write_page(FILE *out, const view *self)
{
    static const struct {
        const char *id;
        void (*write)(FILE *out, const view *self);
        bool of_sensor;
    } parts[] = {
        {"notices", write_notices, false},
        {"advice", write_advice, false},
        {"room", write_room, true},
        {"result", write_result, true},
        {"transmitters", write_transmitters, true},
        {"health", write_health, true},
        {"sensors", write_overview, false},
    };
    html(out,
         "<header><h1 class=\"brand\"><img src=\"icon.svg\" alt=\"\" width=\"22\" "
         "height=\"22\">roomtail <bdi>%s</bdi></h1><a id=\"site\" href=\"#\">",
         self->shown ? self->shown->sensor->name : "");
    write_headcount(out, self);
    html(out, "</a>");
    write_connection(out, self);
    html(out, "</header><main><div id=\"alert\" role=\"alert\"></div>");
    for (size_t n = 0; n < sizeof parts / sizeof parts[0]; n++) {
        html(out, "<div id=\"%s\">", parts[n].id);
        if (self->shown || !parts[n].of_sensor)
            parts[n].write(out, self);
        html(out, "</div>");
    }
    html(out, "</main><footer class=\"note\">");
    write_footer(out, self->site);
    html(out, "</footer>");
}

/* Among several sensors, showing one that was not asked for would mislead. */
static void choose(view *self, const char *sensor, const char *track)
{
    const roster *site = self->site;
    for (int i = 0; i < site->sensor_count; i++)
        self->all[i] = standing_of(site, site->sensors[i], self->now_s);
    qsort(self->all, site->sensor_count, sizeof self->all[0], worst_sensor_first);
    for (int i = 0; i < site->sensor_count; i++)
        if (site->sensor_count == 1 || strcmp(self->all[i].sensor->name, sensor) == 0)
            self->shown = &self->all[i];
    self->missing = site->sensor_count && sensor[0] && !roster_find(site, sensor);
    if (!self->shown)
        return;
    self->track = roster_choose(site, self->shown->sensor, track, self->now_s);
    self->missing |= track[0] && (!self->track || strcmp(roster_key(self->track).text, track) != 0);
}

void page_write_event(FILE *out, roster *site, const char *sensor, const char *track, double now_s)
{
    char *markup = NULL;
    size_t size = 0;
    FILE *page = allocated(open_memstream(&markup, &size));
    view self = {.site = site, .now_s = now_s};
    pthread_mutex_lock(&site->lock);
    choose(&self, sensor, track);
    write_page(page, &self);
    fclose(page);
    json_t *event = json_pack("{ss? ss? sb}", "page", markup, "sensor",
                              self.shown ? self.shown->sensor->name : NULL, "final",
                              !site->link_count && self.shown && self.shown->state == SENSOR_ENDED);
    pthread_mutex_unlock(&site->lock);
    json_dumpf(event, out, JSON_COMPACT);
    json_decref(event);
    free(markup);
}
