/* Whether a change helped: one spot's estimates from before and after, set against each other. */
#ifndef ROOMTAIL_COMPARISON_H
#define ROOMTAIL_COMPARISON_H

#include <roomtail/pool.h>

ROOMTAIL_BEGIN_DECLS

typedef enum {
    ROOMTAIL_CHANGE_UNSURE,
    ROOMTAIL_CHANGE_SAME,
    ROOMTAIL_CHANGE_BETTER,
    ROOMTAIL_CHANGE_WORSE,
} roomtail_change;

/* After less before, or after over before. Between bounds there is only an interval. */
typedef struct {
    double value;
    roomtail_interval interval;
    int sign; /* 1 if it surely rose, -1 if it surely fell, and otherwise 0 */
    uint32_t reserved;
} roomtail_difference;

typedef struct {
    roomtail_change change;
    int guards[2]; /* the places of those compared, in the estimate of before and of after */
    double goodput_mbps[2]; /* there, for one and the same client */
    roomtail_difference goodput_ratio, sir_db, tau_r_ns;
    bool by_rooms; /* the reverberation times are the rooms', and not the link's */
    char text[400];
    uint64_t reserved[16];
} roomtail_comparison;

/* Each side is taken at its guard in use. A calibration that both share cancels. The rooms are
 * those of the estimates' channels, and either may be NULL. */
ROOMTAIL_API roomtail_comparison roomtail_compare(const roomtail_estimate *before,
                                                  const roomtail_estimate *after,
                                                  const roomtail_room_estimate *room_before,
                                                  const roomtail_room_estimate *room_after);

/* The `comparison` message without its envelope, for roomtail_formatter_adopt. The caller frees it.
 * `spot` may be NULL. NULL if out of memory. */
ROOMTAIL_API char *roomtail_comparison_json(const roomtail_comparison *comparison,
                                            const char *label, const char *against,
                                            const char *spot);

/* "unsure", "same", "better" or "worse". */
ROOMTAIL_API const char *roomtail_change_name(roomtail_change change);

ROOMTAIL_END_DECLS
#endif
