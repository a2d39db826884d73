/* How access points spread a legacy preamble over their antennas. */
#ifndef ROOMTAIL_TRACK_CHAINS_H
#define ROOMTAIL_TRACK_CHAINS_H

enum {
    RT_MOST_CHAINS = 8,
    RT_FREE_CHAINS = 3, /* whose power is fitted, beside the first; with more, all are equal */
    RT_PATTERNS = 10,
    RT_FAINT_FIRST_COPY = 2, /* the pattern of two chains whose shifted one is weak */
    RT_COMMON_PATTERNS = 6,  /* the rest have five to eight chains */
};

typedef struct {
    int count;
    double shift_ns[RT_MOST_CHAINS];
    double level_db, spread_db; /* what is expected of each chain, against the first */
    double lowest_db, highest_db;
    double penalty; /* -2 ln of its prior odds against one chain */
} rt_pattern;

/* The first has one chain. */
extern const rt_pattern rt_patterns[RT_PATTERNS];

double rt_pattern_earliest_ns(const rt_pattern *pattern);

#endif
