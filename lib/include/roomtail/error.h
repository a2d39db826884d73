/* How calls fail. */
#ifndef ROOMTAIL_ERROR_H
#define ROOMTAIL_ERROR_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

typedef enum {
    ROOMTAIL_OK = 0,
    ROOMTAIL_END,         /* the stream is over; not a failure */
    ROOMTAIL_AGAIN,       /* nothing yet, call again; not a failure */
    ROOMTAIL_BAD_SETTING, /* the caller asked for something impossible, or left something out */
    ROOMTAIL_BAD_INPUT,   /* a file or message is not what it claims to be */
    ROOMTAIL_IO_ERROR,
    ROOMTAIL_DEVICE_ERROR,
    ROOMTAIL_NO_MEMORY,
    ROOMTAIL_UNSUPPORTED, /* this build lacks the feature */
} roomtail_result;

/* Written only on failure. Every function that takes one also accepts NULL. */
typedef struct {
    roomtail_result result;
    char message[1020]; /* names the cause, and the way out */
} roomtail_error;

ROOMTAIL_END_DECLS
#endif
