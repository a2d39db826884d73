#include "support/listen.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *require(void *object, const roomtail_error *error)
{
    if (!object) {
        fprintf(stderr, "%s\n", error ? error->message : "out of memory");
        abort();
    }
    return object;
}

/* Doubles the array whenever its count reaches a power of two. */
static void *append(void *array, int *count, const void *item, size_t size)
{
    if ((*count & (*count - 1)) == 0)
        array = require(realloc(array, size * (*count ? 2 * *count : 1)), NULL);
    memcpy((char *)array + size * (*count)++, item, size);
    return array;
}

static void keep(const roomtail_record *record, void *user)
{
    heard *all = user;
    if (record->frame)
        all->frames = append(all->frames, &all->frame_count, record->frame, sizeof *record->frame);
    else if (record->estimate)
        all->estimates = append(all->estimates, &all->estimate_count, record->estimate,
                                sizeof *record->estimate);
    else {
        all->status = *record->status;
        all->statuses = append(all->statuses, &all->status_count, &all->status, sizeof all->status);
    }
}

roomtail_monitor *listen_start(heard *into, double rate_hz,
                               const roomtail_monitor_settings *settings)
{
    roomtail_monitor_settings used;
    roomtail_error error;
    roomtail_monitor_defaults(&used);
    if (settings)
        used = *settings;
    used.receiver.rate_hz = rate_hz;
    *into = (heard){0};
    return require(roomtail_monitor_create(&used, keep, into, &error), &error);
}

void listen_finish(roomtail_monitor *monitor)
{
    roomtail_monitor_finish(monitor);
    roomtail_monitor_destroy(monitor);
}

heard listen_to(const roomtail_sim_settings *scene, const roomtail_monitor_settings *settings)
{
    heard all;
    roomtail_error error;
    roomtail_buffer buffer;
    roomtail_source *source = require(roomtail_sim_create(scene, &error), &error);
    roomtail_monitor *monitor = listen_start(&all, scene->rate_hz, settings);
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK)
        roomtail_monitor_execute(monitor, &buffer);
    listen_finish(monitor);
    roomtail_source_destroy(source);
    return all;
}

air air_of(const roomtail_sim_settings *scene)
{
    roomtail_sim_settings floats = *scene;
    roomtail_error error;
    roomtail_buffer buffer;
    floats.format = ROOMTAIL_CF32;
    roomtail_source *source = require(roomtail_sim_create(&floats, &error), &error);
    air samples = {.rate_hz = scene->rate_hz};
    size_t room = 0;
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        if (samples.count + buffer.count >= room) {
            room = 2 * (samples.count + buffer.count + 1);
            samples.pairs = require(realloc(samples.pairs, 2 * sizeof(float) * room), NULL);
        }
        memcpy(samples.pairs + 2 * samples.count, buffer.samples, 2 * sizeof(float) * buffer.count);
        samples.count += buffer.count;
    }
    roomtail_source_destroy(source);
    return samples;
}

roomtail_buffer air_piece(const air *samples, size_t from, size_t to)
{
    return (roomtail_buffer){
        .samples = samples->pairs + 2 * from,
        .format = ROOMTAIL_CF32,
        .count = (to < samples->count ? to : samples->count) - from,
        .index = from,
        .frequency_hz = 5.18e9,
        .gain_db = NAN,
    };
}

heard listen_to_air(const air *samples, const roomtail_monitor_settings *settings, size_t chunk)
{
    heard all;
    roomtail_monitor *monitor = listen_start(&all, samples->rate_hz, settings);
    for (size_t from = 0; from < samples->count; from += chunk) {
        roomtail_buffer buffer = air_piece(samples, from, from + chunk);
        roomtail_monitor_execute(monitor, &buffer);
    }
    listen_finish(monitor);
    return all;
}

const roomtail_estimate *final_of(const heard *all, const uint8_t *address)
{
    for (int n = all->estimate_count - 1; n >= 0; n--) {
        const roomtail_estimate *estimate = &all->estimates[n];
        if (estimate->final && estimate->has_transmitter == (address != NULL) &&
            (!address || memcmp(estimate->transmitter, address, 6) == 0))
            return estimate;
    }
    return NULL;
}

roomtail_estimate final_estimate(const roomtail_sim_settings *scene,
                                 const roomtail_monitor_settings *settings)
{
    heard all = listen_to(scene, settings);
    const roomtail_estimate *found = final_of(&all, scene->transmitters[0].address);
    if (!found)
        abort();
    roomtail_estimate estimate = *found;
    heard_free(&all);
    return estimate;
}

bool has_warning(const roomtail_status *status, const char *code)
{
    for (int n = 0; n < status->warning_count; n++)
        if (strcmp(status->warnings[n].code, code) == 0)
            return true;
    return false;
}

void heard_free(heard *all)
{
    free(all->statuses);
    free(all->frames);
    free(all->estimates);
    *all = (heard){0};
}
