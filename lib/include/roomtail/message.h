/* Records as the JSON messages of docs/reference/messages.md. */
#ifndef ROOMTAIL_MESSAGE_H
#define ROOMTAIL_MESSAGE_H

#include <roomtail/error.h>
#include <roomtail/record.h>

ROOMTAIL_BEGIN_DECLS

typedef struct roomtail_formatter roomtail_formatter;

typedef struct {
    const char *topic; /* "roomtail.status", "roomtail.estimate.02:00:00:00:00:0a", ... */
    const char *json;  /* one line, with no newline */
} roomtail_message;

/* The sensor's name is copied. NULL stands for the host's name. */
ROOMTAIL_API roomtail_formatter *roomtail_formatter_create(const char *sensor,
                                                           roomtail_error *error);

/* Gives the record the next `seq`. The message is valid until the next call. */
ROOMTAIL_API roomtail_result roomtail_formatter_execute(roomtail_formatter *formatter,
                                                        const roomtail_record *record,
                                                        roomtail_message *message,
                                                        roomtail_error *error);
ROOMTAIL_API roomtail_result roomtail_formatter_execute_sized(
    roomtail_formatter *formatter, const roomtail_record *record, roomtail_message *message,
    roomtail_error *error, size_t frame_size, size_t estimate_size);
#define roomtail_formatter_execute(...) \
    roomtail_formatter_execute_sized(__VA_ARGS__, sizeof(roomtail_frame), sizeof(roomtail_estimate))

/* The same for a message that another formatter wrote: it gets this one's sensor and next `seq`. */
ROOMTAIL_API roomtail_result roomtail_formatter_adopt(roomtail_formatter *formatter,
                                                      const char *json, roomtail_message *message,
                                                      roomtail_error *error);

ROOMTAIL_API void roomtail_formatter_destroy(roomtail_formatter *formatter);

ROOMTAIL_END_DECLS
#endif
