/* The link between one network and the client being judged: on the guard intervals that the network
 * has, at its own width, and up to its own top MCS. Guards are given by their place in an estimate.
 */
#ifndef ROOMTAIL_VERDICT_RATES_H
#define ROOMTAIL_VERDICT_RATES_H

#include <roomtail/status.h>

#include "theory/link_model.h"

enum {
    RT_SHORT_GUARD = 0,
    RT_USUAL_GUARD = 1, /* 800 ns at FFT size 64 */
    RT_FIRST_HE_GUARD = 2,
};

/* A loss under this is not worth a word. */
#define RT_MATTERS_DB 1.0

/* Shares of the rate. The first is about one step of the MCS, and less is not worth a change. */
#define RT_NOTABLE_SHARE 0.1
#define RT_BAD_SHARE 0.25

/* A link of less is of no use. */
#define RT_USEFUL_MBPS 1.0

/* Guards that one setting chooses among: those of 802.11n and ac, or those of ax and be. */
typedef struct {
    int from, to;
} rt_family;

rt_family rt_family_of(int guard);

typedef struct {
    char text[sizeof((roomtail_warning *)0)->text];
} rt_words;

rt_words rt_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Whether it is heard sending data at any rate past 802.11a's. */
bool rt_sends_past_legacy(const roomtail_estimate *estimate);

/* Whether any beacon or frame has shown which guards it has. */
bool rt_knows_guards(const roomtail_estimate *estimate);

bool rt_offers_guard(const roomtail_estimate *estimate, int guard);

/* Whether frames use it; before any is heard, whether they would by default. */
bool rt_uses_guard(const roomtail_estimate *estimate, int guard);

/* "2.4", "5" or "6". A transmitter on no known frequency counts as at 5 GHz. */
const char *rt_band_of(const roomtail_estimate *estimate);

/* Whether a narrower channel is known to get the same total power, and so more on each subcarrier.
 */
bool rt_shares_power(const roomtail_estimate *estimate);

/* The link at this guard as measured, for the client and at the width that `judged` names. */
rt_link_model rt_link_at(const roomtail_estimate *estimate, int guard,
                         const roomtail_goodput *judged);

/* What may have to be added to that link's SNR. The upper end may be infinite. */
roomtail_interval rt_snr_error_db(const roomtail_estimate *estimate, int width_mhz);

/* Fills in every guard's rates, and whether the network has it. 0 antennas are the usual number. */
void rt_give_rates(roomtail_estimate *estimate, int antennas, roomtail_coding coding);

/* The one that delivers the most, among those that the network has unless `any`; -1 if none leaves
 * a link. */
int rt_fastest_guard(const roomtail_estimate *estimate, rt_family among, bool any);

/* "MCS 7 on 2 streams", "54 Mb/s" or "no link". */
rt_words rt_name_rate(const roomtail_estimate *estimate, int guard, int streams, int mcs);

/* A goodput, to the digits that are worth reading: "330" or "6.5". */
rt_words rt_name_mbps(double mbps);

#endif
