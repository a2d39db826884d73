/* What the Touchstone and CSV parsers share: a text file's lines, its numbers, and the trace. */
#ifndef ROOMTAIL_SWEEP_FILES_READER_H
#define ROOMTAIL_SWEEP_FILES_READER_H

#include <complex.h>

#include <roomtail/trace.h>

#include "base/words.h"

#define RT_NOT_OVER_TIME                                                                         \
    "the analyser swept over time on one frequency (CW), which shows no delays; sweep linearly " \
    "over frequency"

#define RT_DEGREE_SIGN "^" /* stands for it in the ASCII text */

typedef enum {
    RT_PAIR_RI,
    RT_PAIR_MA, /* angles are in degrees */
    RT_PAIR_DB,
} rt_pair_format;

typedef struct {
    const char *name;
    const roomtail_trace_settings *settings;
    roomtail_error *error;
    roomtail_result result;
    char *text, *rest;         /* ASCII, with lines that end in \n */
    int line;                  /* the last one given out; 0 for faults of the whole file */
    bool saw_point, saw_comma; /* as decimal marks */
    roomtail_trace *trace;
} rt_reader;

/* The next line, which may be written to; NULL at the end. */
char *rt_reader_line(rt_reader *reader);

/* Always false. */
bool rt_reader_fail(rt_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Takes a decimal point or comma, but not both in one file. `word` may be changed. */
bool rt_reader_number(rt_reader *reader, char *word, double *value);

bool rt_reader_add(rt_reader *reader, double frequency_hz, double complex value);

double complex rt_pair_value(rt_pair_format format, double first, double second);

/* Of "Hz" to "GHz" in any case; 0 for any other word. */
double rt_hz_per_unit(const char *word);

bool rt_parse_touchstone(rt_reader *reader);
bool rt_parse_trace_csv(rt_reader *reader);

#endif
