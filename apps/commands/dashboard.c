/* roomtail dashboard: the page and /metrics, for any number of sensors. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <zlib.h>

#include <roomtail/calibration.h>
#include <roomtail/publisher.h>

#include "dashboard/server.h"
#include "dashboard/subscriber.h"
#include "files.h"
#include "interrupt.h"

typedef struct {
    subscriber_settings links;
    const char *http, *key;
    text_list names, allow;
    double lost_after_s;
} settings;

#define AT(field) OPTION_AT(settings, field)

static const option sensor_options[] = {
    {"subscribe", AT(links.connect), "ENDPOINT...",
     "Connect to sensors that --publish there (default " ROOMTAIL_DEFAULT_ENDPOINT ")"},
    {"listen", AT(links.listen), "ENDPOINT",
     "Bind, for sensors that --publish-to it; may be repeated"},
    {"lost-after", AT(lost_after_s), "SECONDS",
     "The silence after which a sensor is lost (default 5, or three of its intervals)", 0.1, 1e6},
    {"key", AT(key), "FILE",
     "The dashboard's secret key, from `roomtail keygen`. Encrypts every link"},
    {"allow", AT(allow), "FILE", "Public keys of the sensors to let in; may be repeated"},
    {0},
};

static const option page_options[] = {
    {"http", AT(http), "HOST:PORT", "Where to serve (default " ADDRESS_DEFAULT ")"},
    {"http-name", AT(names), "NAME", HTTP_NAME_HELP},
    {0},
};

static bool read_keys(settings *given, roomtail_error *error)
{
    if (!given->key != !given->allow.count)
        return fails(
            error, ROOMTAIL_BAD_SETTING,
            "--key and --allow go together: the dashboard's secret key, and its sensors' public "
            "ones");
    for (int i = 0; i < given->allow.count; i++)
        if (!keys_read_list(given->allow.items[i], &given->links.allowed, error))
            return false;
    return !given->key || keys_read_secret(given->key, &given->links.secret, error);
}

enum {
    FORMAT_VERSION = 1,
};

/* The names of the sensors are kept on disk, so that one that is down is still missed after a
 * restart. Each set of endpoints has its own file. */
typedef struct {
    char path[ROOMTAIL_PATH_TEXT]; /* empty if nothing can be kept */
    uint64_t changes;              /* the roster's, when it was saved */
} expected_sensors;

/* Enters them in a roster that has its links. A file that cannot be read is named, and left. */
static void expected_load(expected_sensors *self, roster *site)
{
    uint32_t sum = 0; /* the same in any order */
    for (const roster_link *each = site->links; each < site->links + site->link_count; each++)
        sum += crc32_z(0, (const Bytef *)each->endpoint, strlen(each->endpoint));
    if (!roomtail_data_locate(self->path, phrase_of("dashboard-%08x.json", sum).text))
        say("without HOME or XDG_DATA_HOME, a restart forgets the sensors that are down");
    if (access(self->path, F_OK) != 0)
        return;

    json_t *file = json_load_file(self->path, 0, NULL), *names = NULL;
    int version = 0;
    if (json_unpack(file, "{si so}", "version", &version, "sensors", &names) != 0 ||
        version != FORMAT_VERSION) {
        say("%s is damaged, or of a later release. Until you remove it, a restart forgets the "
            "sensors that are down",
            self->path);
        self->path[0] = '\0';
        names = NULL;
    }
    for (size_t n = 0; n < json_array_size(names); n++)
        if (json_string_length(json_array_get(names, n)) > 0)
            roster_expect(site, json_string_value(json_array_get(names, n)), wall_s());
    self->changes = site->changes;
    json_decref(file);
}

/* Saves them, if a sensor has joined or been forgotten. */
static void expected_update(expected_sensors *self, roster *site)
{
    pthread_mutex_lock(&site->lock);
    json_t *names = self->path[0] && self->changes != site->changes ? json_array() : NULL;
    for (int i = 0; names && i < site->sensor_count; i++)
        json_array_append_new(names, json_string(site->sensors[i]->name));
    self->changes = site->changes;
    pthread_mutex_unlock(&site->lock);
    if (!names)
        return;

    roomtail_error error;
    file_make_folders(self->path);
    if (!file_save_json(self->path,
                        json_pack("{si so}", "version", FORMAT_VERSION, "sensors", names), &error))
        say("%s, so a restart may forget the sensors that are down", error.message);
}

static void greet(const settings *given, const http_server *page)
{
    for (int i = 0; i < given->links.listen.count; i++) {
        const char *endpoint = given->links.listen.items[i];
        if (!given->key && strncmp(endpoint, "tcp://", 6) == 0 && !strstr(endpoint, "//127."))
            say("anyone who can reach %s can send to it; --key and --allow prevent that", endpoint);
    }
    say("%s", dashboard_greeting(page).text);
    if (http_server_token(page)[0])
        say("to forget a sensor, first open the page with ?token=%s", http_server_token(page));
}

static bool serve(const settings *given, roomtail_error *error)
{
    interrupt_catch();
    roster *site = roster_create(given->lost_after_s);
    subscriber *feed = subscriber_create(&given->links, site, error);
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
    int count = options_parse(self, groups, argc, argv, 0, argc);

    text_list *connect = &given.links.connect;
    if (connect->count + count > ROSTER_SENSORS)
        usage_error("one dashboard takes %d sensors at most", ROSTER_SENSORS);
    for (int i = 0; i < count; i++)
        connect->items[connect->count++] = argv[i];
    if (connect->count + given.links.listen.count == 0)
        connect->items[connect->count++] = ROOMTAIL_DEFAULT_ENDPOINT;

    roomtail_error error;
    int status =
        read_keys(&given, &error) && serve(&given, &error) ? EXIT_SUCCESS : exit_for(&error);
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
