/* The input is a NumPy file of channel estimates: rows, or an array. Its first frames are measured.
 */
#include <sys/mman.h>
#include <unistd.h>

#include <roomtail/csi.h>
#include <roomtail/message.h>

#include "fuzz.h"

static void format(const roomtail_record *record, void *formatter)
{
    roomtail_message message;
    REQUIRE(roomtail_formatter_execute(formatter, record, &message, NULL) == ROOMTAIL_OK);
}

static void measure(roomtail_source *source, const roomtail_monitor_settings *settings, bool fit)
{
    roomtail_formatter *formatter = roomtail_formatter_create("fuzz", NULL);
    roomtail_monitor *monitor = roomtail_monitor_create(settings, format, formatter, NULL);
    roomtail_buffer buffer;
    uint64_t index = 0;
    for (int n = 0; monitor && n < 4 && roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK;
         n++) {
        REQUIRE(buffer.count == 0 && buffer.index >= index);
        index = buffer.index;
        roomtail_monitor_execute(monitor, &buffer);
        roomtail_csi_feed(source, monitor);
    }
    if (monitor && fit)
        roomtail_monitor_finish(monitor);
    roomtail_monitor_destroy(monitor);
    roomtail_formatter_destroy(formatter);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const lists[] = {NULL, "-28..-1,1..28", "0..55", "-56..-1"};
    char path[64];
    int file = memfd_create("csi", 0);
    REQUIRE(file >= 0 && write(file, data, size) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    roomtail_csi_settings settings;
    roomtail_monitor_settings monitor;
    roomtail_csi_defaults(&settings);
    roomtail_monitor_defaults(&monitor);
    settings.subcarriers = lists[roomtail_csi_recognise(path) ? 0 : 1 + size % 3];
    settings.spacing_hz *= size % 5 == 1 ? 4 : 1;
    roomtail_error error = {0};
    roomtail_source *source = roomtail_csi_create(path, &settings, &monitor, &error);
    REQUIRE(source || (error.result > ROOMTAIL_AGAIN && error.message[0]));
    if (source)
        measure(source, &monitor, size % 32 == 1); /* a fit takes as long as many readings */
    roomtail_source_destroy(source);
    close(file);
    return 0;
}
