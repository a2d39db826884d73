/* roomtail dashboard: the page and /metrics, for any number of sensors. */
#include <stdlib.h>
#include <string.h>

#include <roomtail/publisher.h>

#include "dashboard/expected.h"
#include "dashboard/server.h"
#include "dashboard/subscriber.h"
#include "interrupt.h"

typedef struct {
    subscriber_settings links;
    const char *http, *key;
    text_list names, allow;
    double lost_after_s;
} settings;

#define AT(field) offsetof(settings, field)

static const option sensor_options[] = {
    {"subscribe", OPTION_LIST, AT(links.connect), "ENDPOINT...",
     "Connect to sensors that --publish there (default " ROOMTAIL_DEFAULT_ENDPOINT ")", 0, 0},
    {"listen", OPTION_LIST, AT(links.listen), "ENDPOINT",
     "Bind, for sensors that --publish-to it; may be repeated", 0, 0},
    {"lost-after", OPTION_NUMBER, AT(lost_after_s), "SECONDS",
     "The silence after which a sensor is lost (default 5, or three of its intervals)", 0.1, 1e6},
    {"key", OPTION_TEXT, AT(key), "FILE",
     "The dashboard's secret key, from `roomtail keygen`. Encrypts every link", 0, 0},
    {"allow", OPTION_LIST, AT(allow), "FILE",
     "Public keys of the sensors to let in; may be repeated", 0, 0},
    {0},
};

static const option page_options[] = {
    {"http", OPTION_TEXT, AT(http), "HOST:PORT", "Where to serve (default " ADDRESS_DEFAULT ")", 0,
     0},
    {"http-name", OPTION_LIST, AT(names), "NAME", HTTP_NAME_HELP, 0, 0},
    {0},
};

static bool read_keys(settings *given, roomtail_error *error)
{
    if (!given->key != !given->allow.count) {
        fail(error, ROOMTAIL_BAD_SETTING,
             "--key and --allow go together: the dashboard's secret key, and its sensors' public "
             "ones");
        return false;
    }
    for (int i = 0; i < given->allow.count; i++)
        if (!keys_read_list(given->allow.items[i], &given->links.allowed, error))
            return false;
    return !given->key || keys_read_secret(given->key, &given->links.secret, error);
}

static void greet(const settings *given, const http_server *page)
{
    for (int i = 0; i < given->links.listen.count; i++) {
        const char *endpoint = given->links.listen.items[i];
        if (!given->key && strncmp(endpoint, "tcp://", 6) == 0 && !strstr(endpoint, "//127."))
            say("anyone who can reach %s can send to it; --key and --allow prevent that", endpoint);
    }
    say("%s", dashboard_greeting(page));
    if (http_server_token(page)[0])
        say("to forget a sensor, first open the page with ?token=%s", http_server_token(page));
}

static bool serve(const settings *given, roomtail_error *error)
{
    interrupt_catch();
    roster *site = roster_create(given->lost_after_s);
    if (!site)
        fail(error, ROOMTAIL_NO_MEMORY, "out of memory");
    subscriber *feed = site ? subscriber_create(&given->links, site, error) : NULL;
    expected_sensors expected = {0};
    if (feed)
        expected_load(&expected, site);
    http_server *page = feed ? dashboard_serve(site, given->http, &given->names, error) : NULL;
    bool started = page != NULL;
    if (started)
        greet(given, page);
    while (started && !interrupted()) {
        subscriber_poll(feed);
        expected_update(&expected, site);
    }
    http_server_destroy(page);
    if (started)
        expected_update(&expected, site);
    subscriber_destroy(feed);
    roster_destroy(site);
    return started;
}

static int run(const command *self, int argc, char **argv)
{
    settings given = {.http = ADDRESS_DEFAULT, .lost_after_s = ROSTER_LOST_AFTER_S};
    const option_group groups[] = {
        {"Sensors", sensor_options, &given}, {"Page", page_options, &given}, {0}};
    int count = 0, status = options_parse(self, groups, argc, argv, 0, argc, &count);
    if (status != OPTIONS_GO_ON)
        return status;

    text_list *connect = &given.links.connect;
    if (connect->count + count > ROSTER_SENSORS) {
        say("one dashboard takes %d sensors at most", ROSTER_SENSORS);
        return EXIT_USAGE;
    }
    for (int i = 0; i < count; i++)
        connect->items[connect->count++] = argv[i];
    if (connect->count + given.links.listen.count == 0)
        connect->items[connect->count++] = ROOMTAIL_DEFAULT_ENDPOINT;

    roomtail_error error;
    status = read_keys(&given, &error) && serve(&given, &error) ? EXIT_SUCCESS : exit_for(&error);
    free(given.links.allowed.keys);
    return status;
}

const command command_dashboard = {
    .name = "dashboard",
    .summary = "Serve a live page and Prometheus metrics for any number of sensors",
    .details =
        "  roomtail dashboard                  for `roomtail live` or `demo` on this host\n"
        "  roomtail dashboard --subscribe tcp://hall:5570 tcp://lab:5570\n"
        "  roomtail dashboard --listen tcp://0.0.0.0:5571 --key site.key --allow sensors.pub",
    .rank = 60,
    .run = run,
};
