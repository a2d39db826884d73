#include <roomtail/csi.h>

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/fail.h"
#include "base/settings.h"
#include "base/units.h"
#include "csi/rows.h"

static const double CLOCK_HZ = 20e6; /* in which the empty buffers count time */

typedef struct {
    roomtail_source source;
    roomtail_csi_settings settings;
    rt_input *input;
    rt_npy_header header;
    uint64_t start, frames_read, index;
    size_t row_size;
    uint8_t *row;
    roomtail_frame frame;
    rt_row_layout layout;

    /* Of an array. */
    rt_npy_type unit;
    int count, subcarriers[ROOMTAIL_MAX_OBSERVED];
    int antennas, step; /* in values, from one subcarrier to the next */
    uint64_t taken, refused;
    roomtail_error refusal; /* the first */
} reader;

void roomtail_csi_defaults(roomtail_csi_settings *settings)
{
    *settings =
        (roomtail_csi_settings){.spacing_hz = 312.5e3, .frame_rate_hz = 100, .frequency_hz = NAN};
}

bool roomtail_csi_recognise(const char *path)
{
    struct stat file;
    rt_npy_header header;
    bool regular = stat(path, &file) == 0 && S_ISREG(file.st_mode);
    rt_input *input = regular ? rt_input_open_unpacked(path, NULL) : NULL;
    bool rows = input && rt_npy_read_header(&header, input, NULL) && header.descr[0] == '[';
    rt_input_close(input);
    return rows;
}

static bool parse_subcarriers(reader *self, const char *text, roomtail_error *error)
{
    const char *between = ", []\n";
    bool listed[2 * ROOMTAIL_MAX_OBSERVED + 1] = {0};
    for (text += strspn(text, between); *text; text += strspn(text, between)) {
        char *end = NULL;
        const char *from = text;
        long first = strtol(from, &end, 10), last = first;
        if (end != from && strncmp(end, "..", 2) == 0)
            last = strtol(from = end + 2, &end, 10);
        if (end == from || (*end && !strchr(between, *end)))
            return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                            "--subcarriers has '%.20s'; list them as -28..-1,1..28, or one by one",
                            text);
        for (long k = first, step = last < first ? -1 : 1;; k += step) {
            if (k < -ROOMTAIL_MAX_OBSERVED || k > ROOMTAIL_MAX_OBSERVED ||
                self->count == ROOMTAIL_MAX_OBSERVED || listed[k + ROOMTAIL_MAX_OBSERVED])
                return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                                "--subcarriers has %ld twice, or beyond the limit of %d", k,
                                ROOMTAIL_MAX_OBSERVED);
            listed[k + ROOMTAIL_MAX_OBSERVED] = true;
            self->subcarriers[self->count++] = (int)k;
            if (k == last)
                break;
        }
        text = end;
    }
    return true;
}

/* Frames come first. Of the other axes, the last that is as long as the list is the subcarriers'.
 */
static bool open_array(reader *self, roomtail_monitor_settings *monitor, roomtail_error *error)
{
    const rt_npy_header *header = &self->header;
    rt_npy_type type;
    if (!parse_subcarriers(self, self->settings.subcarriers, error) ||
        !rt_check_range(error, "the frame rate", self->settings.frame_rate_hz, 1e-3, 1e6, " Hz"))
        return false;
    if (!rt_npy_parse_type(&type, header->descr) || type.kind != 'c' ||
        (type.size != 8 && type.size != 16))
        return rt_malformed(self->input, error,
                            "--subcarriers needs a plain array of complex64 or complex128, with "
                            "the phases. Rows that --csi wrote need no such flag");
    int axis = header->axes - 1;
    while (axis > 0 && header->shape[axis] != (uint64_t)self->count)
        axis--;
    if (axis < 1 || self->count == 0)
        return rt_malformed(self->input, error,
                            "--subcarriers lists %d, but after the frames no axis has that length; "
                            "the last has %ju",
                            self->count,
                            header->axes ? header->shape[header->axes - 1] : UINT64_C(0));
    double antennas = 1, step = 1;
    for (int n = 1; n < header->axes; n++) {
        antennas *= n != axis ? (double)header->shape[n] : 1;
        step *= (header->fortran_order ? n < axis : n > axis) ? (double)header->shape[n] : 1;
    }
    if (antennas < 1 || antennas > ROOMTAIL_MAX_ANTENNAS)
        return rt_malformed(self->input, error, "it has %.0f antennas, and the limit is 1 to %d",
                            antennas, ROOMTAIL_MAX_ANTENNAS);
    if (header->fortran_order && self->input->size == RT_UNKNOWN)
        return rt_malformed(self->input, error,
                            "it is in Fortran's order, which cannot be streamed; unpack it, or "
                            "save numpy.ascontiguousarray of it");
    self->unit = rt_npy_unit(type);
    self->antennas = (int)antennas;
    self->step = (int)step;
    self->row_size = (size_t)self->antennas * self->count * type.size;
    double length_s = (double)header->shape[0] / self->settings.frame_rate_hz;
    monitor->tracker.memory_s = rt_clamp(length_s + 1, monitor->tracker.memory_s, 1e6);
    return true;
}

static bool open_rows(reader *self, roomtail_monitor_settings *monitor, roomtail_error *error)
{
    const char *fault = self->header.descr[0] != '[' || self->header.axes != 1
                            ? "it is not a list of rows; an array needs --subcarriers"
                            : rt_rows_parse(&self->layout, self->header.descr);
    if (fault)
        return rt_malformed(self->input, error, "%s", fault);
    self->row_size = self->layout.size;
    char *mark = strstr(self->header.text, RT_ROWS_MARK);
    if (mark && strtol(mark + strlen(RT_ROWS_MARK), &mark, 10) > RT_ROWS_VERSION)
        return rt_malformed(self->input, error, "a later release of roomtail wrote it; use that");
    json_t *settings = mark ? json_loads(mark, 0, NULL) : NULL;
    rt_settings_unpack(monitor, settings);
    json_decref(settings);
    monitor->keeps_channels |= monitor->channel_count > 1;
    monitor->channel_count = 1;
    monitor->offsets_hz[0] = 0;
    return true;
}

/* In Fortran's order, a frame's values lie all over the file. */
static bool read_row(reader *self)
{
    bool scattered = self->antennas && self->header.fortran_order;
    size_t piece = scattered ? 2 * (size_t)self->unit.size : self->row_size;
    for (size_t at = 0; at < self->row_size; at += piece) {
        double place =
            (double)self->header.shape[0] * (double)at + (double)piece * (double)self->frames_read;
        if ((scattered &&
             !rt_input_seek(self->input, self->start + (uint64_t)fmin(place, 0x1p62))) ||
            rt_input_fill(self->input, self->row + at, piece) != piece)
            return false;
    }
    return true;
}

static roomtail_result end(reader *self, roomtail_error *error)
{
    const char *name = self->input->name;
    if (self->input->failure.result != ROOMTAIL_OK)
        return rt_fail(error, self->input->failure.result, "%s", self->input->failure.message);
    if (self->frames_read < self->header.shape[0])
        rt_source_notice(&self->source, "%s is cut short: it has %ju of its %ju frames", name,
                         (uintmax_t)self->frames_read, (uintmax_t)self->header.shape[0]);
    if (self->refused && !self->taken)
        return rt_fail(error, self->refusal.result, "%s has no estimate that can be used: %s", name,
                       self->refusal.message);
    if (self->refused)
        rt_source_notice(&self->source, "%ju of %ju estimates are left out; of the first, %s",
                         (uintmax_t)self->refused, (uintmax_t)(self->refused + self->taken),
                         self->refusal.message);
    return ROOMTAIL_END;
}

static roomtail_result read_frame(roomtail_source *source, roomtail_buffer *buffer,
                                  roomtail_error *error)
{
    reader *self = (reader *)source;
    if (self->frames_read == self->header.shape[0] || !read_row(self) ||
        (!self->taken && self->refusal.result == ROOMTAIL_BAD_SETTING))
        return end(self, error);
    roomtail_frame_defaults(&self->frame);
    self->frame.stream_s = fmin((double)self->frames_read++ / self->settings.frame_rate_hz, 1e9);
    self->frame.frequency_hz = self->settings.frequency_hz;
    if (!self->antennas)
        rt_rows_read(&self->layout, self->row, &self->frame, &buffer->epoch_ns);
    buffer->index = self->index =
        (uint64_t)fmax((double)self->index, ceil(self->frame.stream_s * CLOCK_HZ));
    buffer->frequency_hz = self->frame.frequency_hz;
    buffer->gain_db = self->frame.gain_db;
    buffer->samples = self->row;
    return ROOMTAIL_OK;
}

void roomtail_csi_feed(roomtail_source *source, roomtail_monitor *monitor)
{
    if (source->read != read_frame)
        return;
    reader *self = (reader *)source;
    for (int n = 0; self->settings.swap_iq && n < ROOMTAIL_SUBCARRIERS; n++)
        self->frame.channel[n][1] *= -1; /* a swap but for the phase, which is each frame's own */
    if (!self->antennas)
        roomtail_monitor_add(monitor, &self->frame);
    float channel[2 * ROOMTAIL_MAX_OBSERVED];
    roomtail_observation next;
    roomtail_observation_defaults(&next);
    next.count = self->count;
    next.subcarriers = self->subcarriers;
    next.channel = channel;
    next.spacing_hz = self->settings.spacing_hz;
    next.stream_s = self->frame.stream_s;
    next.frequency_hz = self->frame.frequency_hz;
    for (; next.antenna < self->antennas; next.antenna++) {
        int first =
            next.antenna / self->step * self->step * self->count + next.antenna % self->step;
        for (int n = 0; n < 2 * self->count; n++) {
            size_t place = 2 * (first + n / 2 * self->step) + (n % 2 ^ self->settings.swap_iq);
            channel[n] = (float)rt_npy_number(self->unit, self->row + place * self->unit.size);
        }
        bool taken = roomtail_monitor_observe(monitor, &next,
                                              self->refused ? NULL : &self->refusal) == ROOMTAIL_OK;
        self->taken += taken;
        self->refused += !taken;
    }
}

static void destroy(roomtail_source *source)
{
    reader *self = (reader *)source;
    rt_input_close(self->input);
    free(self->row);
    free(self);
}

roomtail_source *roomtail_csi_create(const char *path, const roomtail_csi_settings *settings,
                                     roomtail_monitor_settings *monitor, roomtail_error *error)
{
    reader *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->source.read = read_frame;
    self->source.destroy = destroy;
    self->source.info = (roomtail_source_info){
        .rate_hz = CLOCK_HZ, .frequency_hz = settings->frequency_hz, .gain_db = NAN};
    self->settings = *settings;
    self->input = rt_input_open_unpacked(path, error);
    if (!self->input || !rt_npy_read_header(&self->header, self->input, error) ||
        !(settings->subcarriers ? open_array : open_rows)(self, monitor, error) ||
        !(self->row = rt_allocate(1, self->row_size, error))) {
        destroy(&self->source);
        return NULL;
    }
    self->start = self->input->position;
    snprintf(self->source.info.description, sizeof self->source.info.description,
             "%.200s (channel estimates)", rt_base_name(self->input->name));
    return &self->source;
}
