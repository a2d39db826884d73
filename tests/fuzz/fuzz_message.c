/* The input is a message that reaches the dashboard's subscriber. */
#include <string.h>

#include <roomtail/log.h>

#include "fuzz.h"

static bool is_plain(const char *text, size_t size)
{
    size_t length = strnlen(text, size);
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)text[i] < ' ')
            return false;
    return length < size;
}

#define PLAIN(text) is_plain(text, sizeof(text))

static void check(const roomtail_record *record, void *user)
{
    (void)user;
    for (int n = 0; record->estimate && n < record->estimate->doubt_count; n++) {
        roomtail_doubt_text doubt = roomtail_estimate_doubt(record->estimate, n);
        REQUIRE(n < ROOMTAIL_MAX_DOUBTS && PLAIN(doubt.words.code) && PLAIN(doubt.words.text));
    }
    for (int n = 0; record->status && n < record->status->warning_count; n++)
        REQUIRE(n < ROOMTAIL_MAX_WARNINGS && PLAIN(record->status->warnings[n].code));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    roomtail_envelope envelope;
    roomtail_message_parse_brief(data, size, &envelope, check, NULL, NULL);
    REQUIRE(PLAIN(envelope.sensor) && PLAIN(envelope.type));
    return 0;
}
