#include "study/site_words.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A data frame for each beacon, of this width. */
static bool add_frames(roomtail_sim_settings *scene, const char *name, int width_mhz)
{
    static const struct {
        const char *name;
        roomtail_sim_traffic traffic;
    } sorts[] = {
        {"legacy_mhz", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"ht_mhz", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 3}},
        {"vht_mhz", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_VHT}},
        {"steered_ht_mhz", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 1, .steered = true}},
        {"steered_legacy_mhz", {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_LEGACY, 12, .steered = true}},
    };
    for (size_t n = 0; n < sizeof sorts / sizeof *sorts; n++)
        if (strcmp(name, sorts[n].name) == 0) {
            roomtail_sim_traffic traffic = sorts[n].traffic;
            traffic.width_mhz = width_mhz;
            add_traffic(scene, traffic);
            return true;
        }
    return false;
}

/* Names that end in a digit, which counts chains or echoes from 0. */
static bool set_numbered(roomtail_sim_transmitter *sender, const char *name, double value)
{
    size_t stem = strcspn(name, "01234567");
    int n = name[stem] - '0';
    if (!name[stem] || name[stem + 1])
        return false;
    if (strncmp(name, "chain_db", stem) == 0) {
        sender->chain_db[n] = value;
    } else if (strncmp(name, "echo_db", stem) == 0) {
        sender->room.echoes[n].level_db = value;
    } else if (strncmp(name, "echo_ns", stem) == 0) {
        sender->room.echoes[n].delay_ns = value;
        sender->room.echo_count = n + 1;
    } else {
        return false;
    }
    return true;
}

static bool set(roomtail_sim_settings *scene, const char *name, double value)
{
    roomtail_sim_transmitter *sender = &scene->transmitters[0];
    const struct {
        const char *name;
        double *real;
        int *whole;
    } fields[] = {
        {"tau_r_ns", &sender->room.tau_r_ns, NULL},
        {"direct_db", &sender->room.direct_db, NULL},
        {"rise_ns", &sender->room.rise_ns, NULL},
        {"early_ns", &sender->room.early_ns, NULL},
        {"early_db", &sender->room.early_db, NULL},
        {"power_law", &sender->room.power_law, NULL},
        {"end_ns", &sender->room.end_ns, NULL},
        {"sparse_ns", &sender->room.sparse_ns, NULL},
        {"snr_db", &sender->snr_db, NULL},
        {"beacons", NULL, &sender->frames}, /* before any other frames are added */
        {"chains", NULL, &sender->chains},
        {"step_m", &sender->walk.step_m, NULL},
        {"distance_m", &sender->walk.distance_m, NULL},
        {"spacing", &sender->walk.spacing, NULL},
        {"shade_db", &sender->walk.shade_db, NULL},
        {"shade_from_s", &sender->walk.shade_from_s, NULL},
        {"shade_until_s", &sender->walk.shade_until_s, NULL},
        {"ppm", &sender->radio.ppm, NULL},
        {"backoff_db", &sender->radio.backoff_db, NULL},
        {"phase_noise_deg", &sender->radio.phase_noise_deg, NULL},
        {"iq_image_db", &sender->radio.iq_image_db, NULL},
        {"filter_hz", &sender->radio.filter_hz, NULL},
        {"dsss_db", &sender->radio.dsss_db, NULL},
        {"rate_hz", &scene->rate_hz, NULL},
        {"overlaid_share", &scene->overlaid_share, NULL},
        {"overlay_db", &scene->overlay_db, NULL},
        {"spur_hz", &scene->tone_hz, NULL},
        {"spur_db", &scene->tone_db, NULL},
        {"interferer_hz", &scene->listener.interferer_hz, NULL},
        {"interferer_width_hz", &scene->listener.interferer_width_hz, NULL},
        {"interferer_db", &scene->listener.interferer_db, NULL},
        {"dc_blocker_hz", &scene->listener.dc_blocker_hz, NULL},
        {"droop_db", &scene->listener.droop_db, NULL},
        {"ripple_db", &scene->listener.ripple_db, NULL},
        {"ripple_ns", &scene->listener.ripple_ns, NULL},
        {"gain_step_db", &scene->listener.gain_step_db, NULL},
        {"gain_step_s", &scene->listener.gain_step_s, NULL},
    };
    if (strcmp(name, "dsss_chips") == 0) { /* the beacons are 802.11b, with chips of this shape */
        scene->frequency_hz = 2437e6;
        sender->traffic[0] =
            (roomtail_sim_traffic){ROOMTAIL_SIM_BEACON, ROOMTAIL_FORMAT_DSSS, .rate_mbps = 1};
        sender->radio.chips = (roomtail_sim_chips)value;
        return true;
    }
    if (strcmp(name, "network_mhz") == 0) {
        sender->network =
            (roomtail_network){ROOMTAIL_STANDARD_N, 1, 7, .width_mhz = (int16_t)value};
        return true;
    }
    if (strcmp(name, "seed") == 0) {
        scene->seed = (uint64_t)value;
        return true;
    }
    for (size_t n = 0; n < sizeof fields / sizeof *fields; n++) {
        if (strcmp(name, fields[n].name) != 0)
            continue;
        if (fields[n].real)
            *fields[n].real = value;
        else
            *fields[n].whole = (int)value;
        return true;
    }
    return add_frames(scene, name, (int)value) || set_numbered(sender, name, value);
}

roomtail_sim_settings site_of(char *words)
{
    roomtail_sim_settings scene = visit(200, 1, 50);
    for (char *word = strtok(words, " \n"); word; word = strtok(NULL, " \n")) {
        char *value = strchr(word, '=');
        if (value)
            *value++ = '\0';
        if (!value || !set(&scene, word, strtod(value, NULL))) {
            fprintf(stderr, "'%s' is no NAME=NUMBER of a site\n", word);
            exit(2);
        }
    }
    scene.noise_dbfs = fmin(-60, -25 - scene.transmitters[0].snr_db); /* room for a gain step */
    return scene;
}

void print_truth(const roomtail_sim_settings *scene)
{
    roomtail_sim_truth truth = truth_of(scene);
    printf("\"truth\": {\"tau_r_ns\": %.4f, \"snr_db\": %.4f, \"sir_db\": [",
           isnan(truth.tau_r_ns) ? 0 : truth.tau_r_ns, truth.snr_db);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        printf("%s%.4f", g ? ", " : "", fmin(truth.sir_db[g], 1000));
    printf("]}");
}
