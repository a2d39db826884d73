/* --publish and --publish-to: every message to ZeroMQ subscribers. */
#include <math.h>
#include <string.h>

#include <roomtail/publisher.h>

#include "dashboard/keys.h"
#include "interrupt.h"
#include "session/output.h"

/* A listener that is already up subscribes within milliseconds; this allows for a slow link. */
static const double CONNECT_WAIT_S = 2;

static const double MOMENT_S = 0.5;

typedef struct {
    text_list bind, connect;
    double wait_s;
    const char *key, *dashboard_key;
} publish_flags;

static publish_flags flags = {.wait_s = NAN};

typedef struct {
    const output_context *context;
    bool failed, told_of_refusal, told_of_overflow;
    bool waited, in_vain; /* for room for the finals */
} publishing;

static publishing run;

#define AT(field) OPTION_AT(publish_flags, field)

static const option options[] = {
    {"publish", AT(bind), "ENDPOINT",
     "Bind a ZeroMQ PUB socket, or `none` (default for live and demo: " ROOMTAIL_DEFAULT_ENDPOINT
     ")"},
    {"publish-to", AT(connect), "ENDPOINT",
     "Connect it to a listening subscriber, such as a dashboard. Both flags may be repeated"},
    {"publish-wait", AT(wait_s), "SECONDS",
     "Wait this long at most for a subscriber before starting, so that it misses nothing", 0, 1e6},
    {"key", AT(key), "FILE",
     "This sensor's secret key, from `roomtail keygen`. Encrypts all that is published"},
    {"dashboard-key", AT(dashboard_key), "FILE",
     "The public key of the dashboard, which alone can then read it"},
    {0},
};

static bool is_off(const char *endpoint)
{
    return strcmp(endpoint, "none") == 0;
}

static roomtail_result use_keys(roomtail_publisher *publisher, roomtail_error *error)
{
    curve_key own, dashboard;
    if (!flags.key && !flags.dashboard_key)
        return ROOMTAIL_OK;
    if (!flags.key || !flags.dashboard_key)
        return fail(error, ROOMTAIL_BAD_SETTING, "--key and --dashboard-key go together");
    if (!keys_read_secret(flags.key, &own, error) ||
        !keys_read_public(flags.dashboard_key, &dashboard, error))
        return error->result;
    return roomtail_publisher_encrypt(publisher, own.text, dashboard.text, error);
}

static roomtail_result attach(roomtail_publisher *publisher, roomtail_error *error)
{
    roomtail_result result = ROOMTAIL_OK;
    for (int i = 0; i < flags.bind.count && result == ROOMTAIL_OK; i++)
        if (!is_off(flags.bind.items[i]))
            result = roomtail_publisher_bind(publisher, flags.bind.items[i], error);
    for (int i = 0; i < flags.connect.count && result == ROOMTAIL_OK; i++)
        result = roomtail_publisher_connect(publisher, flags.connect.items[i], error);
    return result;
}

static void await_subscriber(const output_context *context, roomtail_publisher *publisher)
{
    double usual_s = flags.connect.count && !context->source->real_time ? CONNECT_WAIT_S : 0;
    double wait_s = isnan(flags.wait_s) ? usual_s : flags.wait_s, start_s = wall_s();
    while (wait_s > 0 && !roomtail_publisher_wait(publisher, 0.1) && !interrupted())
        if (wall_s() - start_s > wait_s) {
            session_notice(context->session, "no subscriber after %g s; starting without", wait_s);
            break;
        }
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    int named = flags.bind.count + flags.connect.count;
    if (named == 0 ? !context->options->publish_by_default
                   : named == 1 && flags.bind.count == 1 && is_off(flags.bind.items[0]))
        return ROOMTAIL_OK;

    run = (publishing){.context = context};
    roomtail_publisher_settings settings;
    roomtail_publisher_defaults(&settings);
    *state = roomtail_publisher_create(&settings, error);
    if (!*state || use_keys(*state, error) != ROOMTAIL_OK)
        return error->result;
    /* A port that the user never asked for is no reason to refuse the measurement. */
    if (named == 0 && roomtail_publisher_bind(*state, ROOMTAIL_DEFAULT_ENDPOINT, error))
        session_notice(context->session, "%s with --publish. Going on unpublished", error->message);
    roomtail_result result = attach(*state, error);
    if (result == ROOMTAIL_OK)
        await_subscriber(context, *state);
    return result;
}

static bool flush(roomtail_publisher *publisher)
{
    return roomtail_publisher_flush(publisher, ROOMTAIL_FLUSH_PATIENCE_S, ROOMTAIL_FLUSH_MOST_S);
}

static void publish(void *state, const roomtail_record *record, const roomtail_message *message)
{
    /* A subscriber whose queue is full would miss the finals. A radio's stream cannot wait. */
    bool final =
        record->estimate ? record->estimate->final : record->status && record->status->final;
    if (final && !run.waited && roomtail_publisher_overflowed(state) &&
        (!run.context->source->real_time || session_is_ending(run.context->session)))
        run.in_vain = run.in_vain || !flush(state);
    run.waited = final && roomtail_publisher_overflowed(state);
    roomtail_error error;
    if (message && !run.failed)
        run.failed = !session_settle(run.context->session,
                                     roomtail_publisher_send(state, message, &error), &error);
}

static void watch_subscribers(void *state, double share_done)
{
    (void)share_done;
    if (!run.told_of_refusal && roomtail_publisher_refusals(state)) {
        session_notice(run.context->session,
                       "the subscriber refuses this sensor, which keeps trying; "
                       "check --key and --dashboard-key here, and --allow there");
        run.told_of_refusal = true;
    }
    if (!run.told_of_overflow && roomtail_publisher_overflowed(state)) {
        session_notice(run.context->session,
                       "a subscriber is too slow, and has lost messages; its `seq` shows which");
        run.told_of_overflow = true;
    }
}

/* The wait comes after the other outputs have shown and saved their results. */
static void destroy(void *state)
{
    watch_subscribers(state, 1);
    /* One that has had its time gets only a moment, in which the others take their finals. */
    if (!(run.in_vain ? roomtail_publisher_flush(state, MOMENT_S, MOMENT_S) : flush(state)))
        session_notice(run.context->session,
                       "a subscriber was too slow or is gone, and lost the end of the stream");
    roomtail_publisher_destroy(state);
}

const output output_publish = {.group = {"Publishing", options, &flags},
                               .create = create,
                               .record = publish,
                               .progress = watch_subscribers,
                               .destroy = destroy};
