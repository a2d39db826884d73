/* The input is a message that reaches the dashboard's subscriber. */
#include <string.h>

#include "dashboard/message_parser.h"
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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static parsed_message got;
    if (message_parse(&got, data, size) != DROP_NONE)
        return 0;
    REQUIRE(PLAIN(got.sensor));
    if (got.type == PARSED_ESTIMATE)
        REQUIRE(PLAIN(got.estimate.transmitter) && PLAIN(got.estimate.ssid) &&
                PLAIN(got.estimate.state));
    if (got.type == PARSED_STATUS) {
        REQUIRE(got.status.warning_count >= 0 && got.status.warning_count <= ROOMTAIL_MAX_WARNINGS);
        for (int i = 0; i < got.status.warning_count; i++)
            REQUIRE(PLAIN(got.status.warnings[i]));
    }
    return 0;
}
