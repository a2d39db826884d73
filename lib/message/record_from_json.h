/* The inverse of message.c, for estimates and statuses. */
#ifndef ROOMTAIL_MESSAGE_RECORD_FROM_JSON_H
#define ROOMTAIL_MESSAGE_RECORD_FROM_JSON_H

#include <jansson.h>

#include <roomtail/log.h>

/* A new reference, or NULL unless the text is a JSON object with a type and a schema. */
json_t *rt_message_load(const char *json);

/* As roomtail_message_parse. */
roomtail_result rt_message_read(const json_t *message, roomtail_record_callback *on_record,
                                void *user, roomtail_error *error);

#endif
