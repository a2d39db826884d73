/* The input is a recording whose name ends in ENDING. A small SigMF dataset lies beside it. */
#include <string.h>
#include <unistd.h>

#include <roomtail/playback.h>

#include "fuzz.h"
#include "recording/formats/input.h"

#define DECODED (strstr("iq.tar mat csv iqw", ENDING) != NULL || packed)

static bool packed;

static char folder[] = "/dev/shm/roomtail-fuzz-XXXXXX", path[64], dataset[64];

static void save(const char *name, const void *bytes, size_t size)
{
    FILE *file = fopen(name, "wb");
    REQUIRE(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

static void tidy_up(void)
{
    unlink(path);
    unlink(dataset);
    rmdir(folder);
}

static void set_up(void)
{
    uint8_t bytes[1001];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(37 * i);
    REQUIRE(mkdtemp(folder) != NULL);
    snprintf(path, sizeof path, "%s/a." ENDING, folder);
    snprintf(dataset, sizeof dataset, "%s/a.sigmf-data", folder);
    save(dataset, bytes, sizeof bytes);
    atexit(tidy_up);
}

static void read_through(roomtail_source *source)
{
    static uint8_t copy[1 << 20];
    const roomtail_source_info *info = roomtail_source_get_info(source);
    REQUIRE(info->rate_hz >= ROOMTAIL_MIN_RATE_HZ && info->rate_hz <= ROOMTAIL_MAX_INPUT_RATE_HZ);
    roomtail_monitor_settings recalled;
    roomtail_monitor_defaults(&recalled);
    roomtail_playback_recall(source, &recalled);
    REQUIRE(recalled.channel_count >= 1 && recalled.channel_count <= ROOMTAIL_MAX_CHANNELS);

    roomtail_buffer buffer;
    roomtail_result result = ROOMTAIL_OK;
    uint64_t end = 0, total = 0;
    while ((result = roomtail_source_read(source, &buffer, NULL)) == ROOMTAIL_OK) {
        REQUIRE(buffer.count > 0 && buffer.index >= end && buffer.lost <= buffer.index - end);
        REQUIRE(buffer.epoch_ns >= 0);
        memcpy(copy, buffer.samples, buffer.count * (buffer.format == ROOMTAIL_CI16 ? 4 : 8));
        end = buffer.index + buffer.count;
        total += buffer.count;
    }
    /* Text and packed samples show their length, and their faults, only as they are read. */
    REQUIRE(result == ROOMTAIL_END
                ? total == info->total_samples || (DECODED && !info->total_samples)
                : DECODED);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!path[0])
        set_up();
    save(path, data, size);
    packed = rt_is_packed(data, size);
    for (int with_flags = 0; with_flags < 2; with_flags++) {
        roomtail_playback_settings settings;
        roomtail_playback_defaults(&settings);
        if (with_flags) {
            settings.rate_hz = 20e6;
            settings.frequency_hz = 5.18e9;
            settings.format = size % 4 == 3 ? "ci8" : NULL;
            settings.channel = size % 3 == 2;
            settings.swap_iq = size % 2;
            settings.start_s = size % 5 == 1 ? 1e-6 : 0;
            settings.skip_bytes = size % 7 == 1 ? 3 : 0;
            settings.bits = size % 13 == 1 ? 12 : 0;
            settings.channel_count = size % 11 == 1 ? 2 : 0;
        }
        roomtail_error error = {0};
        roomtail_source *source = roomtail_playback_create(path, &settings, &error);
        REQUIRE(source || (error.result > ROOMTAIL_AGAIN && error.message[0]));
        if (source)
            read_through(source);
        roomtail_source_destroy(source);
    }
    return 0;
}
