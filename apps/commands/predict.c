/* roomtail predict: the paper's closed form. */
#include <math.h>

#include "paper/link_flags.h"
#include "terminal/table.h"

typedef struct {
    roomtail_prediction_settings settings;
    const char *size;
} flags;

#define AT(field) OPTION_AT(flags, settings.field)

static const option room_options[] = {
    {"tau-r", AT(tau_r_ns), "NS", "Reverberation time", 1, 1e6},
    {"i-diff", AT(i_diff_hz), "HZ", "The tail's intensity, as the paper defines it", 1e-12, 1e12},
    {"path-loss", AT(path_loss_db), "DB", "Between the antennas; adds SIR and rates", 0, 250},
    {"max-loss", AT(max_loss_db), "DB", "The loss that the shortest guard must keep to (default 1)",
     0.001, 100},
    {0},
};

static const option enclosure_options[] = {
    {"size", OPTION_AT(flags, size), "LxWxH", "The room in metres, such as 32x10x6"},
    {"absorption", AT(enclosure.absorption), "SHARE",
     "Of the power, at each reflection: 0.22 suits the paper's room A, and 0.47 its room B", 0.001,
     0.99},
    {"freq", AT(enclosure.frequency_hz), "HZ", "The carrier (default 5.18G)", 1e8, 3e11},
    {"distance", AT(enclosure.distance_m), "METRES",
     "Between the antennas (default: a quarter of the floor's diagonal)", 0.1, 1e3},
    {0},
};

static void apply_size(const char *text, roomtail_enclosure *room)
{
    double sides[3];
    if (!options_numbers(text, "xX*", (double *[]){sides, sides + 1, sides + 2, NULL}) ||
        fmin(sides[0], fmin(sides[1], sides[2])) <= 0)
        usage_error("--size needs three lengths in metres, such as 32x10x6, not '%s'", text);
    room->volume_m3 = sides[0] * sides[1] * sides[2];
    room->surface_m2 = 2 * (sides[0] * sides[1] + sides[1] * sides[2] + sides[2] * sides[0]);
    room->distance_m = isnan(room->distance_m) ? hypot(sides[0], sides[1]) / 4 : room->distance_m;
    room->frequency_hz = isnan(room->frequency_hz) ? 5.18e9 : room->frequency_hz;
}

static void apply_room(flags *self)
{
    roomtail_prediction_settings *settings = &self->settings;
    roomtail_enclosure *room = &settings->enclosure;
    if (self->size && isnan(settings->tau_r_ns) == isnan(room->absorption))
        usage_error("--size needs either --absorption or a measured --tau-r");
    else if (self->size)
        apply_size(self->size, room);
    else if (!isnan(room->absorption) || !isnan(room->frequency_hz) || !isnan(room->distance_m))
        usage_error("--absorption, --freq and --distance describe a room, and need its --size");
    else if (isnan(settings->tau_r_ns + settings->i_diff_hz))
        usage_error(
            "predict needs --tau-r and --i-diff, or a room's --size and --absorption; the paper's "
            "room A is `--tau-r 131 --i-diff 3`");
}

static void print_guards(screen *out, const roomtail_prediction *self)
{
    char titles[2][32];
    for (int n = 0; n < 2; n++)
        snprintf(titles[n], sizeof titles[n], "at %g dBm", self->tx_powers_dbm[2 * n]);
    const table_column columns[] = {TABLE_GUARD_COLUMNS,
                                    {"Loss", 9, false},
                                    {titles[0], 4, false},
                                    {titles[1], 6, false},
                                    {"F_delay", 8, false},
                                    {"exact", 7, false},
                                    {"Airtime", 2, false},
                                    {"SIR", 3, false},
                                    {"Mb/s", 5, false},
                                    {"Lost", 5, false},
                                    {0}};
    table *rows = table_begin(columns);
    const char *mark = self->estimated ? "≈" : "";
    for (int n = 0; n < self->settings.link.guard_count; n++) {
        const roomtail_predicted_guard *row = &self->guards[n];
        const roomtail_guard *guard = &row->guard;
        table_guard(rows, guard->guard_ns, guard->fft_size);
        table_cell(rows, STYLE_STRONG, "%s%.1f dB", mark, guard->l_delay_db);
        table_number(rows, STYLE_PLAIN, row->l_delay_by_power_db[0], 1, " dB");
        table_number(rows, STYLE_PLAIN, row->l_delay_by_power_db[2], 1, " dB");
        table_cell(rows, STYLE_PLAIN, "%s%.1f dB", mark, guard->f_delay_db);
        table_number(rows, STYLE_FAINT, row->f_delay_exact_db, 1, "");
        table_number(rows, STYLE_PLAIN, 100 * row->airtime_share, 0, "%");
        table_optional(rows, STYLE_PLAIN, guard->sir_db, " dB");
        table_link(rows, guard);
    }
    table_print(rows, out);
}

static phrase in_words(double rate_cost)
{
    if (fabs(rate_cost) < 0.005)
        return (phrase){"the same rate"};
    return phrase_of("%.0f%% %s rate", 100 * fabs(rate_cost), rate_cost > 0 ? "less" : "more");
}

static void print_shortest(screen *out, const roomtail_shortest_guard *row)
{
    phrase listed = {"none of those above is enough"};
    if (!isnan(row->listed_guard_ns))
        listed = phrase_of("of those above, %g ns (%s)", row->listed_guard_ns,
                           in_words(row->listed_rate_cost).text);
    screen_print(out, STYLE_PLAIN, "  ");
    screen_paragraph(out, STYLE_PLAIN, "FFT size %d: %g ns (%s); %s.", row->fft_size, row->guard_ns,
                     in_words(row->rate_cost).text, listed.text);
}

static void print(const roomtail_prediction *self)
{
    const roomtail_prediction_settings *settings = &self->settings;
    const roomtail_enclosure *room = &settings->enclosure;
    screen out = screen_for(stdout);
    screen_paragraph(
        &out, STYLE_STRONG,
        "%sτr %.0f ns and I_diff %.3g Hz, at %g dBm, with a device noise figure of %g dB.",
        self->estimated ? "An estimate: " : "", settings->tau_r_ns, settings->i_diff_hz,
        settings->link.tx_power_dbm, settings->link.device_noise_figure_db);
    if (room->volume_m3 > 0)
        screen_paragraph(&out, STYLE_PLAIN,
                         "The room has %.0f m³ and %.0f m² of surface. At %g MHz and %.1f m, the "
                         "path loss is %.1f dB.",
                         room->volume_m3, room->surface_m2, room->frequency_hz / 1e6,
                         room->distance_m, settings->path_loss_db);
    screen_end_line(&out);
    print_guards(&out, self);
    screen_end_line(&out);
    screen_paragraph(
        &out, STYLE_PLAIN,
        "The shortest guard that keeps the loss to %g dB, and its rate beside an 800 ns guard's:",
        settings->max_loss_db);
    for (int n = 0; n < self->shortest_count; n++)
        print_shortest(&out, &self->shortest[n]);
    screen_paragraph(&out, STYLE_PLAIN,
                     "Echoes grow with the transmit power: whatever a rise in power adds to the "
                     "loss, the link does not gain.");
    study_print_warnings(&out, self->warnings, self->warning_count);
}

static int run(const command *self, int argc, char **argv)
{
    flags given = {0};
    study link;
    study_defaults(&link);
    roomtail_prediction_defaults(&given.settings);
    given.settings.enclosure =
        (roomtail_enclosure){.absorption = NAN, .frequency_hz = NAN, .distance_m = NAN};
    const option_group groups[] = {
        {"The room", room_options, &given},
        {"Or an estimate of it, by room electromagnetics", enclosure_options, &given},
        {"The link to judge", study_options, &link},
        {0}};
    options_parse(self, groups, argc, argv, 0, 0);
    apply_room(&given);
    study_apply(&link);
    given.settings.link = link.link;

    roomtail_error error;
    roomtail_prediction prediction;
    if (roomtail_predict(&given.settings, &prediction, &error) != ROOMTAIL_OK)
        return exit_for(&error);
    if (link.json)
        print_json_line(roomtail_prediction_json(&prediction, link.sensor));
    else
        print(&prediction);
    return exit_after_output();
}

const command command_predict = {
    .name = "predict",
    .summary = "Work out the loss from a room's reverberation time, or from its size",
    .details =
        "Gives the paper's closed form for each guard interval, with the exact sum beside it,\n"
        "the effect of transmit power, and the shortest guard that keeps the loss small.\n\n"
        "  roomtail predict --tau-r 131 --i-diff 3\n"
        "  roomtail predict --size 53x12x10 --absorption 0.22 --standard ax\n"
        "  roomtail predict --tau-r 300 --i-diff 2 --fft-size 1024 --subcarriers 600 \\\n"
        "      --bandwidth 15.36M --guard 4688",
    .rank = 70,
    .run = run,
};
