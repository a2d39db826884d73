/* The rates that one network gets in a judged room: on the guard intervals that it has, at its own
 * width, and up to its own top MCS. Guards are given by their place in an estimate. */
#ifndef ROOMTAIL_VERDICT_RATES_H
#define ROOMTAIL_VERDICT_RATES_H

#include <roomtail/estimate.h>

enum {
    RT_SHORT_GUARD = 0,
    RT_USUAL_GUARD = 1, /* 800 ns at FFT size 64 */
    RT_FIRST_HE_GUARD = 2,
};

/* A loss under this is not worth a word. */
#define RT_MATTERS_DB 1.0

/* Guards that one setting chooses among: those of 802.11n and ac, or those of ax and be. */
typedef struct {
    int from, to;
} rt_family;

rt_family rt_family_of(int guard);

/* A change to the link as measured, which takes the poor end of the SIR's interval. */
typedef struct {
    double signal_db; /* more of it, over the noise */
    double echoes_db; /* more multipath noise; -INFINITY for none */
    bool kind_room;   /* the good end of the SIR's interval */
    bool narrow;      /* 20 MHz */
} rt_what_if;

typedef struct {
    int mcs; /* -1 for no link */
    int width_mhz;
    bool legacy; /* 802.11a or g, whose rates are named by their Mb/s */
    double sinr_db, rate_mbps;
} rt_rate;

typedef struct {
    char text[56];
} rt_words;

/* Whether any beacon or frame has shown which guards it has. */
bool rt_knows_guards(const roomtail_estimate *estimate);

bool rt_offers_guard(const roomtail_estimate *estimate, int guard);

/* Whether frames use it; before any is heard, whether they would by default. */
bool rt_uses_guard(const roomtail_estimate *estimate, int guard);

int rt_top_mcs(const roomtail_estimate *estimate, int guard, int width_mhz);

/* What may have to be added to the signal's level. The upper end may be infinite. */
roomtail_interval rt_level_error_db(const roomtail_estimate *estimate);

rt_rate rt_rate_at(const roomtail_estimate *estimate, int guard, rt_what_if change);

/* The rate that holds for 19 packets in 20. */
double rt_steady_mbps(const roomtail_estimate *estimate, int guard);

/* By that rate, among those offered; -1 if none leaves a link. */
int rt_fastest_guard(const roomtail_estimate *estimate, rt_family among);

/* "MCS 7", "54 Mb/s" or "no link". */
rt_words rt_name_rate(rt_rate rate);

/* "14 to 16 dB", with the ends rounded outwards. */
rt_words rt_name_loss(const roomtail_guard *guard);

#endif
