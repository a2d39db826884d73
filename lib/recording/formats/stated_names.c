/* The names under which files state their rate and tuning. XDelta and InputCenter are Keysight's
 * and Tektronix's; those of Ch1, Rohde & Schwarz's. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/words.h"
#include "recording/formats/stated_names.h"

static const char RATES[] = "fs samplerate samprate samplingrate srate samplingfrequency "
                            "samplefrequency sampleratehz clock ch1clock ch1clockhz";
static const char INTERVALS[] = "xdelta sampleinterval samplinginterval sampleperiod";
static const char CENTRES[] = "fc centerfreq centerfrequency centrefrequency centerfrequencyhz "
                              "inputcenter ch1centerfrequency ch1cfrequencyhz";

bool rt_is_named(const char *name, size_t length, const char *list)
{
    char plain[40] = "";
    size_t kept = 0;
    for (size_t n = 0; n < length && kept < sizeof plain; n++)
        if (isalnum((unsigned char)name[n]))
            plain[kept++] = name[n];
    return rt_is_among(plain, kept, list);
}

/* 1e3 for the k of kHz, and likewise M and G; or 1. */
static double prefix_factor(char letter)
{
    return tolower(letter) == 'k'   ? 1e3
           : tolower(letter) == 'm' ? 1e6
           : tolower(letter) == 'g' ? 1e9
                                    : 1;
}

void rt_take_statement(rt_stated *stated, const char *name, size_t length, double value,
                       char prefix)
{
    double hz = value * prefix_factor(prefix);
    if (rt_is_named(name, length, RATES) && value > 0)
        stated->rate_hz = hz;
    if (rt_is_named(name, length, INTERVALS) && value > 0)
        stated->rate_hz = round((prefix == 'n' ? 1e9 : prefix == 'u' ? 1e6 : 1) / value);
    if (rt_is_named(name, length, CENTRES) && hz >= 1e7 && hz <= 1e12)
        stated->frequency_hz = hz;
}

double rt_number_in_name(const char *name, const char *unit)
{
    double largest = NAN; /* a bandwidth may stand beside a frequency */
    for (const char *at = name, *end = NULL; *at; at++) {
        if (!isdigit((unsigned char)*at) || (at > name && !strchr("_- ", at[-1])))
            continue;
        double value = rt_parse_decimal(at, &end), factor = prefix_factor(*end);
        if (strncasecmp(end + (factor > 1), unit, strlen(unit)) == 0)
            largest = fmax(largest, value * factor);
    }
    return largest;
}

double rt_frequency_in_name(const char *name)
{
    double frequency_hz = rt_number_in_name(name, "Hz");
    return frequency_hz >= 4e8 && frequency_hz <= 1e12 ? frequency_hz : NAN;
}
