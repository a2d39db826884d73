/* Simulates one scene per line of stdin, and prints its truth and its final estimate as JSON.
 * A line holds NAME=NUMBER words; see `fields`. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/message.h>

#include "support/scene.h"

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
        {"echoes", NULL, &sender->room.echo_count},
        {"echo_ns", &sender->room.echoes[0].delay_ns, NULL},
        {"echo_db", &sender->room.echoes[0].level_db, NULL},
        {"echo2_ns", &sender->room.echoes[1].delay_ns, NULL},
        {"echo2_db", &sender->room.echoes[1].level_db, NULL},
        {"snr_db", &sender->snr_db, NULL},
        {"frames", NULL, &sender->frames},
        {"correlation", &sender->position_correlation, NULL},
        {"chains", NULL, &sender->chains},
        {"chain2_db", &sender->chain_db[1], NULL},
        {"chain3_db", &sender->chain_db[2], NULL},
        {"ppm", &sender->radio.ppm, NULL},
        {"backoff_db", &sender->radio.backoff_db, NULL},
        {"phase_noise_deg", &sender->radio.phase_noise_deg, NULL},
        {"iq_image_db", &sender->radio.iq_image_db, NULL},
        {"filter_hz", &sender->radio.filter_hz, NULL},
        {"rate_hz", &scene->rate_hz, NULL},
    };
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
    return false;
}

static void run(const roomtail_sim_settings *scene, roomtail_formatter *formatter)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    roomtail_monitor_settings settings = calibrated();
    heard all = listen_to(scene, &settings);
    roomtail_record record = {.estimate = final_of(&all, sender->address)};
    roomtail_message message = {.json = "null"};
    if (record.estimate)
        roomtail_formatter_execute(formatter, &record, &message, NULL);
    printf("{\"estimate\": %s, \"sir_db\": [", message.json);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        printf("%s%.4f", g ? ", " : "",
               fmin(roomtail_room_sir_db(&sender->room, roomtail_ofdm_preset(g)), 1000));
    printf("]}\n");
    heard_free(&all);
}

int main(void)
{
    char line[1024];
    roomtail_formatter *formatter = roomtail_formatter_create("study", NULL);
    while (fgets(line, sizeof line, stdin)) {
        roomtail_sim_settings scene;
        roomtail_sim_defaults(&scene);
        scene.gap_us[0] = 10;
        scene.gap_us[1] = 30;
        for (char *word = strtok(line, " \n"); word; word = strtok(NULL, " \n")) {
            char *value = strchr(word, '=');
            if (value)
                *value++ = '\0';
            if (!value || !set(&scene, word, strtod(value, NULL))) {
                fprintf(stderr, "trial: '%s' is no NAME=NUMBER that it knows\n", word);
                return 2;
            }
        }
        run(&scene, formatter);
    }
    roomtail_formatter_destroy(formatter);
    return 0;
}
