/* The input is a sweep, under each kind of name that selects a parser. */
#include <math.h>

#include <roomtail/trace.h>

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"a.s2p", "a.s3p", "a.ts", "a.csv"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        roomtail_trace_settings settings;
        roomtail_trace_defaults(&settings);
        settings.columns = size % 4 == 3 ? "GHz,dB,deg" : NULL;
        roomtail_trace trace = {0};
        roomtail_error error = {0};
        if (roomtail_trace_parse(&trace, names[i], data, size, &settings, &error) != ROOMTAIL_OK)
            REQUIRE(trace.count == 0 && error.message[0]);
        for (size_t n = 0; n < trace.count; n++) {
            REQUIRE(isfinite(trace.frequency_hz[n]));
            REQUIRE(isfinite(trace.value[n][0]) && isfinite(trace.value[n][1]));
            REQUIRE(n == 0 || trace.frequency_hz[n] > trace.frequency_hz[n - 1]);
        }
        roomtail_trace_clear(&trace);
    }
    return 0;
}
