#include "session/reference_level.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <roomtail/tracker.h>

#define AT(field) offsetof(reference_level, field)

enum {
    LINE = 128,
};

/* A judgement, for a bench generator's level and a cable's loss together. */
static const double GENERATOR_ERROR_DB = 1;

/* The first are in the order of the ways. */
const option reference_options[] = {
    {"rssi", OPTION_NUMBER, AT(values[BY_LAPTOP]), "DBM",
     "The network's level at this spot, as a laptop or phone shows it", -110, -1},
    {"level-dbm", OPTION_NUMBER, AT(values[BY_GENERATOR]), "DBM",
     "The power of 20 MHz Wi-Fi frames that a generator feeds in by cable", -110, -1},
    {"noise-figure", OPTION_NUMBER, AT(values[BY_NOISE_FIGURE]), "DB",
     "The radio's own at this --gain, with the antenna cable's loss", 0, 80},
    {"error", OPTION_NUMBER, AT(error_db), "DB",
     "How far off that figure may be, each way (default: 4, 1 and 0)", 0, 20},
    {0},
};

static const struct {
    const char *name, *choice, *steps, *question;
} ways[REFERENCE_WAYS] = {
    {"rssi", "A laptop or phone that is joined to the network (good to 4 dB)",
     "Hold it where the radio's antenna is, move it about, and take the mean of a few readings:\n"
     "  Linux    iw dev wlan0 link, under `signal`\n"
     "  macOS    Option-click the Wi-Fi icon, under RSSI\n"
     "  Windows  netsh wlan show interfaces: half its percentage, less 100\n"
     "It must be joined on this channel.",
     "Its level in dBm, such as -58"},
    {"generator", "A signal generator that plays Wi-Fi frames (good to 1 dB)",
     "Connect it in the antenna's place, at about -60 dBm. Have it play 20 MHz frames on this\n"
     "channel, with idle time between them.",
     "The frames' power at the end of the antenna's cable, in dBm"},
    {"noise_figure", "The radio's noise figure at this gain, from a measurement of your own",
     "Add the loss of the antenna's cable.", "The noise figure in dB"},
};

void reference_defaults(reference_level *self)
{
    *self = (reference_level){.values = {NAN, NAN, NAN}, .error_db = NAN};
}

const char *reference_name(reference_way way)
{
    return ways[way].name;
}

static bool ask(const char *question, char line[LINE])
{
    fprintf(stderr, "%s: ", question);
    if (!fgets(line, LINE, stdin)) {
        fputc('\n', stderr);
        say("no answer came; without a terminal, give --channel and one of --rssi, --level-dbm "
            "and --noise-figure");
        return false;
    }
    line[strcspn(line, "\r\n")] = '\0';
    return true;
}

static bool ask_number(const char *question, double low, double high, bool whole, double *value)
{
    for (char line[LINE]; ask(question, line);) {
        if (options_number(line, value) && *value >= low && *value <= high &&
            (!whole || *value == floor(*value)))
            return true;
        fprintf(stderr, "That must be a number from %g to %g.\n", low, high);
    }
    return false;
}

static bool interview(reference_level *self, const char **channel, const char **ssid)
{
    static char channel_line[LINE], ssid_line[LINE];
    fputs("The loss rests on the radio's noise figure. One calibration finds it, for one band and "
          "gain.\nWhat do you have?\n",
          stderr);
    for (int way = 0; way < REFERENCE_WAYS; way++)
        fprintf(stderr, "  %d  %s\n", way + 1, ways[way].choice);
    double choice;
    if (!ask_number("Your choice", 1, REFERENCE_WAYS, true, &choice))
        return false;
    self->way = (reference_way)(choice - 1);
    if (channel && !*channel && !ask("The channel, such as 36", (char *)(*channel = channel_line)))
        return false;
    if (self->way == BY_LAPTOP && !*ssid) {
        if (!ask("The network's name, or nothing for the strongest", ssid_line))
            return false;
        *ssid = ssid_line[0] ? ssid_line : NULL;
    }
    const option *range = &reference_options[self->way];
    fprintf(stderr, "\n%s\n", ways[self->way].steps);
    return ask_number(ways[self->way].question, range->low, range->high, false,
                      &self->values[self->way]);
}

bool reference_settle(reference_level *self, const char **channel, const char **ssid)
{
    int given = 0;
    for (reference_way way = 0; way < REFERENCE_WAYS; way++)
        if (!isnan(self->values[way]) && !given++)
            self->way = way;
    if (given > 1) {
        say("--rssi, --level-dbm and --noise-figure are three ways to calibrate; give one");
        return false;
    }
    if (!given && !interview(self, channel, ssid))
        return false;
    const double usual_db[REFERENCE_WAYS] = {roomtail_rssi_error_db(), GENERATOR_ERROR_DB, 0};
    if (isnan(self->error_db))
        self->error_db = usual_db[self->way];
    return true;
}
