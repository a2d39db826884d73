/* Walks a JSON document one value at a time, and hands only the wanted ones to Jansson. Metadata
 * with a million annotations then takes 0.3 s and no memory, where Jansson's tree takes 3.5 s and
 * 640 MB. A streaming parser such as YAJL would refuse the UTF-16 and NaN that users' files hold.
 */
#ifndef ROOMTAIL_RECORDING_FORMATS_JSON_SCAN_H
#define ROOMTAIL_RECORDING_FORMATS_JSON_SCAN_H

#include <jansson.h>

#include "recording/formats/input.h"

enum {
    RT_JSON_MAX_BYTES = 1 << 30,       /* the document: twice what our recorder can write */
    RT_JSON_MAX_VALUE_BYTES = 1 << 20, /* each value parsed: at worst 80 MB as a tree */
    RT_JSON_MAX_DEPTH = 64,
};

typedef struct rt_json_scan rt_json_scan;

/* Reads UTF-8, or UTF-16 and UTF-32 in either order. Failures go to `error`, the first only. */
rt_json_scan *rt_json_scan_create(rt_input *input, roomtail_error *error);

/* Passes over lines of words before the document. */
void rt_json_scan_skip_title(rt_json_scan *scan);

/* Takes the next character that is not white space, if it is this one. */
bool rt_json_scan_take(rt_json_scan *scan, char wanted);

/* As `take`, but fails otherwise. 0 stands for the end of the document. */
bool rt_json_scan_expect(rt_json_scan *scan, char wanted);

/* The next value, as a new reference. */
json_t *rt_json_scan_value(rt_json_scan *scan);

/* Passes over the next value, of any size. */
bool rt_json_scan_skip(rt_json_scan *scan);

void rt_json_scan_destroy(rt_json_scan *scan);

#endif
