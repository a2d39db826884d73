/* The input is a log of --json. Whatever is read from it can be written as a message again. */
#include <sys/mman.h>
#include <unistd.h>

#include <roomtail/log.h>
#include <roomtail/message.h>

#include "fuzz.h"

static void write_again(const roomtail_record *record, void *formatter)
{
    roomtail_message message;
    REQUIRE(record->epoch_ns >= 0);
    REQUIRE(roomtail_formatter_execute(formatter, record, &message, NULL) == ROOMTAIL_OK);
    REQUIRE(roomtail_message_parse(message.json, NULL, NULL, NULL) == ROOMTAIL_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    int file = memfd_create("log", 0);
    REQUIRE(write(file, data, size) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    roomtail_error error = {0};
    roomtail_formatter *formatter = roomtail_formatter_create("fuzz", NULL);
    roomtail_log *log = roomtail_log_create(path, NULL, &error);
    roomtail_result result = log ? ROOMTAIL_OK : error.result;
    while (result == ROOMTAIL_OK)
        result = roomtail_log_read(log, write_again, formatter, &error);
    REQUIRE(result == ROOMTAIL_END ? roomtail_log_sensor(log)[0] : error.message[0]);
    roomtail_log_destroy(log);
    roomtail_formatter_destroy(formatter);
    close(file);
    return 0;
}
