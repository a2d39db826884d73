/* A user's program, which the test compiles against a release's own headers. It reads fields from
 * both ends of each struct, and fails if the library writes past a struct of the size it knew,
 * or reads past its copy of a frame or an estimate. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#if __has_include(<roomtail/action.h>)
#include <roomtail/action.h>
#endif
#include <roomtail/message.h>
#include <roomtail/playback.h>
#include <roomtail/simulator.h>

static roomtail_tracker *own_tracker;
static int own_finals;

/* A copy that ends where the readable memory does. */
static void *at_the_edge(const void *value, size_t size)
{
    const size_t half = 1 << 16;
    static char *pages;
    if (!pages) {
        pages = mmap(NULL, 2 * half, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        mprotect(pages + half, half, PROT_NONE);
    }
    return value ? memcpy(pages + half - size, value, size) : NULL;
}

static void count_final(const roomtail_estimate *estimate, void *user)
{
    (void)user;
    own_finals += estimate->final;
}

static void print(const roomtail_record *borrowed, void *formatter)
{
    roomtail_record own = *borrowed, *record = &own;
    own.frame = at_the_edge(own.frame, sizeof *own.frame);
    own.estimate = at_the_edge(own.estimate, sizeof *own.estimate);
    if (own.frame)
        roomtail_tracker_add(own_tracker, own.frame);
#ifdef ROOMTAIL_MAX_ACTIONS
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    if (own.estimate)
        roomtail_estimate_actions(own.estimate, actions);
#endif
    roomtail_message message;
    if (roomtail_formatter_execute(formatter, record, &message, NULL) != ROOMTAIL_OK)
        return;
    printf("{\"message\": %s, \"read\": ", message.json);
    if (record->frame) {
        roomtail_frame copy = *record->frame;
        printf("{\"sample\": %.0f, \"length\": %d, \"snr_db\": %f}}\n", (double)copy.sample,
               copy.length, copy.snr_db);
    } else if (record->estimate) {
        roomtail_estimate copy = *record->estimate;
        printf("{\"frames\": %.0f, \"tau_r_ns\": %f, \"guards.1.sir_db\": %f, "
               "\"guards.4.guard_ns\": %d, \"verdict.headline\": \"%s\"}}\n",
               (double)copy.frames, copy.tau_r_ns, copy.guards[1].sir_db, copy.guards[4].guard_ns,
               copy.verdict.headline);
    } else {
        roomtail_status copy = *record->status;
        printf("{\"samples\": %.0f, \"noise_dbfs\": %f}}\n", (double)copy.samples, copy.noise_dbfs);
    }
}

#define FENCED(type)    \
    struct {            \
        type settings;  \
        char fence[64]; \
    }
#define INTACT(fenced) (memcmp((fenced).fence, FENCE, sizeof FENCE) == 0)

#define FENCE "no library may write here"

/* old_program [RECORDING]; without one, a simulated room of 100 ns. */
int main(int argc, char **argv)
{
    roomtail_error error = {0};
    FENCED(roomtail_playback_settings) file = {.fence = FENCE};
    FENCED(roomtail_sim_settings) scene = {.fence = FENCE};
    FENCED(roomtail_monitor_settings) measuring = {.fence = FENCE};
    roomtail_playback_defaults(&file.settings);
    roomtail_sim_defaults(&scene.settings);
    roomtail_monitor_defaults(&measuring.settings);
    scene.settings.transmitters[0].room.tau_r_ns = 100;
    measuring.settings.receiver.decode_all = true;

    roomtail_source *source = argc > 1 ? roomtail_playback_create(argv[1], &file.settings, &error)
                                       : roomtail_sim_create(&scene.settings, &error);
    roomtail_formatter *formatter = roomtail_formatter_create("old", &error);
    roomtail_monitor *monitor =
        roomtail_monitor_create(&measuring.settings, print, formatter, &error);
    own_tracker = roomtail_tracker_create(&measuring.settings.tracker, count_final, NULL, &error);
    roomtail_buffer buffer;
    while (source && monitor && roomtail_source_read(source, &buffer, &error) == ROOMTAIL_OK)
        roomtail_monitor_execute(monitor, &buffer);
    if (error.result == ROOMTAIL_OK)
        roomtail_monitor_finish(monitor);
    else
        fprintf(stderr, "%s\n", error.message);
    roomtail_tracker_finish(own_tracker, 0);
    roomtail_tracker_destroy(own_tracker);
    roomtail_monitor_destroy(monitor);
    roomtail_formatter_destroy(formatter);
    roomtail_source_destroy(source);
    return error.result != ROOMTAIL_OK || !own_finals || !INTACT(file) || !INTACT(scene) ||
           !INTACT(measuring);
}
