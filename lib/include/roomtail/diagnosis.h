/* Checks of the drivers, the host and the radio, each with its cure. This is `roomtail doctor`. */
#ifndef ROOMTAIL_DIAGNOSIS_H
#define ROOMTAIL_DIAGNOSIS_H

#include <roomtail/usrp.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_CHECK_FIGURES 8

typedef enum {
    ROOMTAIL_CHECK_SKIPPED, /* it does not apply, or an earlier failure prevents it */
    ROOMTAIL_CHECK_PASSED,
    ROOMTAIL_CHECK_WARNED, /* a measurement will run, but less well */
    ROOMTAIL_CHECK_FAILED,
} roomtail_check_outcome;

/* It names no network, transmitter, host or user. The texts may hold any bytes that a driver gave,
 * so pass them through roomtail_text_printable. */
typedef struct {
    const char *name; /* stable, for programs: "usb" */
    roomtail_check_outcome outcome;
    char text[2048];
    char cure[1024]; /* empty unless it warned or failed */
    int figure_count;
    struct {
        const char *name; /* with its unit: "noise_dbfs" */
        double value;
    } figures[ROOMTAIL_CHECK_FIGURES];
    uint64_t reserved[8];
} roomtail_check;

/* The check is borrowed for the length of the call. */
typedef void roomtail_check_callback(const roomtail_check *check, void *user);

/* Calls back with every check, in order, and streams for `duration_s`. With no arguments in the
 * settings, both drivers search; with no frequency, it takes channel 36, or else 6. A check that
 * fails is no failure of the call. */
ROOMTAIL_API roomtail_result roomtail_diagnose(const roomtail_usrp_settings *settings,
                                               double duration_s, roomtail_check_callback *on_check,
                                               void *user, roomtail_error *error);

/* The `check` message, as one line for the caller to free; NULL if out of memory. */
ROOMTAIL_API char *roomtail_check_format(const roomtail_check *check);

/* "skipped", "passed", "warned" or "failed". */
ROOMTAIL_API const char *roomtail_check_outcome_name(roomtail_check_outcome outcome);

ROOMTAIL_END_DECLS
#endif
