/* A room as a few numbers, and the covariance that a receiver would measure in it.
 *
 * The room has a direct path, single echoes, and a diffuse part. The logarithm of the diffuse power
 * is a broken line over delay, so one model holds an exponential, an early cluster, a power law and
 * a tail that ends; and it builds up over a rise time. In a free form the diffuse part is a row of
 * rays of any power, and the line is only their prior mean. Each transmit chain sends a shifted
 * copy through the room. The copies add as powers, but for the direct path, of which one part keeps
 * its phases from chain to chain and adds as fields. Powers are shares of the received signal.
 * docs/background/method.md has the equations. */
#ifndef ROOMTAIL_FIT_ROOM_MODEL_H
#define ROOMTAIL_FIT_ROOM_MODEL_H

#include "looks/alignment.h"

/* A cable through two radios looks like a room of 30 ns. */
#define RT_LEAST_DECAY_NS 40.0

/* From here on, a tail wraps round the profile and outlasts the L-LTF's guard. */
#define RT_LONGEST_MEASURED_NS 500.0

/* The rays of a free form lie this far apart, from this far after the onset. That is about half of
 * what the band resolves. */
#define RT_RAY_NS 35.0

/* The broken line ends no flatter than this. */
#define RT_LONGEST_DECAY_NS 3000.0

enum {
    RT_MOST_CHAINS = 8,
    RT_CSD_TABLES = 10,
    RT_COMMON_CSD_TABLES = 6, /* the rest have five to eight chains */
    RT_MODEL_ECHOES = 5,
    RT_EARLY_KNOTS = 4, /* up to the end of the walls' first reflections */
    RT_MOST_KNOTS = 11,
    RT_MOST_RAYS = 82, /* of a free form: as far as the profile reaches */
};

enum {
    RT_ONSET,  /* ns: the first arrival of the first chain */
    RT_FLOOR,  /* ln of the white noise */
    RT_DIRECT, /* ln of the direct power that adds as powers */
    RT_RISE,   /* ln of ns */
    RT_GROWTH, /* ln of the ns by which the decay time grows in each ns: see below */
    RT_KNOT,   /* ln of the diffuse power per ns, at each knot */
    RT_SHARE = RT_KNOT + RT_MOST_KNOTS,       /* ln of each further chain's power over the first */
    RT_FIELD = RT_SHARE + RT_MOST_CHAINS - 1, /* I and Q of each chain's direct path */
    RT_ECHO = RT_FIELD + 2 * RT_MOST_CHAINS,  /* pairs of ln of a power, and ns after the onset */
    RT_RAY = RT_ECHO + 2 * RT_MODEL_ECHOES,   /* ln of the power at each delay of a free form */
    RT_PARAMETERS = RT_RAY + RT_MOST_RAYS,
};

/* How an access point spreads a legacy preamble over its antennas: its cyclic shifts (CSD). */
typedef struct {
    int count;
    double shift_ns[RT_MOST_CHAINS];
    double level_db, spread_db; /* of the further chains against the first; of each by itself */
    double penalty;             /* -2 ln of its prior odds against one chain */
} rt_csd_table;

/* The first has one chain. */
extern const rt_csd_table rt_csd_tables[RT_CSD_TABLES];

double rt_csd_earliest_ns(const rt_csd_table *csd);

/* A path that comes after a guard misses part of the window, and is weaker in the estimates. */
typedef struct {
    double training_reach_ns, data_reach_ns; /* in the profile */
    double data_share, tapered_share;
} rt_windows;

typedef struct {
    double p[RT_PARAMETERS];
    const rt_csd_table *csd;
    int knot_count, echo_count;
    int ray_count;                 /* 0 for a smooth tail */
    double knot_ns[RT_MOST_KNOTS]; /* after the onset */
    rt_windows windows;
} rt_model;

/* The share of a path's power that the estimates keep, at a delay in the profile. Echoes' powers
 * are as seen, and the diffuse part's as it is. */
double rt_window_gain(const rt_windows *windows, double delay_ns);

bool rt_model_has(const rt_model *model, int parameter);

/* They sum to 1. */
void rt_model_shares(const rt_model *model, double shares[RT_MOST_CHAINS]);

/* The chains' mean shift, each weighed by what it adds to a tail with this decay time. */
double rt_model_mean_shift_ns(const rt_model *model, double decay_ns);

/* The chains' copies of a single echo add as fields. By what share their phases move its power over
 * the whole band, as a standard deviation. */
double rt_copies_error(const rt_model *model);

/* As it is in the room. */
double rt_model_echo_power(const rt_model *model, int echo);

double rt_model_rise_ns(const rt_model *model);
double rt_model_growth(const rt_model *model);

double complex rt_model_field(const rt_model *model, int chain);

/* The broken line, at a delay after the onset. Real tails flatten, so past its last knot
 * it goes on as the power law whose decay time grows by rt_model_growth. */
double rt_model_log_density(const rt_model *model, double delay_ns);

/* Lays the knots out for a tail that shows up to `end_ns` after the onset, along the old line. */
void rt_model_set_knots(rt_model *model, double end_ns);

static inline double rt_ray_ns(int ray)
{
    return (ray + 1) * RT_RAY_NS;
}

/* With `derivatives`, also those of the lags by each parameter that it has, but for the fields. */
void rt_model_evaluate(const rt_model *model, rt_model_covariance *expected,
                       double complex derivatives[RT_PARAMETERS][RT_BINS]);

#endif
