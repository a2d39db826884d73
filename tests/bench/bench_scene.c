/* Writes one of the benchmark's scenes to stdout, as ci16: bench_scene NAME RATE_HZ [SNR_DB]. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/scene.h"

static void set_gaps(roomtail_sim_settings *scene, double least_us, double most_us)
{
    scene->gap_us[0] = least_us;
    scene->gap_us[1] = most_us;
}

/* As many channels as fit, 20 MHz apart, each on the air for its share of the time. */
static void fill_band(roomtail_sim_settings *scene)
{
    scene->transmitter_count = scene->rate_hz >= 80e6 ? 4 : 2;
    scene->transmitters[0].traffic[0] = legacy_data(24, 500);
    for (int n = 0; n < scene->transmitter_count; n++) {
        roomtail_sim_transmitter *sender = &scene->transmitters[n];
        *sender = scene->transmitters[0];
        sender->address[5] = 10 + n;
        sender->offset_hz = 20e6 * (n - (scene->transmitter_count - 1) / 2.0);
    }
    set_gaps(scene, 1, 5);
}

static bool compose(roomtail_sim_settings *scene, const char *name)
{
    roomtail_sim_transmitter *sender = &scene->transmitters[0];
    if (strcmp(name, "idle") == 0) {
        set_gaps(scene, 8000, 12000);
    } else if (strcmp(name, "busy_6") == 0) {
        sender->traffic[0] = legacy_data(6, 500);
        set_gaps(scene, 340, 1030);
    } else if (strcmp(name, "busy_24") == 0 || strcmp(name, "tone") == 0) {
        sender->traffic[0] = legacy_data(24, 500);
        set_gaps(scene, 90, 270);
        scene->tone_db = strcmp(name, "tone") == 0 ? 25 : -INFINITY;
        scene->tone_hz = 3.3e6;
    } else if (strcmp(name, "dsss") == 0) { /* 20 access points' beacons would take as long */
        sender->traffic[0] =
            (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_DSSS, 1, .bytes = 104};
        scene->frequency_hz = 2437e6;
        set_gaps(scene, 3800, 4200);
    } else if (strcmp(name, "band") == 0) {
        fill_band(scene);
    } else if (strcmp(name, "short") == 0 || strcmp(name, "strangers") == 0) {
        sender->traffic[0] = legacy_data(54, 30);
        sender->random_addresses = strcmp(name, "strangers") == 0;
        set_gaps(scene, 2, 4);
    } else if (strcmp(name, "false") == 0) {
        sender->traffic[0] = legacy_data(6, 30);
    } else if (strcmp(name, "weak") == 0) {
        sender->traffic[0] = legacy_data(6, 500);
        sender->room = (roomtail_room){0};
        scene->duration_s = 0;
    } else {
        return false;
    }
    return true;
}

static void write_pairs(const float *pairs, size_t count)
{
    for (size_t n = 0; n < 2 * count; n++) {
        int16_t value = (int16_t)lrintf(fminf(pairs[n] * 32768, 32767));
        fwrite_unlocked(&value, sizeof value, 1, stdout);
    }
}

static void write_preambles(const air *samples, const sent *all)
{
    const size_t training = 320; /* with no signal field after it: all the work, and no frame */
    /* One whole frame first, or replay would end by searching for a mistake in its flags. */
    write_pairs(samples->pairs, all->frames[1].sample);
    for (int n = 0; n < all->count; n++)
        if (all->frames[n].sample + training <= samples->count)
            write_pairs(samples->pairs + 2 * all->frames[n].sample, training);
}

/* 64 transmitters at half airtime. The simulator has eight at a time. */
static void write_crowd(roomtail_sim_settings scene, bool still)
{
    const int groups = 64 / ROOMTAIL_SIM_TRANSMITTERS;
    scene.transmitter_count = ROOMTAIL_SIM_TRANSMITTERS;
    scene.duration_s /= groups;
    set_gaps(&scene, 90, 270);
    for (int group = 0; group < groups; group++, scene.seed++) {
        for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++) {
            roomtail_sim_transmitter *sender = &scene.transmitters[n];
            sender->address[3] = group * ROOMTAIL_SIM_TRANSMITTERS + n;
            sender->traffic[0] = legacy_data(24, 500);
            sender->snr_db = 30 + 2 * n;
            sender->chains = 1 + n % 2;
            sender->walk.enabled = still;
        }
        air samples = air_of(&scene);
        write_pairs(samples.pairs, samples.count);
        free(samples.pairs);
    }
}

int main(int argc, char **argv)
{
    roomtail_sim_settings scene;
    roomtail_sim_defaults(&scene);
    scene.rate_hz = argc > 2 ? strtod(argv[2], NULL) : 0;
    scene.duration_s = 0.1;
    scene.noise_dbfs = -55;
    scene.transmitters[0].snr_db = argc > 3 ? strtod(argv[3], NULL) : 30;
    if (argc > 2 && (strcmp(argv[1], "crowd") == 0 || strcmp(argv[1], "still_crowd") == 0)) {
        scene.duration_s = 0.5;
        write_crowd(scene, argv[1][0] == 's');
        return 0;
    }
    if (argc < 3 || !compose(&scene, argv[1])) {
        fprintf(stderr, "usage: bench_scene NAME RATE_HZ [SNR_DB]\n");
        return 2;
    }
    air samples = air_of(&scene);
    if (strcmp(argv[1], "false") == 0)
        write_preambles(&samples, sent_in(&scene));
    else
        write_pairs(samples.pairs, samples.count);
    free(samples.pairs);
    return 0;
}
