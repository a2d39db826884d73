#include "sim/scenery.h"

#include <stdlib.h>

#include "base/fail.h"
#include "sim/hall.h"
#include "sim/ppdu.h"

enum {
    CLIENTS = 3, /* who sit still, elsewhere in the same room */
};

typedef float complex beam[ROOMTAIL_SIM_CHAINS][RT_SIM_WEIGHTS];

struct rt_sim_scenery {
    const roomtail_sim_settings *settings;
    const roomtail_sim_transmitter *sender;
    int who;
    bool room_changed;
    roomtail_channel *channels[ROOMTAIL_SIM_CHAINS];
    rt_sim_hall *hall; /* or those */
    beam *beams;       /* if any frame is steered */
};

static uint64_t seed_of(const roomtail_sim_settings *settings, int stream)
{
    return rt_random_stream(settings->seed, stream).state;
}

size_t rt_sim_scenery_arrivals(const roomtail_sim_settings *settings, int who,
                               const roomtail_room *room, rt_arrival *arrivals)
{
    return rt_room_arrivals(room, seed_of(settings, RT_ARRIVAL_STREAM + who), arrivals);
}

static void furnish(rt_sim_scenery *self, const roomtail_room *room)
{
    rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    size_t count = rt_sim_scenery_arrivals(self->settings, self->who, room, arrivals);
    rt_sim_hall_furnish(self->hall, arrivals, count);
}

/* The matched filter of the client's channel, as 802.11's compressed feedback gives it: of constant
 * power, and with the last chain's weight real. */
static void aim(beam weights, int chains, roomtail_channel *client)
{
    const int half = RT_SIM_WEIGHTS / 2;
    double response[RT_SIM_WEIGHTS][2];
    float power[RT_SIM_WEIGHTS] = {0};
    for (int chain = 0; chain < chains; chain++) {
        roomtail_channel_move(client, 0);
        roomtail_channel_response(client, -RT_SIM_RATE_HZ / 2, RT_SIM_RATE_HZ / RT_SIM_WEIGHTS,
                                  RT_SIM_WEIGHTS, response);
        for (int k = 0; k < RT_SIM_WEIGHTS; k++) {
            weights[chain][k] = CMPLXF(response[k ^ half][0], -response[k ^ half][1]);
            power[k] += rt_power(weights[chain][k]) / (float)chains;
        }
    }
    for (int k = 0; k < RT_SIM_WEIGHTS; k++) {
        float complex turn = cexpf(-I * cargf(weights[chains - 1][k])) / sqrtf(power[k]);
        for (int chain = 0; chain < chains; chain++)
            weights[chain][k] *= turn;
    }
}

static bool prepare_beams(rt_sim_scenery *self, roomtail_error *error)
{
    const roomtail_sim_transmitter *sender = self->sender;
    bool steers = false;
    for (int n = 0; n < sender->traffic_count; n++)
        steers |= sender->traffic[n].steered;
    if (!steers)
        return true;
    roomtail_channel *client = roomtail_channel_create(
        &sender->room, seed_of(self->settings, RT_CLIENT_STREAM + self->who), error);
    self->beams = client ? rt_allocate(CLIENTS, sizeof *self->beams, error) : NULL;
    for (int n = 0; self->beams && n < CLIENTS; n++)
        aim(self->beams[n], sender->chains, client);
    roomtail_channel_destroy(client);
    return self->beams;
}

static bool prepare_paths(rt_sim_scenery *self, roomtail_error *error)
{
    const roomtail_sim_transmitter *sender = self->sender;
    if (sender->walk.enabled) {
        self->hall = rt_sim_hall_create(&sender->walk, sender->chains,
                                        self->settings->frequency_hz + sender->offset_hz,
                                        seed_of(self->settings, RT_HALL_STREAM + self->who), error);
        if (self->hall)
            furnish(self, &sender->room);
        return self->hall;
    }
    for (int chain = 0; chain < sender->chains; chain++) {
        int stream = RT_CHANNEL_STREAM + self->who * ROOMTAIL_SIM_CHAINS + chain;
        self->channels[chain] =
            roomtail_channel_create(&sender->room, seed_of(self->settings, stream), error);
        if (!self->channels[chain])
            return false;
    }
    return true;
}

rt_sim_scenery *rt_sim_scenery_create(const roomtail_sim_settings *settings,
                                      const roomtail_sim_transmitter *sender, int who,
                                      roomtail_error *error)
{
    rt_sim_scenery *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (rt_sim_scenery){.settings = settings, .sender = sender, .who = who};
    if (prepare_paths(self, error) && prepare_beams(self, error))
        return self;
    rt_sim_scenery_destroy(self);
    return NULL;
}

void rt_sim_scenery_move(rt_sim_scenery *self, const rt_sim_event *event)
{
    const roomtail_sim_transmitter *sender = self->sender;
    bool changes = !self->room_changed && sender->change_s > 0 &&
                   event->start >= sender->change_s * self->settings->rate_hz;
    self->room_changed |= changes;
    if (self->hall) {
        if (changes)
            furnish(self, &sender->later_room);
        rt_sim_hall_walk(self->hall, event->start / self->settings->rate_hz);
        return;
    }
    for (int chain = 0; chain < sender->chains; chain++)
        if (changes)
            rt_channel_enter(self->channels[chain], &sender->later_room);
        else if (!event->continues && event->number > 0 &&
                 event->number % sender->frames_per_position == 0)
            roomtail_channel_move(self->channels[chain], sender->position_correlation);
}

const roomtail_path *rt_sim_scenery_paths(rt_sim_scenery *self, int chain, size_t *count)
{
    return self->hall ? rt_sim_hall_paths(self->hall, chain, count)
                      : roomtail_channel_paths(self->channels[chain], count);
}

const float complex *rt_sim_scenery_weights(const rt_sim_scenery *self, uint64_t pick, int chain)
{
    return self->beams[pick % CLIENTS][chain];
}

void rt_sim_scenery_destroy(rt_sim_scenery *self)
{
    if (!self)
        return;
    for (int chain = 0; chain < ROOMTAIL_SIM_CHAINS; chain++)
        roomtail_channel_destroy(self->channels[chain]);
    rt_sim_hall_destroy(self->hall);
    free(self->beams);
    free(self);
}
