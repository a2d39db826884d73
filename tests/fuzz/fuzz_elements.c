/* The input is a beacon's elements. What they give goes on into a verdict and a message. */
#include <string.h>

#include <jansson.h>

#include <roomtail/message.h>
#include <roomtail/tracker.h>

#include "fuzz.h"
#include "mac/elements.h"

static roomtail_tracker *tracker;
static roomtail_formatter *formatter;

static void on_estimate(const roomtail_estimate *estimate, void *user)
{
    (void)user;
    roomtail_record record = {.estimate = estimate, .hosted = roomtail_tracker_get_hosted(tracker)};
    roomtail_message message;
    REQUIRE(roomtail_formatter_execute(formatter, &record, &message, NULL) == ROOMTAIL_OK);
    json_t *parsed = json_loads(message.json, 0, NULL);
    REQUIRE(parsed != NULL);
    json_decref(parsed);
    for (const char *at = estimate->verdict.text; *at; at++)
        REQUIRE((unsigned char)*at >= ' ' && *at != 0x7f);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!tracker) {
        roomtail_tracker_settings settings;
        roomtail_tracker_defaults(&settings);
        tracker = roomtail_tracker_create(&settings, on_estimate, NULL, NULL);
        formatter = roomtail_formatter_create("fuzz", NULL);
    }
    roomtail_frame frame = {.has_transmitter = true,
                            .transmitter = {2, 0, 0, 0, 0, 0xfe},
                            .flaw = ROOMTAIL_FLAW_CLIPPED};
    roomtail_hosted hosted;
    frame.ssid_length = rt_elements_ssid(data, size, frame.ssid);
    rt_elements_read(data, size, frame.transmitter, &frame.network, &frame.features, &hosted);

    const roomtail_network *network = &frame.network;
    REQUIRE(frame.ssid_length >= -1 && frame.ssid_length <= ROOMTAIL_SSID_MAX);
    REQUIRE(network->standard >= ROOMTAIL_STANDARD_A && network->standard <= ROOMTAIL_STANDARD_BE);
    REQUIRE(network->width_mhz >= 20 && 320 % network->width_mhz == 0);
    REQUIRE(network->top_mcs <= 13 && network->streams <= 8);
    REQUIRE(hosted.count == network->hosted_count && hosted.count <= ROOMTAIL_MAX_HOSTED);
    for (const roomtail_hosted_network *each = hosted.networks;
         each < hosted.networks + hosted.count; each++) {
        REQUIRE(each->ssid_length >= -1 && each->ssid_length <= ROOMTAIL_SSID_MAX);
        REQUIRE(memcmp(each->bssid, frame.transmitter, 5) == 0 &&
                each->bssid[5] != frame.transmitter[5]);
    }
    roomtail_tracker_add(tracker, &frame);
    roomtail_tracker_add_hosted(tracker, &frame, &hosted);
    roomtail_tracker_finish(tracker, 0);
    return 0;
}
