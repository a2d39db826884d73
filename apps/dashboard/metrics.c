/* What is unknown or out of date has no series, so that a graph shows a gap rather than a stale
 * value, and no alert rests on one. */
#include "dashboard/metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "phrases.h"

/* How long the final estimates of a stream stay: a few scrapes at any usual interval. */
static const double KEEP_FINALS_S = 300;

enum {
    WORST_LINKS = 5,
    MOST_SUBJECTS =
        ROSTER_SENSORS * (1 + 2 * ROOMTAIL_MAX_CHANNELS + ROSTER_LEADERS * (1 + ROOMTAIL_GUARDS)),
};

/* What a series can be about. */
typedef enum {
    OF_ROOM,
    OF_TRACK,
    OF_GUARD,
    OF_CHANNEL,
    OF_SENSOR,
} scope;

/* One such thing, and where its labels stand among those of all. */
typedef struct {
    scope of;
    const void *record;
    long start, end;
} subject;

/* The record of a sensor as a whole. */
typedef struct {
    roster_sensor *sensor;
    int up, current_count, link_count;
    double silence_s;
    uint64_t restarts, messages, messages_missed;
    double losses_db[ROSTER_TRACKS_PER_SENSOR]; /* of its links, falling */
} sensor_record;

typedef struct {
    FILE *out;
    const char *name; /* of the family being written */
    subject *subjects;
    size_t count;
    FILE *label_writer;
    char *labels;
} writer;

/* A number at `offset` in each subject's record, times `scale`; or what `write` makes of it. */
typedef struct {
    const char *name, *help;
    scope of;
    enum {
        AS_DOUBLE,
        AS_FLOAT,
        AS_INT,
        AS_COUNT
    } type;
    size_t offset;
    double scale;
    void (*write)(const writer *self, const subject *about);
} family;

#define NUMBER(record, member)                \
    _Generic(((record *)NULL)->member, double \
             : AS_DOUBLE, float               \
             : AS_FLOAT, int                  \
             : AS_INT, uint64_t               \
             : AS_COUNT),                     \
        offsetof(record, member)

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

/* `label`, as ",code=", is a further one; or NULL. */
static void write_sample(const writer *self, const subject *about, const char *label,
                         const char *text, double value)
{
    if (isnan(value))
        return;
    fprintf(self->out, "roomtail_%s%.*s", self->name, (int)(about->end - about->start),
            self->labels + about->start);
    if (label)
        write_label(self->out, label, text);
    fprintf(self->out, "} %.15g\n", value);
}

/* A room, a track and a channel each start with their message. */
static void write_codes(const writer *self, const subject *about)
{
    const kept_message *message = about->record;
    for (int n = 0; n < message->code_count; n++)
        write_sample(self, about, ",code=", message->codes[n], 1);
}

static void write_worst_links(const writer *self, const subject *about)
{
    const sensor_record *record = about->record;
    for (int i = 0; i < record->link_count && i < WORST_LINKS; i++)
        write_sample(self, about, ",rank=", phrase_of("%d", i + 1).text, record->losses_db[i]);
}

static void write_info(const writer *self, const subject *about)
{
    const roster_track *track = about->record;
    fprintf(self->out, "roomtail_%s%.*s", self->name, (int)(about->end - about->start),
            self->labels + about->start);
    write_label(self->out, ",ssid=", track->ssid);
    fprintf(self->out, ",state=\"%s\"} 1\n", roomtail_state_name(track->estimate.state));
}

static void write_grade(const writer *self, const subject *about)
{
    const roster_track *track = about->record;
    write_sample(self, about, ",grade=", roomtail_grade_name(track->estimate.grade), 1);
}

static void write_rejected(const writer *self, const subject *about)
{
    const roster_channel *channel = about->record;
    for (int why = 0; why < ROOMTAIL_REJECT_REASONS; why++)
        write_sample(self, about, ",reason=", roomtail_reject_name(why),
                     (double)channel->status.rejected[why]);
}

#define ROOM(member) .of = OF_ROOM, NUMBER(roster_track, room.member)
#define TRACK(member) .of = OF_TRACK, NUMBER(roster_track, member)
#define GUARD(member) .of = OF_GUARD, NUMBER(roomtail_guard, member)
#define CHANNEL(member) .of = OF_CHANNEL, NUMBER(roster_channel, member)
#define SENSOR(member) .of = OF_SENSOR, NUMBER(sensor_record, member)

static const family families[] = {
    {"room_reverberation_time_seconds", "Decay time of the echoes, from all transmitters together.",
     ROOM(tau_r_ns), 1e-9},
    {"room_reverberation_time_low_seconds", "Lower end of its 95% interval.", ROOM(tau_r_ci_ns.low),
     1e-9},
    {"room_reverberation_time_high_seconds", "Upper end of its 95% interval.",
     ROOM(tau_r_ci_ns.high), 1e-9},
    {"room_transmitters", "Transmitters that the room rests on.", ROOM(transmitters), 1},
    {"room_transmitters_left_out", "Transmitters in other rooms.", ROOM(left_out), 1},
    {"room_doubt", "Always 1, while this limits the room's figure.", OF_ROOM, .write = write_codes},
    {"worst_link_loss_decibels", "L_delay at 800 ns of the links that lose the most.", OF_SENSOR,
     .write = write_worst_links},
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
    {"transmitter_info", "Always 1: the network's name and the estimate's state.", OF_TRACK,
     .write = write_info},
    {"grade", "Always 1: how much of the rate echoes take, at the guard in use.", OF_TRACK,
     .write = write_grade},
    {"doubt", "Always 1, while this limits the transmitter's figures.", OF_TRACK,
     .write = write_codes},
    {"samples_total", "Samples received.", CHANNEL(status.samples), 1},
    {"samples_lost_total", "Samples that the radio or the host dropped.",
     CHANNEL(status.samples_lost), 1},
    {"frames_total", "Wi-Fi frames accepted.", CHANNEL(status.frames), 1},
    {"noise_dbfs", "Noise in the channel, between frames.", CHANNEL(status.noise_dbfs), 1},
    {"clipped_ratio", "Share of recent samples at full scale.", CHANNEL(status.clipped_share), 1},
    {"load_ratio", "Processor time over stream time.", CHANNEL(status.load), 1},
    {"frames_rejected_total", "Preambles that gave no frame or no usable channel.", OF_CHANNEL,
     .write = write_rejected},
    {"warning", "Always 1, while the sensor warns of this.", OF_CHANNEL, .write = write_codes},
    {"sensor_up", "1 while the sensor's messages arrive; 0 once it has ended or is lost.",
     SENSOR(up), 1},
    {"sensor_silence_seconds", "Time since the sensor's last message.", SENSOR(silence_s), 1},
    {"sensor_restarts_total", "Times that the sensor's messages started over.", SENSOR(restarts),
     1},
    {"transmitters", "Transmitters with a current estimate, exported or not.",
     SENSOR(current_count), 1},
    {"messages_total", "Messages received.", SENSOR(messages), 1},
    {"messages_missed_total", "Messages that the sensor sent and that never arrived.",
     SENSOR(messages_missed), 1},
    {0}};

static void write_dashboard(writer *self, const roster *site)
{
    begin(self, "build_info", "Always 1: the dashboard's version.");
    fprintf(self->out, "roomtail_%s{version=\"%s\"} 1\n", self->name, roomtail_version());
    begin(self, "handshakes_failed_total", "Connections that failed for their keys or protocol.");
    fprintf(self->out, "roomtail_%s %.0f\n", self->name, (double)site->handshakes_failed);
    begin(self, "messages_dropped_total", "Messages that the dashboard could not use.");
    for (int why = DROP_NONE + 1; why < DROP_REASONS; why++)
        fprintf(self->out, "roomtail_%s{reason=\"%s\"} %.0f\n", self->name, drop_reason_name(why),
                (double)site->dropped[why]);
}

/* Prometheus keeps every series that it has ever seen, and phones make up new addresses all day. So
 * only so many addresses of a sensor ever get series of their own. Access points, devices with
 * their maker's address and those with a made-up one each have a budget, so that the last cannot
 * use up the others'. */
static bool admit(series_budget *self, const roomtail_estimate *estimate)
{
    const uint8_t locally_administered = 0x02;
    const uint8_t *address = estimate->transmitter;
    if (!estimate->has_transmitter)
        return true; /* the unknown senders have one name */
    for (int kind = 0; kind < SERIES_KINDS; kind++)
        for (int n = 0; n < self->count[kind]; n++)
            if (memcmp(self->addresses[kind][n], address, 6) == 0)
                return true;
    int kind = estimate->ssid_length > 0 ? 0 : address[0] & locally_administered ? 2 : 1;
    if (self->count[kind] == SERIES_PER_KIND)
        return false;
    memcpy(self->addresses[kind][self->count[kind]++], address, 6);
    return true;
}

/* The message is NULL where the channel goes unsaid, and the track where there is none. */
static void add_subject(writer *self, scope of, const void *record, const roster_sensor *sensor,
                        const kept_message *message, const roster_track *track)
{
    FILE *out = self->label_writer;
    const roomtail_guard *guard = record;
    long start = ftell(out);
    write_label(out, "{sensor=", sensor->name);
    if (message)
        fprintf(out, ",frequency_hz=\"%.0f\"", message->frequency_hz);
    if (track)
        write_label(out, ",transmitter=", track->transmitter);
    if (of == OF_GUARD)
        fprintf(out, ",guard_ns=\"%d\",fft_size=\"%d\"", guard->guard_ns, guard->fft_size);
    self->subjects[self->count++] = (subject){of, record, start, ftell(out)};
}

static void add_measurements(writer *self, sensor_record *to, const roster *site, double now_s)
{
    roster_sensor *sensor = to->sensor;
    const roster_track *tracks[ROSTER_TRACKS_PER_SENSOR];
    to->current_count = roster_rank(site, sensor, RANK_BY_USE, now_s, tracks);
    int count = 0;
    bool several_channels = sensor->channel_count > 1;
    for (int i = 0; i < to->current_count && count < ROSTER_LEADERS; i++)
        if (admit(&sensor->series, &tracks[i]->estimate)) {
            tracks[count++] = tracks[i];
            several_channels |=
                !same_frequency(tracks[i]->message.frequency_hz, tracks[0]->message.frequency_hz);
        }
    for (int i = 0; i < count; i++) {
        const kept_message *message = several_channels ? &tracks[i]->message : NULL;
        add_subject(self, OF_TRACK, tracks[i], sensor, message, tracks[i]);
        for (int n = 0; n < ROOMTAIL_GUARDS; n++)
            add_subject(self, OF_GUARD, &tracks[i]->estimate.guards[n], sensor, message, tracks[i]);
    }
    for (const roster_channel *each = sensor->channels;
         each < sensor->channels + sensor->channel_count; each++)
        add_subject(self, OF_CHANNEL, each, sensor, several_channels ? &each->message : NULL, NULL);
    /* A room's series always name its channel, so that they last when the sensor gets a second one.
     */
    for (int i = 0; i < sensor->room_count; i++) {
        const roster_track *room = sensor->rooms[i];
        if (roster_track_is_current(site, sensor, room, now_s))
            add_subject(self, OF_ROOM, room, sensor,
                        isnan(room->message.frequency_hz) ? NULL : &room->message, NULL);
    }
}

static int falling(const void *first, const void *second)
{
    double a = *(const double *)first, b = *(const double *)second;
    return (a < b) - (a > b);
}

static void add_sensor(writer *self, sensor_record *to, const roster *site, roster_sensor *sensor,
                       double now_s)
{
    sensor_state state = roster_sensor_state(site, sensor, now_s);
    *to = (sensor_record){.sensor = sensor,
                          .up = state == SENSOR_LIVE,
                          .silence_s = round(1e3 * fmax(0, now_s - sensor->heard_s)) / 1e3,
                          .restarts = sensor->restarts,
                          .messages = sensor->messages,
                          .messages_missed = sensor->messages_missed};
    add_subject(self, OF_SENSOR, to, sensor, NULL, NULL);
    if (state == SENSOR_LOST || (state == SENSOR_ENDED && to->silence_s > KEEP_FINALS_S))
        return;
    add_measurements(self, to, site, now_s);
    const roster_track *links[ROSTER_TRACKS_PER_SENSOR];
    for (int i = 0, count = roster_rank(site, sensor, RANK_BY_HARM, now_s, links); i < count; i++)
        if (!isnan(judged_guard(&links[i]->estimate)->l_delay_db))
            to->losses_db[to->link_count++] =
                fmax(links[i]->estimate.guards[USUAL_GUARD].l_delay_db, 0);
    qsort(to->losses_db, to->link_count, sizeof to->losses_db[0], falling);
}

void metrics_write(FILE *out, roster *site, double now_s)
{
    size_t size = 0;
    sensor_record *sensors = allocated(calloc(ROSTER_SENSORS, sizeof *sensors));
    writer self = {.out = out, .subjects = allocated(calloc(MOST_SUBJECTS, sizeof(subject)))};
    self.label_writer = allocated(open_memstream(&self.labels, &size));
    pthread_mutex_lock(&site->lock);
    for (int i = 0; i < site->sensor_count; i++)
        add_sensor(&self, &sensors[i], site, site->sensors[i], now_s);
    allocated(ferror(self.label_writer) || fclose(self.label_writer) != 0 ? NULL : self.labels);
    for (const family *which = families; which->name; which++) {
        begin(&self, which->name, which->help);
        for (const subject *each = self.subjects; each < self.subjects + self.count; each++)
            if (each->of == which->of && which->write)
                which->write(&self, each);
            else if (each->of == which->of)
                write_sample(&self, each, NULL, NULL, value_of(which, each->record));
    }
    write_dashboard(&self, site);
    pthread_mutex_unlock(&site->lock);
    free(self.labels);
    free(self.subjects);
    free(sensors);
}
