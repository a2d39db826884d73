/* roomtail simulate: a room with known answers, as a recording or as sweeps. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/recorder.h>

#include "interrupt.h"
#include "simulation/scene_flags.h"
#include "terminal/table.h"

#define BUFFER_BYTES 8e6 /* the simulator can wait for the disk */

typedef struct {
    scene scene;
    sweep_plan sweeps;
    const char *ssid;
    bool overwrite, json;
} flags;

#define AT(field) OPTION_AT(flags, field)

static const option recording_options[] = {
    {"frames", AT(scene.sim.transmitters[0].frames), "N", "How many are sent (default 400)", 0,
     1e8},
    {"duration", AT(scene.sim.duration_s), "SECONDS",
     "Send for this long instead: 80 MB a second at 20 MS/s", 1e-3, 1e6},
    {"freq", AT(scene.sim.frequency_hz), "HZ", "At the recording's centre (default 5.18G)", 1e6,
     10e9},
    {"offset", AT(scene.sim.transmitters[0].offset_hz), "HZ",
     "Of the Wi-Fi channel from that centre (default 0)", -250e6, 250e6},
    {"ssid", AT(ssid), "NAME", "In the beacons (default hall)"},
    {"overwrite", AT(overwrite), NULL, "Replace a recording of that name"},
    {"json", AT(json), NULL, "Print the truth as JSON, and nothing else"},
    {0},
};

static const option sweep_options[] = {
    {"sweeps", AT(sweeps.positions), "N", "Write the room as N Touchstone files in the folder NAME",
     1, 1e5},
    {"start", AT(sweeps.start_hz), "HZ", "The first frequency (default 2.5G)", 0, 3e11},
    {"stop", AT(sweeps.stop_hz), "HZ", "The last (default 3G)", 0, 3e11},
    {"points", AT(sweeps.points), "N", "In each sweep (default 801)", 2, 1e5},
    {"path-loss", AT(sweeps.path_loss_db), "DB",
     "Between the antennas (default 56.8, which gives room A an I_diff of 3 Hz)", -50, 180},
    {"analyser-noise", AT(sweeps.noise_db), "DB", "In each value of S21 (default -120)", -300, 0},
    {0},
};

/* Annotations are a convenience: those that memory or the metadata cannot hold are left out. */
static void keep_frame(const roomtail_sim_frame *frame, void *list)
{
    const long most = 1000000;
    if (ftell(list) < most * (long)sizeof *frame)
        fwrite(frame, sizeof *frame, 1, list);
}

static void annotate(roomtail_recorder *recorder, const roomtail_sim_settings *sim,
                     const roomtail_sim_frame *sent)
{
    const roomtail_sim_transmitter *sender = &sim->transmitters[sent->transmitter];
    roomtail_frame frame = {.sample = sent->sample,
                            .span = sent->span,
                            .frequency_hz = sim->frequency_hz + sender->offset_hz,
                            .format = sent->traffic.format,
                            .has_transmitter = true,
                            .snr_db = sender->snr_db};
    memcpy(frame.transmitter, sent->address, sizeof frame.transmitter);
    roomtail_recorder_add_frame(recorder, &frame);
}

static void copy_stream(roomtail_source *source, roomtail_recorder *recorder,
                        const roomtail_sim_settings *sim)
{
    char *bytes = NULL;
    size_t size = 0;
    FILE *list = allocated(open_memstream(&bytes, &size));
    roomtail_sim_list_frames(sim, keep_frame, list, NULL);
    fclose(list);
    const roomtail_sim_frame *sent = (void *)bytes;
    roomtail_buffer buffer;
    roomtail_recorder_status status = {0};
    double delivered = 0;
    for (size_t next = 0; status.ending.result == ROOMTAIL_OK && !interrupted() &&
                          roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK;) {
        roomtail_recorder_write(recorder, &buffer);
        for (; next < size / sizeof *sent && sent[next].sample < buffer.index + buffer.count;
             next++)
            annotate(recorder, sim, &sent[next]);
        roomtail_recorder_get_status(recorder, &status);
        delivered += (double)buffer.count;
        progress_line("Simulating",
                      delivered / (double)roomtail_source_get_info(source)->total_samples);
    }
    progress_line(NULL, NAN);
    free(bytes);
}

static int write_recording(const flags *self, const char *name)
{
    const roomtail_sim_settings *sim = &self->scene.sim;
    roomtail_error error;
    char *truth = allocated(scene_truth_json(&self->scene, NAN));
    roomtail_recorder_settings settings;
    roomtail_recorder_defaults(&settings);
    settings.rate_hz = sim->rate_hz;
    settings.description = "A room simulated by roomtail; nothing in it was on the air";
    settings.truth = truth;
    settings.overwrite = self->overwrite;
    settings.annotate = true;
    settings.buffer_bytes = BUFFER_BYTES;
    roomtail_source *source = roomtail_sim_create(sim, &error);
    roomtail_recorder *recorder = source ? roomtail_recorder_create(name, &settings, &error) : NULL;
    interrupt_catch();
    if (recorder)
        copy_stream(source, recorder, sim);
    if (recorder && interrupted())
        roomtail_recorder_keep_earlier(recorder);
    bool written = recorder && roomtail_recorder_finish(recorder, &error) == ROOMTAIL_OK;
    if (written && interrupted())
        say("interrupted; %s holds what was simulated so far", name);
    roomtail_recorder_destroy(recorder);
    roomtail_source_destroy(source);
    free(truth);
    return written ? EXIT_SUCCESS : exit_for(&error);
}

static void print_truth(const flags *self, const char *name)
{
    static const table_column columns[] = {TABLE_GUARD_COLUMNS, {"True SIR", 1, false}, {0}};
    const roomtail_room *room = &self->scene.sim.transmitters[0].room;
    screen out = screen_for(stdout);
    roomtail_sim_truth truth = scene_truth(&self->scene, self->sweeps.positions > 0);
    screen_paragraph(
        &out, STYLE_PLAIN,
        room->tau_r_ns > 0 && isnan(truth.tau_r_ns)
            ? "Wrote a room whose tail is not exponential, and starts to decay by %g ns."
            : "Wrote a room whose reverberation time is %g ns.",
        room->tau_r_ns);
    table *rows = table_begin(columns);
    for (int n = 0; n < ROOMTAIL_OFDM_PRESETS; n++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(n);
        table_guard(rows, ofdm->guard_ns, ofdm->fft_size);
        table_number(rows, STYLE_PLAIN, truth.sir_db[n], 1, " dB");
    }
    table_print(rows, &out);
    screen_paragraph(&out, STYLE_PLAIN, "Measure it with: roomtail %s %s",
                     self->sweeps.positions ? "sweep" : "replay", name);
}

static int run(const command *self, int argc, char **argv)
{
    static flags given = {.sweeps = {.points = 801,
                                     .start_hz = 2.5e9,
                                     .stop_hz = 3e9,
                                     .path_loss_db = 56.8,
                                     .noise_db = -120}};
    scene_defaults(&given.scene);
    const option_group groups[] = {
        {"The recording", recording_options, &given},
        SCENE_GROUPS(&given.scene),
        {"Or a network analyser, in place of the radios", sweep_options, &given},
        {0}};
    options_parse(self, groups, argc, argv, 1, 1);
    if (given.ssid && strlen(given.ssid) > ROOMTAIL_SSID_MAX)
        usage_error("--ssid takes at most %d bytes", ROOMTAIL_SSID_MAX);
    if (given.ssid)
        memcpy(given.scene.sim.transmitters[0].ssid, given.ssid, strlen(given.ssid) + 1);
    scene_apply(&given.scene);

    bool swept = given.sweeps.positions > 0;
    int status = swept ? scene_write_sweeps(&given.scene, &given.sweeps, argv[0])
                       : write_recording(&given, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;
    if (given.json)
        print_json_line(scene_truth_json(&given.scene, swept ? given.sweeps.path_loss_db : NAN));
    else
        print_truth(&given, argv[0]);
    return exit_after_output();
}

const command command_simulate = {
    .name = "simulate",
    .operands = "NAME",
    .summary = "Write a simulated room as SigMF, or as sweeps, with its true figures",
    .details =
        "Makes NAME.sigmf-data and NAME.sigmf-meta. The metadata holds the truth, and marks\n"
        "each frame that was sent. Unless flags say otherwise, one chain sends through room a,\n"
        "which is drawn anew for each frame.\n\n"
        "  roomtail simulate hall && roomtail replay hall\n"
        "  roomtail simulate hangar --tau-r 250 --no-direct --chains 4 --rate 25M\n"
        "  roomtail simulate site --room hall --walk 0.05 --chains 4 --frames 200 --spur 3M:20\n"
        "  roomtail simulate swept --sweeps 100 && roomtail sweep swept",
    .rank = 40,
    .run = run,
};
