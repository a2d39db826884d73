/* From the path that a user gives to the container behind it. */
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/fail.h"
#include "base/units.h"
#include "recording/formats/layout.h"

static const char META[] = ".sigmf-meta", DATA[] = ".sigmf-data";
static const char ARCHIVES[] =
    ".sigmf .sigmf.gz .sigmf.xz .sigmf.zip .sigmf.tar .sigmf.tar.gz .sigmf.zst .sigmf.tar.zst";

static uint64_t file_size(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && !S_ISDIR(file.st_mode) ? (uint64_t)file.st_size : RT_UNKNOWN;
}

/* The first `length` bytes of the path with an ending, in capitals if only that exists. Returns
 * whether it does. */
static bool sibling(char out[PATH_MAX], const char *path, size_t length, const char *ending)
{
    if (length + strlen(ending) >= PATH_MAX) {
        out[0] = '\0';
        return false;
    }
    for (int attempt = 0; attempt < 3; attempt++) {
        snprintf(out, PATH_MAX, "%.*s%s", (int)length, path, ending);
        for (char *each = out + length; attempt == 1 && *each; each++)
            *each = (char)(*each >= 'a' && *each <= 'z' ? *each - 'a' + 'A' : *each);
        if (file_size(out) != RT_UNKNOWN)
            return true;
    }
    return false;
}

static rt_input *open_pair(rt_layout *layout, const char *path, size_t stem, roomtail_error *error)
{
    char meta[PATH_MAX], data[PATH_MAX];
    sibling(meta, path, stem, META);
    static const char *const endings[] = {DATA, ".sigmf-data.zst", ".sigmf-data.gz",
                                          ".sigmf-data.xz", DATA};
    for (int n = 0; n < RT_COUNT(endings) && !sibling(data, path, stem, endings[n]);)
        n++;
    /* Our recorder describes samples before it writes them, so those on the disk now are covered by
     * the metadata that is read next. Later ones may not be. */
    uint64_t covered = file_size(data);
    rt_input *input = rt_input_open(rt_ending(path, META) ? path : meta, error);
    bool parsed = input && rt_parse_sigmf(layout, input, error);
    rt_input_close(input);
    if (!parsed)
        return NULL;
    if (layout->unfinished) {
        layout->readable_bytes = rt_unpacked_length(data) < strlen(data) ? RT_UNKNOWN : covered;
        rt_source_notice(layout->source,
                         "%s is still being recorded, or its recorder was killed; replaying what "
                         "is there",
                         data);
    }
    if (layout->dataset[0])
        snprintf(data, sizeof data, "%s%.*s%s", rt_base_name(path) == path ? "./" : "",
                 (int)(rt_base_name(path) - path), path, layout->dataset);
    return (rt_unpacked_length(data) < strlen(data) ? rt_input_open_unpacked
                                                    : rt_input_open)(data, error);
}

static rt_input *open_archive(rt_layout *layout, const char *path, roomtail_error *error)
{
    rt_input *input = rt_input_open(path, error);
    if (input && rt_input_enter_member(input, META, error) &&
        rt_parse_sigmf(layout, input, error) &&
        rt_input_enter_member(input, layout->dataset[0] ? layout->dataset : DATA, error))
        return input;
    rt_input_close(input);
    return NULL;
}

/* gqrx_20240131_235959_5180000000_20000000_fc.raw, or a name that ends in its format. */
static void parse_raw_name(rt_layout *layout, const char *name)
{
    rt_segment *segment = layout->segments;
    const char *dot = strrchr(name, '.');
    const char *gqrx = strcasestr(name, "gqrx_");
    char frequency[16], rate[16];
    int end = 0;
    if (gqrx &&
        sscanf(gqrx + 5, "%*8[0-9]_%*6[0-9]_%15[0-9]_%15[0-9]%n", frequency, rate, &end) == 2 &&
        strncasecmp(gqrx + 5 + end, "_fc", 3) == 0) {
        layout->container = "gqrx";
        rt_datatype_parse(&layout->type, "cf32");
        segment->frequency_hz = strtod(frequency, NULL);
        layout->rate_hz = strtod(rate, NULL);
    }
    if (rt_number_in_name(name, "sps") > 0) { /* as gamutRF names them */
        layout->rate_hz = rt_number_in_name(name, "sps");
        segment->frequency_hz = rt_frequency_in_name(name);
    }
    if (dot)
        rt_datatype_parse(&layout->type, dot + 1);
}

static bool has(const uint8_t *head, size_t size, size_t at, const char *magic, size_t length)
{
    return size >= at + length && memcmp(head + at, magic, length) == 0;
}

static bool is_wav(const uint8_t *head, size_t size)
{
    return has(head, size, 8, "WAVE", 4) &&
           (has(head, size, 0, "RIFF", 4) || has(head, size, 0, "RF64", 4) ||
            has(head, size, 0, "BW64", 4));
}

static bool is_gnuradio(const uint8_t *head, size_t size)
{
    return has(head, size, 1, "\x07\x02\x00", 3) && memmem(head, size, "rx_rate", 7);
}

/* The containers that are one file. First bytes count before endings. */
static const struct container {
    const char *name, *endings;
    bool (*parse)(rt_layout *layout, rt_input *input, roomtail_error *error);
    bool (*starts)(const uint8_t *head, size_t size); /* or else it has the magic, at that byte */
    const char *magic;
    size_t at;
    enum {
        EITHER,     /* the parser judges it */
        MUST_START, /* a file with this ending that starts otherwise is refused */
        BOTH,       /* neither is proof alone */
    } rule;
} CONTAINERS[] = {
    {"WAV", ".wav", rt_parse_wav, is_wav, .rule = MUST_START},
    {"NumPy", ".npy", rt_parse_npy, .magic = "\x93NUMPY", .rule = MUST_START},
    {"GNU Radio", "", rt_parse_gnuradio, .starts = is_gnuradio},
    {"iq-tar", ".iq.tar", rt_parse_iq_tar, .magic = "ustar", .at = 257},
    {"MATLAB", ".mat", rt_parse_matlab, .magic = "MATLAB "},
    {"iqw", ".iqw", .parse = rt_parse_iqw},
    {"SDRangel", ".sdriq", rt_parse_sdriq, .starts = rt_is_sdriq},
    {"CSV", ".csv .tsv .txt", rt_parse_sample_table, rt_is_text, .rule = BOTH},
};

static bool parse_by_content(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    char name[NAME_MAX + 1];
    const char *base = rt_base_name(input->name);
    snprintf(name, sizeof name, "%.*s", (int)rt_unpacked_length(base), base);
    const uint8_t *head = NULL;
    size_t size = rt_input_peek(input, &head, 512);
    if (rt_is_packed(head, size))
        return rt_malformed(input, error,
                            "it is packed, and is unpacked only once, and only from a "
                            "file; pipe it through zcat, xzcat or zstdcat");
    if (!rt_layout_add(layout, input->name, error))
        return false;
    for (int by_content = 1; by_content >= 0; by_content--)
        for (const struct container *each = CONTAINERS; each < CONTAINERS + RT_COUNT(CONTAINERS);
             each++) {
            bool starts = each->starts ? each->starts(head, size)
                                       : each->magic && has(head, size, each->at, each->magic,
                                                            strlen(each->magic));
            bool ends = rt_ending(name, each->endings);
            if (each->rule == BOTH ? !starts || !ends : by_content ? !starts : !ends)
                continue;
            layout->container = each->name;
            return starts || each->rule == EITHER
                       ? each->parse(layout, input, error)
                       : rt_malformed(input, error, "it does not start as a %s file does",
                                      each->endings);
        }
    bool text = size == 0 || rt_is_text(head, size);
    parse_raw_name(layout, name);
    if (text && !layout->type.kind && !layout->wanted->format)
        return rt_malformed(input, error, "%s",
                            size ? "it is text, but neither a log that --json wrote, nor rows of I "
                                   "and Q in a file that ends in .csv, .tsv or .txt"
                                 : "it is empty");
    return true;
}

static rt_input *open_detached(rt_layout *layout, const char *headers, const char *data,
                               roomtail_error *error)
{
    rt_input *input = rt_input_open(headers, error);
    bool parsed = input && rt_parse_gnuradio(layout, input, error);
    rt_input_close(input);
    return parsed ? rt_input_open(data, error) : NULL;
}

/* A file of any name is a SigMF dataset if the metadata beside it says so. */
static rt_input *open_named_dataset(rt_layout *layout, const char *path)
{
    char meta[PATH_MAX];
    const char *dot = strrchr(rt_base_name(path), '.');
    size_t stem = dot ? (size_t)(dot - path) : strlen(path);
    if (!sibling(meta, path, stem, META))
        return NULL;
    unsigned notices = layout->source->notices_written;
    rt_input *input = open_pair(layout, path, stem, NULL);
    if (input && strcmp(layout->dataset, rt_base_name(path)) == 0)
        return input;
    rt_input_close(input);
    rt_layout_free(layout);
    layout->source->notices_written = notices;
    return NULL;
}

static rt_input *open_single(rt_layout *layout, const char *path, roomtail_error *error)
{
    rt_input *input = rt_input_open_unpacked(path, error);
    if (input && parse_by_content(layout, input, error))
        return input;
    rt_input_close(input);
    return NULL;
}

rt_input *rt_identify(rt_layout *layout, const char *path, roomtail_error *error)
{
    char other[PATH_MAX];
    size_t length = strlen(path);
    if (strcmp(path, "-") == 0)
        return open_single(layout, path, error);
    snprintf(other, sizeof other, "%.*s", (int)rt_unpacked_length(path), path);
    size_t pair = strlen(other) - strlen(DATA);
    if (rt_ending(path, META) || (rt_ending(other, DATA) && sibling(other, path, pair, META)))
        return open_pair(layout, path, pair, error);

    if (file_size(path) == RT_UNKNOWN) {
        /* A stem, or as much as the shell's completion of a pair leaves. */
        size_t stem = length - rt_ending(path, ".sigmf- .sigmf");
        if (sibling(other, path, stem, META))
            return open_pair(layout, path, stem, error);
        if (sibling(other, path, stem, ".sigmf"))
            return open_archive(layout, other, error);
        return open_single(layout, path, error);
    }
    if (rt_ending(path, ARCHIVES))
        return open_archive(layout, path, error);
    if (rt_ending(path, ".hdr")) {
        sibling(other, path, length - 4, "");
        return open_detached(layout, path, other, error);
    }
    if (sibling(other, path, length, ".hdr"))
        return open_detached(layout, other, path, error);
    rt_input *input = open_named_dataset(layout, path);
    return input ? input : open_single(layout, path, error);
}
