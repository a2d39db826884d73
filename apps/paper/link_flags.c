#include "paper/link_flags.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define AT(field) OPTION_AT(study, field)

const option study_options[] = {
    {"standard", AT(standard), "NAME",
     "Only the guards of 802.11a, g, n, ac or ax, given as its letters (default: all)"},
    {"guard", AT(guards), "NS", "A guard interval of your own. May be repeated"},
    {"fft-size", AT(fft_size), "N", "Samples in a symbol, without its guard (default 64)", 4,
     32768},
    {"subcarriers", AT(subcarriers), "N", "Those in use (default 52 of 64, or 242 of 256)", 2,
     32768},
    {"bandwidth", AT(bandwidth_hz), "HZ", "The link's sample rate (default 20M)", 1e5, 1e10},
    {"tx-power", AT(link.tx_power_dbm), "DBM", "Of the transmitter (default 20)", -60, 90},
    {"device-noise-figure", AT(link.device_noise_figure_db), "DB",
     "Noise figure plus implementation loss of the receiving device (default 15)", 0, 60},
    {"client", AT(client), "1x1|2x2",
     "The antennas and streams at each end, for the rates (default 2x2)"},
    {"client-coding", AT(coding), "bcc|ldpc", "The error-correcting code (default ldpc)"},
    {"json", AT(json), NULL, "One JSON message on stdout, and nothing else there"},
    {"sensor", AT(sensor), "NAME", "The name in that message (default: the host name)"},
    {0},
};

void study_defaults(study *self)
{
    *self = (study){.sensor = host_name()};
    roomtail_link_defaults(&self->link);
}

static void apply_standard(study *self)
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
            return;
        }
    usage_error("--standard is '%s'; it must be a, g, n, ac or ax", self->standard);
}

/* Keeps the presets of the FFT size that is asked for, or else makes that size's symbol. */
static void apply_symbol(study *self, roomtail_ofdm *symbol)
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
    if (symbol->subcarriers == 0 || kept + self->guards.count == 0)
        usage_error("an FFT size of %d needs --subcarriers and --guard too", size);
}

/* The words are those of the tracker's setting. */
static uint8_t choose(const char *name, const char *word)
{
    roomtail_tracker_settings chosen = {0};
    options_choose(roomtail_setting_named(name), &chosen, word);
    return (uint8_t)roomtail_setting_get(roomtail_setting_named(name), &chosen);
}

void study_apply(study *self)
{
    roomtail_link *link = &self->link;
    roomtail_ofdm symbol;
    link->client = choose("client", self->client);
    link->client_coding = choose("client_coding", self->coding);
    if (self->standard)
        apply_standard(self);
    if (!self->guards.count && !self->fft_size && !self->subcarriers && self->bandwidth_hz == 0)
        return;
    apply_symbol(self, &symbol);
    if (self->guards.count > ROOMTAIL_LINK_GUARDS)
        usage_error("--guard is given more than %d times", ROOMTAIL_LINK_GUARDS);
    link->guard_count = self->guards.count ? self->guards.count : link->guard_count;
    for (int n = 0; n < link->guard_count; n++) {
        symbol.guard_ns = link->guards[n].guard_ns;
        if (self->guards.count && (!options_number(self->guards.items[n], &symbol.guard_ns) ||
                                   symbol.guard_ns != floor(symbol.guard_ns)))
            usage_error("--guard needs whole nanoseconds, such as 800, not '%s'",
                        self->guards.items[n]);
        link->guards[n] = symbol;
    }
}

void study_print_warnings(screen *out, const roomtail_warning *warnings, int count)
{
    if (count > 0)
        screen_end_line(out);
    for (int n = 0; n < count; n++)
        screen_caution(out, STYLE_DOUBT, warnings[n].text);
}
