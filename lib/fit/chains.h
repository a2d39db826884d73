/* How access points spread a legacy preamble over their antennas. */
#ifndef ROOMTAIL_FIT_CHAINS_H
#define ROOMTAIL_FIT_CHAINS_H

enum {
    RT_MOST_CHAINS = 8,
    RT_PATTERNS = 10,
    RT_FAINT_FIRST_COPY = 2, /* the pattern of two chains whose shifted one is weak */
    RT_COMMON_PATTERNS = 6,  /* the rest have five to eight chains */
};

typedef struct {
    int count;
    double shift_ns[RT_MOST_CHAINS];
    double level_db, spread_db; /* of the further chains against the first; of each by itself */
    double penalty;             /* -2 ln of its prior odds against one chain */
} rt_pattern;

/* The first has one chain. */
extern const rt_pattern rt_patterns[RT_PATTERNS];

double rt_pattern_earliest_ns(const rt_pattern *pattern);

/* -2 ln of the odds against a mean cyclic shift, by what the symbols' boundaries show of it.
 * Clusters of echoes can give a profile the shape of chains, but not their shift. */
double rt_shift_penalty(double mean_shift_ns, double seen_ns, double error_ns);

#endif
