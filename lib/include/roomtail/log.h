/* Records back from their messages: from one, or from a log that --json wrote. Figures are as the
 * messages round them. docs/reference/reports.md lists what a log may hold. */
#ifndef ROOMTAIL_LOG_H
#define ROOMTAIL_LOG_H

#include <roomtail/error.h>
#include <roomtail/record.h>

ROOMTAIL_BEGIN_DECLS

/* Calls back once for an estimate, a room or a status, and not at all for a message of another
 * type. */
ROOMTAIL_API roomtail_result roomtail_message_parse(const char *json,
                                                    roomtail_record_callback *on_record, void *user,
                                                    roomtail_error *error);

#define ROOMTAIL_SENSOR_TEXT (4 * 255 + 1) /* the longest name, with every byte escaped */

/* What every message starts with. Text that is absent is empty, and such a number is NaN. */
typedef struct {
    char type[32];
    char sensor[ROOMTAIL_SENSOR_TEXT];
    double schema, seq, stream_s;
    uint64_t reserved[8];
} roomtail_envelope;

/* The same for a subscriber to many sensors, for less work: an estimate's profile, echoes and
 * verdict's words stay unknown, and it may lack guards. The envelope is filled in before the
 * callback, and on failure as far as it could be read. On success, the bytes are known to be one
 * JSON object and nothing else. */
ROOMTAIL_API roomtail_result roomtail_message_parse_brief(const void *bytes, size_t size,
                                                          roomtail_envelope *envelope,
                                                          roomtail_record_callback *on_record,
                                                          void *user, roomtail_error *error);

typedef struct roomtail_log roomtail_log;

/* True for a regular file that has a message among its first lines, whatever its name. */
ROOMTAIL_API bool roomtail_log_recognise(const char *path);

/* Reads one run of one sensor: of the first sensor in the file, if `sensor` is NULL. */
ROOMTAIL_API roomtail_log *roomtail_log_create(const char *path, const char *sensor,
                                               roomtail_error *error);

/* Takes the next message, and calls back as roomtail_message_parse does. Returns ROOMTAIL_OK,
 * ROOMTAIL_END or a failure; a log without any such message fails at its end. */
ROOMTAIL_API roomtail_result roomtail_log_read(roomtail_log *log,
                                               roomtail_record_callback *on_record, void *user,
                                               roomtail_error *error);

/* The message last taken, as it stands in the file. Valid until the next read. */
ROOMTAIL_API const char *roomtail_log_json(const roomtail_log *log);

/* Whose messages are read. */
ROOMTAIL_API const char *roomtail_log_sensor(const roomtail_log *log);

/* After the end: the oldest unread remark for the user on what was left out or missing, or NULL. */
ROOMTAIL_API const char *roomtail_log_next_notice(roomtail_log *log);

ROOMTAIL_API void roomtail_log_destroy(roomtail_log *log);

ROOMTAIL_END_DECLS
#endif
