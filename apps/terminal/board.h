/* The latest of what a session has said, kept for drawing. */
#ifndef APPS_TERMINAL_BOARD_H
#define APPS_TERMINAL_BOARD_H

#include <roomtail/monitor.h>

#include "estimates.h"
#include "screen.h"

enum {
    BOARD_TRANSMITTERS = 2 * ROOMTAIL_MAX_TRANSMITTERS, /* then the least heard makes room */
    BOARD_NOTICES = 32,                                 /* then the oldest */
    BOARD_NOTICE_SIZE = 1024,
};

/* Of a simulated room, to show beside what is measured. */
typedef struct view_truth {
    double tau_r_ns;
    double sir_db[ROOMTAIL_GUARDS], l_delay_db[ROOMTAIL_GUARDS];
} view_truth;

typedef struct {
    const char *command, *source;
    const view_truth *truth; /* or NULL */
    bool ended, has_keys;
    bool has_choice;
    roomtail_estimate choice; /* of the transmitter that the user picked */
    double share_done;

    int status_count;
    roomtail_status statuses[ROOMTAIL_MAX_CHANNELS];
    int room_count;
    roomtail_room_estimate rooms[ROOMTAIL_MAX_CHANNELS];
    int estimate_count;
    roomtail_estimate estimates[BOARD_TRANSMITTERS]; /* the best first */
    unsigned notice_count;
    char notices[BOARD_NOTICES][BOARD_NOTICE_SIZE];
} board;

/* The place of this estimate's transmitter, or of this status's channel; all zeros if it is new. */
roomtail_estimate *board_estimate_for(board *self, const roomtail_estimate *estimate);
roomtail_status *board_status_for(board *self, const roomtail_status *status);

/* Drops transmitters that are no longer reported, and orders the rest. */
void board_tidy(board *self);

/* The place of the one to show in full: the user's choice, or else the first. */
int board_shown(const board *self);

/* Chooses the one this many places on. */
void board_choose(board *self, int step);

/* Fills a terminal, with as much detail as fits. */
void board_draw_live(const board *self, screen *out);

/* The result, to stay in the scrollback or in a log. */
void board_draw_final(const board *self, screen *out);

#endif
