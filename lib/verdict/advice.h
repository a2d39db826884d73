/* An estimate in plain words, with the remedies of the paper's section V. */
#ifndef ROOMTAIL_VERDICT_ADVICE_H
#define ROOMTAIL_VERDICT_ADVICE_H

#include <roomtail/estimate.h>

/* Fills in the verdict from the rest. Every claim holds over the whole of its interval. */
void rt_give_verdict(roomtail_estimate *estimate);

#endif
