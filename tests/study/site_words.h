/* How the studies name a simulated site, and learn its truth. */
#ifndef TESTS_STUDY_SITE_WORDS_H
#define TESTS_STUDY_SITE_WORDS_H

#include "support/scene.h"

/* From NAME=NUMBER words, which it cuts up; see `fields`. Exits on any other word. */
roomtail_sim_settings site_of(char *words);

/* As the JSON member "truth". A true tau_r of 0 is none, and an SIR of 1000 has no limit. */
void print_truth(const roomtail_sim_settings *scene);

#endif
