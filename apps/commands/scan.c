/* roomtail scan: which channels carry Wi-Fi transmitters, and who they are. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/channel.h>
#include <roomtail/scan.h>

#include "interrupt.h"
#include "phrases.h"
#include "session/radio_flags.h"
#include "session/tuning.h"

/* One 802.11b access point's beacons alone take about 2% of the time. */
static const double NOTABLY_BUSY = 0.01;

typedef struct {
    tuning tuning;
    roomtail_usrp_settings radio;
    double dwell_s;
    bool json;
    const char *sensor;

    int listened, unreachable, rows;
    roomtail_scan_transmitter best; /* the strongest access point, or else the strongest client */
    double best_hz;
} scan;

#define AT(field) OPTION_AT(scan, field)

static const option options[] = {
    {"dwell", AT(dwell_s), "SECONDS", "On each channel (default 0.32, which is three beacons)",
     0.001, 60},
    {"json", AT(json), NULL, "A `scan` message for each channel, as JSON Lines"},
    {"sensor", AT(sensor), "NAME", "This receiver's name in messages (default: the host name)"},
    {0},
};

/* The flags that select this channel. */
static phrase flags_for(double frequency_hz)
{
    roomtail_band band = ROOMTAIL_BAND_5G;
    int number = roomtail_channel_number(frequency_hz, &band);
    return number ? phrase_of("%s--channel %d", band == ROOMTAIL_BAND_6G ? "--band 6 " : "", number)
                  : phrase_of("--freq %.9gM", frequency_hz / 1e6);
}

static void start_row(scan *self, const roomtail_scan *heard)
{
    if (self->rows++ == 0)
        puts("Channel    MHz  Busy  Transmitter        Frames  SNR dB  Network");
    int number = roomtail_channel_number(heard->frequency_hz, NULL);
    printf(number ? "%7d" : "      -", number);
    printf("  %5.0f  %3.0f%%  ", heard->frequency_hz / 1e6, 100 * heard->busy_share);
}

static void print_rows(scan *self, const roomtail_scan *heard)
{
    for (int i = 0; i < heard->transmitter_count; i++) {
        const roomtail_scan_transmitter *sender = &heard->transmitters[i];
        start_row(self, heard);
        printf("%s  %6ju  %6.0f  %s\n", phrase_address(sender->address).text,
               (uintmax_t)sender->frames, sender->snr_db,
               phrase_ssid(sender->ssid, sender->ssid_length).text);
    }
    if (heard->transmitter_count > 0 || (heard->frames == 0 && heard->busy_share < NOTABLY_BUSY))
        return;
    start_row(self, heard);
    if (heard->frames)
        printf("%-17s  %6ju\n", "unknown", (uintmax_t)heard->frames);
    else
        puts("energy, but no frame: a neighbouring channel, or not Wi-Fi");
}

static roomtail_result show(scan *self, const roomtail_scan *heard, roomtail_error *error)
{
    if (self->json)
        print_json_line(roomtail_scan_format(heard, self->sensor, self->listened));
    else
        print_rows(self, heard);
    self->listened++;
    for (int i = 0; i < heard->transmitter_count; i++) {
        const roomtail_scan_transmitter *each = &heard->transmitters[i];
        bool named = each->ssid_length >= 0, best_named = self->best.ssid_length >= 0;
        if (!self->best.frames ||
            (named == best_named ? each->snr_db > self->best.snr_db : named)) {
            self->best = *each;
            self->best_hz = heard->frequency_hz;
        }
    }
    return flush_stdout(error);
}

static roomtail_result visit(scan *self, roomtail_source *radio, int i, roomtail_error *error)
{
    double frequency_hz = self->tuning.frequencies_hz[i];
    bool progress = isatty(STDERR_FILENO);
    if (progress)
        fprintf(stderr, "Listening at %.0f MHz (%d of %d)\r", frequency_hz / 1e6, i + 1,
                self->tuning.count);
    roomtail_scan heard;
    roomtail_result result = roomtail_usrp_tune(radio, frequency_hz, error);
    if (result == ROOMTAIL_OK)
        result = roomtail_scan_listen(&heard, radio, self->dwell_s, error);
    if (progress)
        fputs("\033[K", stderr);
    for (const char *text; (text = roomtail_source_next_notice(radio));)
        say("%s", text);
    return result == ROOMTAIL_OK ? show(self, &heard, error) : result;
}

static void sum_up(const scan *self)
{
    if (self->unreachable)
        say("%d of the channels are beyond this radio's range", self->unreachable);
    if (self->best.frames == 0)
        say("no Wi-Fi transmitter was identified on %d channel%s; check the antenna, or raise "
            "--dwell",
            self->listened, self->listened == 1 ? "" : "s");
    else if (!self->json)
        printf("\n%s: roomtail live %s --transmitter %s\n",
               self->best.ssid_length >= 0 ? "To measure the strongest network"
                                           : "No beacon was heard. To measure the strongest sender",
               flags_for(self->best_hz).text, phrase_address(self->best.address).text);
}

static int visit_all(scan *self, roomtail_source *radio)
{
    roomtail_error error;
    interrupt_catch();
    for (int i = 0; i < self->tuning.count && !interrupted(); i++) {
        roomtail_result result = visit(self, radio, i, &error);
        if (result == ROOMTAIL_END)
            return EXIT_SUCCESS;
        if (result == ROOMTAIL_BAD_SETTING)
            self->unreachable++;
        else if (result != ROOMTAIL_OK)
            return exit_for(&error);
    }
    if (self->unreachable && !self->listened)
        return exit_for(&error);
    sum_up(self);
    return EXIT_SUCCESS;
}

static int run(const command *about, int argc, char **argv)
{
    static scan self;
    self = (scan){.dwell_s = 0.32, .sensor = host_name()};
    roomtail_usrp_defaults(&self.radio);
    const option_group groups[] = {{"Where to listen", tuning_options, &self.tuning},
                                   {"The radio", radio_options, &self.radio},
                                   {"Listening and output", options, &self},
                                   {0}};
    options_parse(about, groups, argc, argv, 0, 0);
    const char *band = self.tuning.band;
    if (!self.tuning.channels && !self.tuning.frequencies)
        self.tuning.channels = !band                    ? "1-13,36-177"
                               : strcmp(band, "5") == 0 ? "36-177"
                               : strcmp(band, "6") == 0 ? "1-233"
                                                        : "1-13";
    tuning_resolve(&self.tuning, MAX_TUNED);

    roomtail_error error;
    roomtail_source *radio = radio_open(&self.radio, &error);
    if (!radio)
        return exit_for(&error);
    int status = visit_all(&self, radio);
    roomtail_source_destroy(radio);
    return status;
}

const command command_scan = {
    .name = "scan",
    .summary = "List the channels that carry Wi-Fi transmitters, and who they are",
    .details = "It listens to every channel at 2.4 and 5 GHz unless told which.\n\n"
               "  roomtail scan\n"
               "  roomtail scan --band 5\n"
               "  roomtail scan --channel 1,6,11,36-48 --dwell 1 --json",
    .rank = 20,
    .run = run,
};
