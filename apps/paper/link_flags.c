#include "paper/link_flags.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <roomtail/setting.h>

#include "session/output.h"

#define AT(field) offsetof(study, field)

const option study_options[] = {
    {"standard", OPTION_TEXT, AT(standard), "NAME",
     "Only the guards of 802.11a, g, n, ac or ax, given as its letters (default: all)", 0, 0},
    {"guard", OPTION_LIST, AT(guards), "NS", "A guard interval of your own. May be repeated", 0, 0},
    {"fft-size", OPTION_INTEGER, AT(fft_size), "N",
     "Samples in a symbol, without its guard (default 64)", 4, 32768},
    {"subcarriers", OPTION_INTEGER, AT(subcarriers), "N",
     "Those in use (default 52 of 64, or 242 of 256)", 2, 32768},
    {"bandwidth", OPTION_NUMBER, AT(bandwidth_hz), "HZ", "The link's sample rate (default 20M)",
     1e5, 1e10},
    {"tx-power", OPTION_NUMBER, AT(link.tx_power_dbm), "DBM", "Of the transmitter (default 20)",
     -60, 90},
    {"device-noise-figure", OPTION_NUMBER, AT(link.device_noise_figure_db), "DB",
     "Noise figure plus implementation loss of the receiving device (default 15)", 0, 60},
    {"client", OPTION_TEXT, AT(client), "1x1|2x2",
     "The antennas and streams at each end, for the rates (default 2x2)", 0, 0},
    {"client-coding", OPTION_TEXT, AT(coding), "bcc|ldpc",
     "The error-correcting code (default ldpc)", 0, 0},
    {"json", OPTION_FLAG, AT(json), NULL, "One JSON message on stdout, and nothing else there", 0,
     0},
    {"sensor", OPTION_TEXT, AT(sensor), "NAME", "The name in that message (default: the host name)",
     0, 0},
    {0},
};

void study_defaults(study *self)
{
    *self = (study){.sensor = host_name()};
    roomtail_link_defaults(&self->link);
}

static bool apply_standard(study *self)
{
    static const struct {
        const char *name;
        int first, count; /* of the presets */
    } standards[] = {{"a", 1, 1}, {"g", 1, 1}, {"n", 0, 2}, {"ac", 0, 2}, {"ax", 2, 3}};
    const char *letters = self->standard + strspn(self->standard, "802.1");
    for (size_t n = 0; n < sizeof standards / sizeof standards[0]; n++)
        if (strcasecmp(letters, standards[n].name) == 0) {
            self->link.guard_count = standards[n].count;
            for (int g = 0; g < standards[n].count; g++)
                self->link.guards[g] = *roomtail_ofdm_preset(standards[n].first + g);
            return true;
        }
    say("--standard is '%s'; it must be a, g, n, ac or ax", self->standard);
    return false;
}

/* Keeps the presets of the FFT size that is asked for, or else makes that size's symbol. */
static bool apply_symbol(study *self, roomtail_ofdm *symbol)
{
    roomtail_link *link = &self->link;
    int size = self->fft_size ? self->fft_size : link->guards[0].fft_size, kept = 0;
    for (int n = 0; n < link->guard_count; n++)
        if (link->guards[n].fft_size == size)
            link->guards[kept++] = link->guards[n];
    link->guard_count = kept;
    *symbol = kept ? link->guards[0]
                   : (roomtail_ofdm){.fft_size = size, .sample_ns = link->guards[0].sample_ns};
    if (self->bandwidth_hz > 0)
        symbol->sample_ns = 1e9 / self->bandwidth_hz;
    if (self->subcarriers) {
        symbol->subcarriers = self->subcarriers;
        symbol->centre_nulls = self->subcarriers < size;
    }
    if (symbol->subcarriers > 0 && (kept > 0 || self->guards.count > 0))
        return true;
    say("an FFT size of %d needs --subcarriers and --guard too", size);
    return false;
}

/* The words are those of the tracker's setting. */
static bool choose(const char *name, const char *word, uint8_t *choice)
{
    const roomtail_setting *setting = roomtail_setting_named(name);
    roomtail_tracker_settings chosen = {0};
    if (word && roomtail_setting_choose(setting, &chosen, word, NULL) != ROOMTAIL_OK) {
        say("--%s is '%s'; it must be %s", setting->flag, word, setting->value_name);
        return false;
    }
    *choice = (uint8_t)roomtail_setting_get(setting, &chosen);
    return true;
}

bool study_apply(study *self)
{
    roomtail_link *link = &self->link;
    roomtail_ofdm symbol;
    if (!choose("client", self->client, &link->client) ||
        !choose("client_coding", self->coding, &link->client_coding) ||
        (self->standard && !apply_standard(self)))
        return false;
    if (!self->guards.count && !self->fft_size && !self->subcarriers && self->bandwidth_hz == 0)
        return true;
    if (!apply_symbol(self, &symbol))
        return false;
    if (self->guards.count > ROOMTAIL_LINK_GUARDS) {
        say("--guard is given more than %d times", ROOMTAIL_LINK_GUARDS);
        return false;
    }
    link->guard_count = self->guards.count ? self->guards.count : link->guard_count;
    for (int n = 0; n < link->guard_count; n++) {
        symbol.guard_ns = link->guards[n].guard_ns;
        if (self->guards.count && (!options_number(self->guards.items[n], &symbol.guard_ns) ||
                                   symbol.guard_ns != floor(symbol.guard_ns))) {
            say("--guard needs whole nanoseconds, such as 800, not '%s'", self->guards.items[n]);
            return false;
        }
        link->guards[n] = symbol;
    }
    return true;
}

void study_print_warnings(screen *out, const roomtail_warning *warnings, int count)
{
    if (count > 0)
        screen_end_line(out);
    for (int n = 0; n < count; n++) {
        screen_print(out, STYLE_BAD, "! ");
        screen_paragraph(out, STYLE_DOUBT, "%s", warnings[n].text);
    }
}

int study_print_json(char *json)
{
    if (!json) {
        say("out of memory while writing the message");
        return EXIT_FAILURE;
    }
    puts(json);
    free(json);
    return study_finish();
}

int study_finish(void)
{
    roomtail_error error;
    return output_flush_stdout(&error) == ROOMTAIL_IO_ERROR ? exit_for(&error) : EXIT_SUCCESS;
}
