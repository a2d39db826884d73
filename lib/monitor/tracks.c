#include "monitor/tracks.h"

#include <string.h>

#include "verdict/link_budget.h"

enum {
    /* A fit takes a few milliseconds, and several times that from a fresh start. So a crowd of
     * transmitters takes turns. */
    WORK_PER_REPORT = 16,
    FEW_LOOKS = 8,
    SURE_START_LOOKS = 192, /* a fresh start searches no more, so it is as good as a full store's */
};

static const double USUAL_ROUND_S = 0.5;

/* A running estimate is fitted anew when this share of its looks has changed, which moves it by a
 * fraction of its interval, or after this long. A fixed antenna's looks seldom change. */
static const double CHANGED_SHARE = 0.125, OLDEST_FIT_S = 2, OLDEST_FIXED_FIT_S = 120;

/* A fit of many looks costs the most, and changes the least. One look scatters by 4.5 dB, so
 * replacing a share s of N moves a figure by 4.5 sqrt(2 s / N) dB: under 0.25 dB until s is N over
 * this. The limit leaves the last fit a good start for the next. */
static const double LOOKS_PER_SHARE = 650, MOST_CHANGED_SHARE = 0.6;

/* Looks that are worth under this share of their number come from the same few spots. More of them
 * change nothing, so they wait until they have tripled, or the fit is old. */
static const double ALIKE = 0.25, ALIKE_CHANGED_SHARE = 2.0 / 3;

/* It starts from the one before, unless this share of the looks has changed since, or this many
 * times their number since the last fresh start. */
static const double AFRESH_SHARE = 0.75, AFRESH_TURNOVER = 3;

/* A link follows the room when that has moved by this share: 0.5 dB at the 800 ns guard. */
static const double ROOM_MOVED = 0.02;

bool rt_is_wanted(const roomtail_tracker *self, const rt_track *which)
{
    const roomtail_tracker_settings *settings = &self->settings;
    size_t length = strlen(settings->ssid);
    if (!which->used ||
        (settings->only_transmitter &&
         (!which->has_transmitter || memcmp(which->transmitter, settings->transmitter, 6) != 0)))
        return false;
    return !length || rt_activity_hosts(&which->activity, settings->ssid) ||
           (which->ssid_length == (int)length && memcmp(which->ssid, settings->ssid, length) == 0);
}

/* Only a still link takes the room's decay: one that walks soon has a better one of its own. */
static rt_known known_of(const roomtail_tracker *self, const rt_track *which)
{
    const rt_track_store *store = rt_store_of(self, which);
    rt_known known = {.chains =
                          isnan(self->settings.tx_chains) ? 0 : (int)self->settings.tx_chains};
    if (self->settings.fixed && which->fitted && store->room.looks < RT_LOOKS_NEEDED)
        rt_watch_give(&self->watch, &store->link, &known);
    return known;
}

static void refit(roomtail_tracker *self, rt_track *which, const rt_known *known, double stream_s,
                  bool afresh)
{
    rt_track_store *store = rt_store_of(self, which);
    if (afresh) {
        store->start.usable = false;
        which->afresh_changes = store->looks.changes;
        which->afresh_count = store->looks.count;
    }
    which->warm = !afresh;
    rt_fitter_execute(self->fitter, &store->looks, known, &store->start, &store->room);
    store->link.given_ns = known->decay_ns;
    which->fitted = true;
    which->fitted_frames = which->frames;
    which->fitted_changes = store->looks.changes;
    which->fitted_count = store->looks.count;
    which->fitted_s = stream_s;
}

/* Unknown senders may be in several rooms, or be known ones again. */
static bool owes_room(const roomtail_tracker *self, const rt_track *which, bool final)
{
    const rt_track_store *store = rt_store_of(self, which);
    return which->has_transmitter &&
           rt_watch_wants(&self->watch, &store->link, &store->looks, which->frames, final);
}

static void give_to_room(roomtail_tracker *self, const rt_track *which, bool final)
{
    rt_track_store *store = rt_store_of(self, which);
    rt_member who = {.beacons = which->ssid_length >= 0,
                     .frequency_hz = self->frequency_hz,
                     .heard_s = which->heard_s};
    memcpy(who.address, which->transmitter, sizeof who.address);
    if (owes_room(self, which, final))
        rt_watch_take(&self->watch, &store->link, self->fitter, &store->looks, which->frames, who);
    else if (store->link.average)
        rt_pool_hear(self->watch.pool, store->link.average, which->heard_s);
}

/* Since the last fit. In a full store, many of those that came have been pushed out again. */
static uint32_t looks_changed(const rt_track *which, const rt_looks *looks)
{
    uint32_t changed = looks->changes - which->fitted_changes, newer = 0;
    if (looks->count < RT_MOST_LOOKS)
        return changed;
    for (int n = 0; n < looks->count; n++)
        newer += looks->entries[n].heard_s > which->fitted_s;
    return newer < changed ? newer : changed;
}

static bool starts_afresh(const roomtail_tracker *self, const rt_track *which)
{
    const rt_track_store *store = rt_store_of(self, which);
    int basis = which->afresh_count < SURE_START_LOOKS ? which->afresh_count : RT_MOST_LOOKS;
    return !which->fitted || !store->start.usable ||
           looks_changed(which, &store->looks) > AFRESH_SHARE * store->looks.count ||
           (uint32_t)(store->looks.changes - which->afresh_changes) > AFRESH_TURNOVER * basis;
}

/* From 1 on, a new fit is due. Transmitters with more looks go first. */
static double urgency(const roomtail_tracker *self, const rt_track *which, double stream_s)
{
    if (!rt_is_wanted(self, which))
        return 0;
    const rt_track_store *store = rt_store_of(self, which);
    if (!which->fitted || (!store->link.has_curve && owes_room(self, which, false)))
        return 2 + store->looks.count;
    double room_ns = known_of(self, which).decay_ns, given_ns = store->link.given_ns;
    double moved = fmin(fabs(room_ns - given_ns) / (ROOM_MOVED * fmax(room_ns, 1)), 1.9);
    if (which->fitted_frames == which->frames)
        return moved;
    double changed = looks_changed(which, &store->looks);
    double patience_s =
        fmin(self->settings.fixed ? OLDEST_FIXED_FIT_S : OLDEST_FIT_S, self->settings.memory_s / 4);
    bool enough = store->room.looks >= RT_LOOKS_NEEDED; /* until then, someone watches them grow */
    double share = rt_clamp(enough ? store->looks.count / LOOKS_PER_SHARE : 0, CHANGED_SHARE,
                            MOST_CHANGED_SHARE);
    if (!self->settings.fixed && store->room.looks < ALIKE * which->fitted_count)
        share = ALIKE_CHANGED_SHARE;
    return fmax(fmax(changed / (share * (store->looks.count + 1)), moved),
                (stream_s - which->fitted_s) / patience_s);
}

static rt_track *most_urgent(roomtail_tracker *self, double stream_s)
{
    rt_track *most = NULL;
    double highest = 0;
    for (rt_track *next = self->tracks; next < self->tracks + RT_TRACKS; next++) {
        double own = urgency(self, next, stream_s);
        most = own >= 1 && own > highest ? next : most;
        highest = fmax(highest, own);
    }
    return most;
}

static void count_heard(roomtail_tracker *self)
{
    int count = 0;
    for (const rt_track *next = self->tracks; next < self->tracks + ROOMTAIL_MAX_TRANSMITTERS;
         next++)
        count += rt_is_wanted(self, next);
    self->watch.heard = count > self->watch.heard ? count : self->watch.heard;
}

static void update_room(roomtail_tracker *self, double stream_s)
{
    rt_watch_update(&self->watch, self->frequency_hz, stream_s, self->settings.memory_s);
}

void rt_fit_running(roomtail_tracker *self, double stream_s)
{
    rt_track *due;
    /* A longer round has time for more. */
    double rounds = rt_clamp((stream_s - self->reported_s) / USUAL_ROUND_S, 1, RT_TRACKS);
    self->reported_s = stream_s;
    count_heard(self);
    for (int work = 0; work < WORK_PER_REPORT * rounds && (due = most_urgent(self, stream_s));) {
        bool afresh = starts_afresh(self, due);
        rt_known known = known_of(self, due);
        work += !afresh ? 1 : rt_store_of(self, due)->looks.count < FEW_LOOKS ? 2 : 4;
        work += owes_room(self, due, false) ? 2 : 0;
        refit(self, due, &known, stream_s, afresh);
        give_to_room(self, due, false);
    }
    if (self->watch.heard)
        update_room(self, stream_s);
}

static void refit_alone(roomtail_tracker *self, rt_track *which, double stream_s)
{
    refit(self, which, &(rt_known){.chains = known_of(self, which).chains}, stream_s, true);
}

void rt_fit_final(roomtail_tracker *self, rt_track *which, double stream_s)
{
    rt_track *first = which ? which : self->tracks, *end = first + (which ? 1 : RT_TRACKS);
    count_heard(self);
    for (rt_track *next = first; next < end; next++) {
        if (!rt_is_wanted(self, next))
            continue;
        if (owes_room(self, next, true))
            refit_alone(self, next, stream_s);
        give_to_room(self, next, true);
    }
    if (self->watch.heard)
        update_room(self, stream_s);
    for (rt_track *next = first; next < end; next++) {
        if (!rt_is_wanted(self, next))
            continue;
        if (!next->fitted) /* which shows whether it stands still */
            refit_alone(self, next, stream_s);
        rt_known known = known_of(self, next);
        if (next->warm || next->fitted_frames != next->frames ||
            known.decay_ns != rt_store_of(self, next)->link.given_ns)
            refit(self, next, &known, stream_s, true);
    }
}
