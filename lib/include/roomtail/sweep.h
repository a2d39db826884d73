/* The paper's measurement (sections III to V): S21 at many antenna positions in, F_delay out.
 * docs/reference/sweep.md gives the method and each field's meaning. Powers in dB are path gains.
 */
#ifndef ROOMTAIL_SWEEP_H
#define ROOMTAIL_SWEEP_H

#include <roomtail/prediction.h>
#include <roomtail/trace.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SWEEP_LEVELS 25      /* of a distribution */
#define ROOMTAIL_SWEEP_CENTRES 81     /* of the moving window, at most */
#define ROOMTAIL_SWEEP_SEPARATIONS 20 /* 0 to 19 subcarriers, as in Figure 7 */
#define ROOMTAIL_SWEEP_TRACED 4       /* of those, 0, 5, 10 and 15 are followed over frequency */
#define ROOMTAIL_SWEEP_TRACED_STEP 5

typedef struct roomtail_sweep roomtail_sweep;

typedef struct {
    roomtail_link link;
    double window_hz; /* of the moving Hann window; NaN for 60% of the span, as in the paper */
    double gain_db;   /* of amplifiers and cables that are still in S21; it is taken out */
    uint64_t reserved[8];
} roomtail_sweep_settings;

/* Figures 4 to 7. A "packet" is one position at one centre of the window. */
typedef struct {
    struct { /* the SINR of (10) that this share of the packets falls below */
        double probability[ROOMTAIL_SWEEP_LEVELS];
        double exact_db[ROOMTAIL_SWEEP_LEVELS];
        double effective_db[ROOMTAIL_SWEEP_LEVELS];    /* with the mean F_delay */
        double decorrelated_db[ROOMTAIL_SWEEP_LEVELS]; /* with another packet's */
        double two_antennas_db[ROOMTAIL_SWEEP_LEVELS]; /* the better of two positions */
    } sinr;
    struct { /* the share of packets whose F_delay is over this multiple of its mean */
        double ratio[ROOMTAIL_SWEEP_LEVELS];
        double measured[ROOMTAIL_SWEEP_LEVELS], exponential[ROOMTAIL_SWEEP_LEVELS];
    } packets;
    struct {
        size_t count;
        double frequency_hz[ROOMTAIL_SWEEP_CENTRES], f_delay_db[ROOMTAIL_SWEEP_CENTRES];
        double corr_db[ROOMTAIL_SWEEP_CENTRES];
        double four_db[ROOMTAIL_SWEEP_TRACED][ROOMTAIL_SWEEP_CENTRES];
    } frequency;
    struct { /* <|y_Four|^2> by separation; the quadratic law is NaN at 0 */
        double samples_db[ROOMTAIL_SWEEP_SEPARATIONS], apdp_db[ROOMTAIL_SWEEP_SEPARATIONS];
        double analytical_db[ROOMTAIL_SWEEP_SEPARATIONS], quadratic_db[ROOMTAIL_SWEEP_SEPARATIONS];
    } spectrum;
} roomtail_sweep_evidence;

typedef struct {
    roomtail_guard guard;
    roomtail_interval fit_ns; /* the delays after tau_min that the regression took */
    roomtail_interval tau_r_ci_ns;
    double i_diff_hz;
    roomtail_interval i_diff_ci_hz;
    double samples_db, apdp_db, analytical_db; /* F_delay by (15), (16) to (18), and (21) */
    double outage_effective;                   /* guard.outage, with the mean F_delay */
    double outage_two_antennas;
    double two_antenna_gain_db; /* in the SINR that 10% of the packets fall below */
    bool has_evidence;          /* where the basis is measured, as are the first two methods */
    roomtail_sweep_evidence evidence;
    uint64_t reserved[8];
} roomtail_sweep_guard;

typedef struct {
    roomtail_sweep_settings settings; /* with the window as used */
    size_t positions, points;
    double start_hz, step_hz;
    double tau_min_ns; /* with any cable's delay, and modulo 1 / step_hz */
    double path_loss_db;
    struct { /* |c_APDP|^2 times the window's width, in dB over 1 Hz, by delay after tau_min */
        double start_ns, step_ns;
        double floor_db;       /* NaN if the profile does not reach it */
        double clear_until_ns; /* the last delay that stands clear of the floor */
        size_t count;
        const double *power_db;
    } apdp;
    roomtail_sweep_guard guards[ROOMTAIL_LINK_GUARDS];
    int warning_count;
    roomtail_warning warnings[ROOMTAIL_MAX_WARNINGS];
    uint64_t reserved[16];
} roomtail_sweep_result;

typedef void roomtail_progress_callback(double share_done, void *user);

ROOMTAIL_API void roomtail_sweep_defaults(roomtail_sweep_settings *settings);

ROOMTAIL_API roomtail_sweep *roomtail_sweep_create(const roomtail_sweep_settings *settings,
                                                   roomtail_error *error);

/* Copies one position's trace. Give neighbours in turn: the intervals allow for their likeness.
 * The name is for messages. A trace that is refused changes nothing. */
ROOMTAIL_API roomtail_result roomtail_sweep_add(roomtail_sweep *sweep, const roomtail_trace *trace,
                                                const char *name, roomtail_error *error);

/* The result is valid until the next call on the sweep; NULL on failure. `on_progress` may be NULL.
 */
ROOMTAIL_API const roomtail_sweep_result *
roomtail_sweep_execute(roomtail_sweep *sweep, roomtail_progress_callback *on_progress, void *user,
                       roomtail_error *error);

ROOMTAIL_API void roomtail_sweep_destroy(roomtail_sweep *sweep);

/* The `sweep` message, as one line to be freed by the caller; NULL if out of memory. */
ROOMTAIL_API char *roomtail_sweep_json(const roomtail_sweep_result *result, const char *sensor);

ROOMTAIL_END_DECLS
#endif
