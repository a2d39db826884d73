/* roomtail doctor: what stands between this host's radio and a measurement. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/diagnosis.h>

#include "screen.h"
#include "session/radio_flags.h"
#include "session/tuning.h"

/* Fixed, and with no colour, so that it reads the same when pasted. */
enum {
    MARGIN = 18,
    WIDTH = 80,
};

typedef struct {
    tuning tuning;
    roomtail_usrp_settings radio;
    double duration_s;
    bool json;
    int counts[ROOMTAIL_CHECK_FAILED + 1];
} doctor;

static const option options[] = {
    {"duration", OPTION_AT(doctor, duration_s), "SECONDS", "How long to stream (default 3)", 0.01,
     3600},
    {"json", OPTION_AT(doctor, json), NULL, "A `check` message for each check, as JSON Lines"},
    {0},
};

static void print_check(const roomtail_check *check)
{
    screen out = {.out = stdout, .width = WIDTH, .unicode = true};
    screen_print(&out, STYLE_PLAIN, "%-9s%-9s", check->name,
                 check->outcome == ROOMTAIL_CHECK_FAILED
                     ? "FAILED"
                     : roomtail_check_outcome_name(check->outcome));
    screen_paragraph(&out, STYLE_PLAIN, "%s", check->text);
    if (check->cure[0]) {
        screen_repeat(&out, STYLE_PLAIN, " ", MARGIN);
        screen_paragraph(&out, STYLE_PLAIN, "Cure: %s", check->cure);
    }
}

static void show(const roomtail_check *check, void *user)
{
    doctor *self = user;
    self->counts[check->outcome]++;
    if (self->json)
        print_json_line(roomtail_check_format(check));
    else
        print_check(check);
    fflush(stdout);
    if (strcmp(check->name, "radios") == 0 && check->outcome == ROOMTAIL_CHECK_PASSED)
        radio_explain_wait(self->duration_s);
    else
        radio_explain_wait(NAN);
}

static int run(const command *about, int argc, char **argv)
{
    doctor self = {.duration_s = 3};
    roomtail_usrp_defaults(&self.radio);
    const option_group groups[] = {{"The radio", radio_options, &self.radio},
                                   {"Where to listen", tuning_options, &self.tuning},
                                   {"Listening and output", options, &self},
                                   {0}};
    options_parse(about, groups, argc, argv, 0, 0);
    tuning_resolve(&self.tuning, 1);
    self.radio.frequency_hz = self.tuning.count ? self.tuning.frequencies_hz[0] : NAN;
    radio_prepare(&self.radio);

    roomtail_error error;
    if (roomtail_diagnose(&self.radio, self.duration_s, show, &self, &error) != ROOMTAIL_OK)
        return exit_for(&error);
    int failed = self.counts[ROOMTAIL_CHECK_FAILED];
    if (!self.json)
        printf("\n%d passed, %d warned, %d failed. %s\n", self.counts[ROOMTAIL_CHECK_PASSED],
               self.counts[ROOMTAIL_CHECK_WARNED], failed,
               failed ? "Mend the first failure, and run this again."
                      : "Next, `roomtail scan` lists the channels in use.");
    return exit_after_output() != EXIT_SUCCESS || failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

const command command_doctor = {
    .name = "doctor",
    .summary = "Check the drivers, the radio and this host, and say how to mend what fails",
    .details = "With no --args it looks for USRPs and for SoapySDR's radios, and streams from the "
               "first at channel 36, or else 6. It exits with 1 if a check fails. The output names "
               "no network, host or user, so it can go into a bug report.\n\n"
               "  roomtail doctor\n"
               "  roomtail doctor --args driver=hackrf --channel 11\n"
               "  roomtail doctor --args addr=192.168.10.2 --json",
    .rank = 25,
    .run = run,
};
