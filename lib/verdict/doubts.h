/* Doubts as messages tell of them. */
#ifndef ROOMTAIL_VERDICT_DOUBTS_H
#define ROOMTAIL_VERDICT_DOUBTS_H

#include <roomtail/estimate.h>

/* Its kind is ROOMTAIL_DOUBT_KINDS where this release could not word it again. */
roomtail_doubt rt_doubt_recognise(const roomtail_doubt_text *text, const float values[2]);

#endif
