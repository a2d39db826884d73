/* What is unknown or out of date has no series, so that a graph shows a gap rather than a stale
 * value, and no alert rests on one. */
#include "dashboard/metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* How long the final estimates of a stream stay: a few scrapes at any usual interval. */
static const double KEEP_FINALS_S = 300;

enum {
    WORST_LINKS = 5,
};

/* What one sensor exports. */
typedef struct {
    const roster_sensor *sensor;
    sensor_state state;
    int channel_count, track_count, current_count;
    const roster_track *tracks[ROSTER_TRACKS_PER_SENSOR];
    int room_count, link_count;
    const roster_track *rooms[ROOMTAIL_MAX_CHANNELS];
    const roster_track *links[ROSTER_TRACKS_PER_SENSOR]; /* the worst first */
    bool several_channels;
} export;

typedef struct {
    FILE *out;
    const export *sensors, *end;
    const char *name; /* of the family being written */
} writer;

/* A number at `offset` in a struct, times `scale`. */
typedef struct {
    const char *name, *help;
    size_t offset;
    enum {
        AS_DOUBLE,
        AS_FLOAT,
        AS_INT,
        AS_COUNT
    } type;
    double scale;
} family;

#define NUMBER(record, member)                                          \
    offsetof(record, member), _Generic(((record *)NULL)->member, double \
                                       : AS_DOUBLE, float               \
                                       : AS_FLOAT, int                  \
                                       : AS_INT, uint64_t               \
                                       : AS_COUNT)

#define TRACK(member) NUMBER(roster_track, member)
static const family track_families[] = {
    {"reverberation_time_seconds", "Decay time of the room's echoes.", TRACK(estimate.tau_r_ns),
     1e-9},
    {"reverberation_time_low_seconds", "Lower end of the decay time's 95% interval.",
     TRACK(estimate.tau_r_ci_ns.low), 1e-9},
    {"reverberation_time_high_seconds", "Upper end of the decay time's 95% interval.",
     TRACK(estimate.tau_r_ci_ns.high), 1e-9},
    {"rate_lost_ratio", "Share of the goodput that echoes take, at the guard in use.",
     TRACK(link.rate_lost), 1},
    {"rate_lost_low_ratio", "Lower end of that share's 95% interval.", TRACK(link.rate_lost_ci[0]),
     1},
    {"rate_lost_high_ratio", "Upper end of that share's 95% interval.", TRACK(link.rate_lost_ci[1]),
     1},
    {"looks", "Independent channels in the average.", TRACK(estimate.looks), 1},
    {"snr_decibels", "Signal over noise, per subcarrier.", TRACK(estimate.snr_db), 1},
    {"frequency_hertz", "Centre of the transmitter's channel.", TRACK(message.frequency_hz), 1},
    {0}};

static const family room_families[] = {
    {"room_reverberation_time_seconds", "Decay time of the echoes, from all transmitters together.",
     TRACK(room.tau_r_ns), 1e-9},
    {"room_reverberation_time_low_seconds", "Lower end of its 95% interval.",
     TRACK(room.tau_r_ci_ns.low), 1e-9},
    {"room_reverberation_time_high_seconds", "Upper end of its 95% interval.",
     TRACK(room.tau_r_ci_ns.high), 1e-9},
    {"room_transmitters", "Transmitters that the room rests on.", TRACK(room.transmitters), 1},
    {"room_transmitters_left_out", "Transmitters in other rooms.", TRACK(room.left_out), 1},
    {0}};

#define GUARD(member) NUMBER(roomtail_guard, member)
static const family guard_families[] = {
    {"delay_loss_decibels", "L_delay: the fade margin that echoes cost.", GUARD(l_delay_db), 1},
    {"delay_loss_low_decibels", "Lower end of L_delay's 95% interval.", GUARD(l_delay_ci_db.low),
     1},
    {"delay_loss_high_decibels", "Upper end of L_delay's 95% interval, or its bound.",
     GUARD(l_delay_ci_db.high), 1},
    {"delay_noise_factor_decibels", "F_delay: multipath noise over thermal noise.",
     GUARD(f_delay_db), 1},
    {"sir_decibels", "Signal over multipath noise, per subcarrier.", GUARD(sir_db), 1},
    {"link_rate_bps", "Highest rate that the guard leaves, on one stream in 20 MHz.",
     GUARD(rate_mbps), 1e6},
    {"goodput_bps", "What the client being judged gets at best, at the width in use.",
     GUARD(link.goodput_mbps), 1e6},
    {0}};

#define CHANNEL(member) NUMBER(roster_channel, member)
static const family channel_families[] = {
    {"samples_total", "Samples received.", CHANNEL(status.samples), 1},
    {"samples_lost_total", "Samples that the radio or the host dropped.",
     CHANNEL(status.samples_lost), 1},
    {"frames_total", "Wi-Fi frames accepted.", CHANNEL(status.frames), 1},
    {"noise_dbfs", "Noise in the channel, between frames.", CHANNEL(status.noise_dbfs), 1},
    {"clipped_ratio", "Share of recent samples at full scale.", CHANNEL(status.clipped_share), 1},
    {"load_ratio", "Processor time over stream time.", CHANNEL(status.load), 1},
    {0}};

static double value_of(const family *which, const void *within)
{
    const void *at = (const char *)within + which->offset;
    return which->scale * (which->type == AS_DOUBLE  ? *(const double *)at
                           : which->type == AS_FLOAT ? round(1e3 * *(const float *)at) / 1e3
                           : which->type == AS_INT   ? *(const int *)at
                                                     : (double)*(const uint64_t *)at);
}

static void begin(writer *self, const char *name, const char *help)
{
    self->name = name;
    fprintf(self->out, "# HELP roomtail_%s %s\n# TYPE roomtail_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

/* Text on the roster has no line breaks, which leaves two characters to escape. */
static void write_label(FILE *out, const char *start, const char *text)
{
    fputs_unlocked(start, out);
    for (fputc_unlocked('"', out); *text; fputc_unlocked(*text++, out))
        if (*text == '"' || *text == '\\')
            fputc_unlocked('\\', out);
    fputc_unlocked('"', out);
}

/* Starts a sample, and leaves its labels open. The message is NULL for the sensor as a whole. */
static void open_sample(const writer *self, const export *from, const kept_message *message)
{
    fputs_unlocked("roomtail_", self->out);
    fputs_unlocked(self->name, self->out);
    write_label(self->out, "{sensor=", from->sensor->name);
    if (message && from->several_channels)
        fprintf(self->out, ",frequency_hz=\"%.0f\"", message->frequency_hz);
}

static void open_track(const writer *self, const export *from, const roster_track *track)
{
    open_sample(self, from, &track->message);
    write_label(self->out, ",transmitter=", track->transmitter);
}

static void close_sample(const writer *self, double value)
{
    fprintf(self->out, "} %.15g\n", value);
}

/* A room's series always name its channel, so that they last when the sensor gets a second one. */
static void open_room(const writer *self, const export *from, const roster_track *room)
{
    open_sample(self, from, NULL);
    if (!isnan(room->message.frequency_hz))
        fprintf(self->out, ",frequency_hz=\"%.0f\"", room->message.frequency_hz);
}

static void write_family(writer *self, const family *which, bool of_rooms)
{
    begin(self, which->name, which->help);
    for (const export *from = self->sensors; from < self->end; from++) {
        const roster_track *const *tracks = of_rooms ? from->rooms : from->tracks;
        for (int i = 0; i < (of_rooms ? from->room_count : from->track_count); i++)
            if (!isnan(value_of(which, tracks[i]))) {
                (of_rooms ? open_room : open_track)(self, from, tracks[i]);
                close_sample(self, value_of(which, tracks[i]));
            }
    }
}

static int falling(const void *first, const void *second)
{
    double a = *(const double *)first, b = *(const double *)second;
    return (a < b) - (a > b);
}

static void write_rooms(writer *self)
{
    for (const family *each = room_families; each->name; each++)
        write_family(self, each, true);
    begin(self, "room_doubt", "Always 1, while this limits the room's figure.");
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->room_count; i++)
            for (int n = 0; n < from->rooms[i]->message.code_count; n++) {
                open_room(self, from, from->rooms[i]);
                write_label(self->out, ",code=", from->rooms[i]->message.codes[n]);
                close_sample(self, 1);
            }
    begin(self, "worst_link_loss_decibels", "L_delay at 800 ns of the links that lose the most.");
    for (const export *from = self->sensors; from < self->end; from++) {
        double losses_db[ROSTER_TRACKS_PER_SENSOR];
        for (int i = 0; i < from->link_count; i++)
            losses_db[i] = fmax(from->links[i]->estimate.guards[USUAL_GUARD].l_delay_db, 0);
        qsort(losses_db, from->link_count, sizeof losses_db[0], falling);
        for (int i = 0; i < from->link_count && i < WORST_LINKS; i++) {
            open_sample(self, from, NULL);
            fprintf(self->out, ",rank=\"%d\"", i + 1);
            close_sample(self, losses_db[i]);
        }
    }
}

static void write_guard_family(writer *self, const family *which)
{
    begin(self, which->name, which->help);
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->track_count * ROOMTAIL_GUARDS; i++) {
            const roster_track *track = from->tracks[i / ROOMTAIL_GUARDS];
            const roomtail_guard *guard = &track->estimate.guards[i % ROOMTAIL_GUARDS];
            if (isnan(value_of(which, guard)))
                continue;
            open_track(self, from, track);
            fprintf(self->out, ",guard_ns=\"%d\",fft_size=\"%d\"", guard->guard_ns,
                    guard->fft_size);
            close_sample(self, value_of(which, guard));
        }
}

static void write_channel_family(writer *self, const family *which)
{
    begin(self, which->name, which->help);
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->channel_count; i++) {
            const roster_channel *channel = &from->sensor->channels[i];
            if (!isnan(value_of(which, channel))) {
                open_sample(self, from, &channel->message);
                close_sample(self, value_of(which, channel));
            }
        }
}

static void write_transmitter_info(writer *self)
{
    begin(self, "transmitter_info", "Always 1: the network's name and the estimate's state.");
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->track_count; i++) {
            open_track(self, from, from->tracks[i]);
            write_label(self->out, ",ssid=", from->tracks[i]->ssid);
            write_label(self->out, ",state=", roomtail_state_name(from->tracks[i]->estimate.state));
            close_sample(self, 1);
        }
}

static void write_grades(writer *self)
{
    begin(self, "grade", "Always 1: how much of the rate echoes take, at the guard in use.");
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->track_count; i++) {
            open_track(self, from, from->tracks[i]);
            write_label(self->out, ",grade=", roomtail_grade_name(from->tracks[i]->estimate.grade));
            close_sample(self, 1);
        }
}

static void write_doubts(writer *self)
{
    begin(self, "doubt", "Always 1, while this limits the transmitter's figures.");
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->track_count; i++)
            for (int n = 0; n < from->tracks[i]->message.code_count; n++) {
                open_track(self, from, from->tracks[i]);
                write_label(self->out, ",code=", from->tracks[i]->message.codes[n]);
                close_sample(self, 1);
            }
}

static void write_rejected(const writer *self, const export *from, const roster_channel *channel)
{
    for (int reason = 0; reason < ROOMTAIL_REJECT_REASONS; reason++) {
        open_sample(self, from, &channel->message);
        write_label(self->out, ",reason=", roomtail_reject_name(reason));
        close_sample(self, (double)channel->status.rejected[reason]);
    }
}

static void write_warnings(const writer *self, const export *from, const roster_channel *channel)
{
    for (int i = 0; i < channel->message.code_count; i++) {
        open_sample(self, from, &channel->message);
        write_label(self->out, ",code=", channel->message.codes[i]);
        close_sample(self, 1);
    }
}

static void for_channels(const writer *self,
                         void (*write)(const writer *, const export *, const roster_channel *))
{
    for (const export *from = self->sensors; from < self->end; from++)
        for (int i = 0; i < from->channel_count; i++)
            write(self, from, &from->sensor->channels[i]);
}

static void write_sensors(writer *self, double now_s)
{
    static const char *const families[][2] = {
        {"sensor_up", "1 while the sensor's messages arrive; 0 once it has ended or is lost."},
        {"sensor_silence_seconds", "Time since the sensor's last message."},
        {"sensor_restarts_total", "Times that the sensor's messages started over."},
        {"transmitters", "Transmitters with a current estimate, exported or not."},
        {"messages_total", "Messages received."},
        {"messages_missed_total", "Messages that the sensor sent and that never arrived."}};
    for (size_t i = 0; i < sizeof families / sizeof families[0]; i++) {
        begin(self, families[i][0], families[i][1]);
        for (const export *from = self->sensors; from < self->end; from++) {
            const roster_sensor *sensor = from->sensor;
            const double values[] = {
                from->state == SENSOR_LIVE, round(1e3 * fmax(0, now_s - sensor->heard_s)) / 1e3,
                sensor->restarts,           from->current_count,
                sensor->messages,           sensor->messages_missed};
            open_sample(self, from, NULL);
            close_sample(self, values[i]);
        }
    }
}

static void write_dashboard(writer *self, const roster *site)
{
    begin(self, "build_info", "Always 1: the dashboard's version.");
    fprintf(self->out, "roomtail_%s{version=\"%s\"} 1\n", self->name, roomtail_version());
    begin(self, "handshakes_failed_total", "Connections that failed for their keys or protocol.");
    fprintf(self->out, "roomtail_%s %.0f\n", self->name, (double)site->handshakes_failed);
    begin(self, "messages_dropped_total", "Messages that the dashboard could not use.");
    for (int reason = DROP_NONE + 1; reason < DROP_REASONS; reason++) {
        fprintf(self->out, "roomtail_%s{reason=\"%s\"", self->name, drop_reason_name(reason));
        close_sample(self, site->dropped[reason]);
    }
}

static void choose(export *to, const roster *site, roster_sensor *sensor, double now_s)
{
    *to = (export){.sensor = sensor, .state = roster_sensor_state(site, sensor, now_s)};
    if (to->state == SENSOR_LOST ||
        (to->state == SENSOR_ENDED && now_s - sensor->heard_s > KEEP_FINALS_S))
        return;
    roster_rank(site, sensor, now_s, to->tracks);
    while (to->current_count < sensor->track_count &&
           roster_track_is_current(site, sensor, to->tracks[to->current_count], now_s))
        to->current_count++;
    for (int i = 0; i < to->current_count && to->track_count < ROSTER_LEADERS; i++)
        if (series_admit(&sensor->series, &to->tracks[i]->estimate))
            to->tracks[to->track_count++] = to->tracks[i];
    for (int i = 0; i < sensor->room_count; i++)
        if (roster_track_is_current(site, sensor, sensor->rooms[i], now_s))
            to->rooms[to->room_count++] = sensor->rooms[i];
    to->link_count = roster_sort_links(site, sensor, now_s, to->links);
    to->channel_count = sensor->channel_count;
    to->several_channels = sensor->channel_count > 1;
    for (int i = 1; i < to->track_count; i++)
        to->several_channels |= !same_frequency(to->tracks[i]->message.frequency_hz,
                                                to->tracks[0]->message.frequency_hz);
}

void metrics_write(FILE *out, roster *site, double now_s)
{
    export *sensors = calloc(ROSTER_SENSORS, sizeof *sensors);
    if (!sensors)
        return;
    pthread_mutex_lock(&site->lock);
    for (int i = 0; i < site->sensor_count; i++)
        choose(&sensors[i], site, site->sensors[i], now_s);
    writer self = {.out = out, .sensors = sensors, .end = sensors + site->sensor_count};
    write_rooms(&self);
    for (const family *each = track_families; each->name; each++)
        write_family(&self, each, false);
    for (const family *each = guard_families; each->name; each++)
        write_guard_family(&self, each);
    write_transmitter_info(&self);
    write_grades(&self);
    write_doubts(&self);
    for (const family *each = channel_families; each->name; each++)
        write_channel_family(&self, each);
    begin(&self, "frames_rejected_total", "Preambles that gave no frame or no usable channel.");
    for_channels(&self, write_rejected);
    begin(&self, "warning", "Always 1, while the sensor warns of this.");
    for_channels(&self, write_warnings);
    write_sensors(&self, now_s);
    write_dashboard(&self, site);
    pthread_mutex_unlock(&site->lock);
    free(sensors);
}
