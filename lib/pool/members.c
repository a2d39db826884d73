#include "pool/members.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/vectors.h"

/* Two looks are of one device if they are this alike as a whole, and with each clear delay counting
 * the same. Over a dozen delays, chance passes both about once in 10000. */
static const double ALIKE = 0.65, ALIKE_WHITENED = 0.5;

/* A curve that rises less than this says nothing of the decay. */
static const double LEAST_DEVIANCE = 6;

/* Walls absorb alike within a band, but not at 2.4 and at 5 GHz. */
static const double SAME_BAND = 0.15;

roomtail_pool *roomtail_pool_create(roomtail_error *error)
{
    roomtail_pool *self = rt_allocate(1, sizeof *self, error);
    if (self && rt_fft_init(&self->matcher, RT_MATCH_FFT, FFTW_BACKWARD, error))
        return self;
    roomtail_pool_destroy(self);
    return NULL;
}

void roomtail_pool_destroy(roomtail_pool *self)
{
    if (!self)
        return;
    rt_fft_free(&self->matcher);
    free(self);
}

uint64_t rt_pool_start_average(roomtail_pool *self)
{
    return ++self->averages;
}

/* The size of the whitened look's inner product with the other, over that with its own. */
static double whitened_likeness(const rt_fingerprint *own, const rt_response *other,
                                double delay_ns)
{
    double complex turns[RT_BINS] = {0}, sum = 0;
    rt_add_path(turns, 1, delay_ns);
    for (int k = 0; k < RT_BINS; k++)
        sum += other->at[k] * turns[k] * conjf(own->whitened.at[k]);
    return cabs(sum) / cabsf(rt_inner(own->look.at, own->whitened.at, RT_PADDED_BINS));
}

static bool is_same_device(const roomtail_pool *self, const rt_member *a, const rt_member *b)
{
    const rt_fingerprint *one = &a->curve.fingerprint, *other = &b->curve.fingerprint;
    double later_ns;
    if (!rt_same(a->frequency_hz, b->frequency_hz))
        return false;
    if (memcmp(a->address, b->address, sizeof a->address) == 0)
        return true;
    return rt_likeness(&one->look, &other->look, &self->matcher, &later_ns) > ALIKE &&
           whitened_likeness(one, &other->look, later_ns) *
                   whitened_likeness(other, &one->look, -later_ns) >
               ALIKE_WHITENED;
}

static void remove_member(roomtail_pool *self, int n)
{
    self->count--;
    self->members[n] = self->members[self->count];
    self->odds[n] = self->odds[self->count];
    self->changes++;
}

static int longest_silent(const roomtail_pool *self)
{
    int oldest = 0;
    for (int n = 0; n < self->count; n++)
        oldest = self->members[n].heard_s < self->members[oldest].heard_s ? n : oldest;
    return oldest;
}

static bool says_anything(const rt_decay_curve *curve)
{
    return curve->looks > 0 &&
           fmaxf(curve->deviance[0], curve->deviance[RT_DECAYS - 1]) > LEAST_DEVIANCE;
}

void rt_pool_add(roomtail_pool *self, const rt_member *member)
{
    /* A newer curve is worth a few looks less than an older one. */
    const double nearly = 0.8;
    bool wanted = says_anything(&member->curve);
    for (int n = self->count - 1; n >= 0; n--) {
        const rt_member *old = &self->members[n];
        bool own = member->average && old->average == member->average;
        if (!own && !(wanted && is_same_device(self, member, old)))
            continue;
        if (own || member->curve.looks >= nearly * old->curve.looks)
            remove_member(self, n);
        else
            wanted = false;
    }
    if (!wanted)
        return;
    if (self->count == RT_POOL_SIZE)
        remove_member(self, longest_silent(self));
    self->members[self->count] = *member;
    rt_find_odds(&member->curve, &self->odds[self->count++]);
    self->changes++;
}

void rt_pool_hear(roomtail_pool *self, uint64_t average, double heard_s)
{
    for (int n = 0; n < self->count; n++)
        if (self->members[n].average == average)
            self->members[n].heard_s = heard_s;
}

void rt_pool_advance(roomtail_pool *self, double now_s, double memory_s)
{
    self->now_s = now_s;
    for (int n = self->count - 1; n >= 0; n--)
        if (now_s - self->members[n].heard_s > memory_s)
            remove_member(self, n);
}

/* An access point's radios have addresses that differ in their first or last byte. */
static bool is_kin(const rt_member *a, const rt_member *b)
{
    return memcmp(a->address + 1, b->address + 1, 4) == 0 &&
           ((a->beacons && b->beacons) || memcmp(a->address, b->address, sizeof a->address) == 0);
}

static bool is_also_on(const roomtail_pool *self, const rt_member *member, double frequency_hz)
{
    for (const rt_member *here = self->members; here < self->members + self->count; here++)
        if (here->frequency_hz == frequency_hz && is_kin(member, here))
            return fabs(member->frequency_hz / frequency_hz - 1) < SAME_BAND;
    return false;
}

void rt_pool_measure(const roomtail_pool *self, double frequency_hz, rt_grouping *grouping,
                     roomtail_room_estimate *room)
{
    const rt_odds *chosen[RT_MOST_MEMBERS] = {0};
    int count = 0;
    for (int n = 0; n < self->count && count < RT_MOST_MEMBERS; n++)
        if (rt_same(self->members[n].frequency_hz, frequency_hz))
            chosen[count++] = &self->odds[n];
    const int here = count;
    for (int n = 0; n < self->count && count < RT_MOST_MEMBERS; n++)
        if (self->members[n].frequency_hz != frequency_hz &&
            is_also_on(self, &self->members[n], frequency_hz))
            chosen[count++] = &self->odds[n];
    rt_group(chosen, count, grouping, room);
    room->frequency_hz = frequency_hz;
    for (int n = here; n < count; n++) { /* further looks, and no further transmitters */
        bool in = rt_is_in_room(grouping, chosen[n]);
        room->transmitters -= in;
        room->left_out -= !in;
    }
}
