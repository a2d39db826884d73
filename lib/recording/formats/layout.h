/* What every container's parser gives: where the samples are, and what is known about them. */
#ifndef ROOMTAIL_RECORDING_FORMATS_LAYOUT_H
#define ROOMTAIL_RECORDING_FORMATS_LAYOUT_H

#include <jansson.h>

#include <roomtail/playback.h>

#include "base/source_methods.h"
#include "recording/formats/datatype.h"
#include "recording/formats/input.h"
#include "recording/formats/stated_names.h"

enum {
    RT_MAX_SEGMENTS = 1000000, /* a day of beacons, frames only; 56 MB in memory */
    RT_MAX_INPUT_CHANNELS = 256,
};

/* Keeps sums of offsets and indices far from overflow, and exact as doubles: 14 years at 20 MS/s.
 */
#define RT_MAX_INDEX (UINT64_C(1) << 53)

/* Consecutive samples, all taken with one tuning. */
typedef struct {
    uint64_t header_bytes; /* between the segment before, or the start of the input, and this */
    uint64_t count;        /* RT_UNKNOWN: to the end of the input */
    uint64_t gap;          /* samples of stream time missing before it */
    uint64_t lost;         /* those of them that were not left out on purpose */
    double frequency_hz, gain_db;
    int64_t time_ns; /* UTC of its first sample, or 0 */
} rt_segment;

typedef struct {
    roomtail_source *source; /* takes the notices */
    const roomtail_playback_settings *wanted;
    const char *container; /* for people: "SigMF" */
    rt_datatype type;
    double rate_hz;
    uint64_t channels;
    bool planar;          /* each channel whole before the next, in one segment; else interleaved */
    bool picked;          /* the input gives the wanted channel alone */
    bool unscaled;        /* floats in units that have no full scale, such as volts */
    bool scale_stated;    /* floats are to be taken as they are, however large or small */
    const char *distrust; /* why the file's own rate and format are left unknown; or NULL */
    /* For a pipe, whose size cannot check the stated count: whether samples follow all the same. */
    bool (*overruns)(rt_input *input);
    uint64_t trailing_bytes;
    uint64_t readable_bytes; /* RT_UNKNOWN, unless the metadata cannot speak for later ones */
    bool gaps_from_times;    /* there is no sample counter, but each segment has its time */
    double time_step_s;      /* and how coarse that is */
    char dataset[256];       /* SigMF's core:dataset, or empty */
    bool unfinished;         /* its recorder is still running, or was killed */
    json_t *settings;        /* roomtail:settings, or NULL */
    rt_segment *segments;
    size_t segment_count;
} rt_layout;

void rt_layout_init(rt_layout *layout, roomtail_source *source,
                    const roomtail_playback_settings *wanted);

/* Appends a segment that runs to the end, with nothing known about it. */
rt_segment *rt_layout_add(rt_layout *layout, const char *name, roomtail_error *error);

void rt_layout_free(rt_layout *layout);

/* Tells the container from the path and the first bytes, and parses it. Returns the input that
 * holds the samples. */
rt_input *rt_identify(rt_layout *layout, const char *path, roomtail_error *error);

/* These two add their own segments. */
bool rt_parse_sigmf(rt_layout *layout, rt_input *meta, roomtail_error *error);
bool rt_parse_gnuradio(rt_layout *layout, rt_input *headers, roomtail_error *error);

/* The other parsers read from the start of their input, and fill in the layout's one segment. */
bool rt_parse_wav(rt_layout *layout, rt_input *input, roomtail_error *error);
bool rt_parse_npy(rt_layout *layout, rt_input *input, roomtail_error *error);
bool rt_parse_sdriq(rt_layout *layout, rt_input *input, roomtail_error *error);

/* These turn their input into one that gives the samples. */
bool rt_parse_iq_tar(rt_layout *layout, rt_input *input, roomtail_error *error);
bool rt_parse_matlab(rt_layout *layout, rt_input *input, roomtail_error *error);
bool rt_parse_iqw(rt_layout *layout, rt_input *input, roomtail_error *error);
bool rt_parse_sample_table(rt_layout *layout, rt_input *input, roomtail_error *error);

/* By a file's first bytes. */
bool rt_is_sdriq(const uint8_t *head, size_t size);
bool rt_is_text(const uint8_t *head, size_t size);

#endif
