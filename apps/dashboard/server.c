#include "dashboard/server.h"

#include "command.h"
#include "dashboard/metrics.h"
#include "dashboard/snapshot.h"
#include "interrupt.h"

static bool write_metrics(void *site, http_request *request, FILE *out, roomtail_error *error)
{
    (void)request, (void)error;
    metrics_write(out, site, wall_s());
    return true;
}

static bool forget(void *site, http_request *request, FILE *out, roomtail_error *error)
{
    (void)out;
    bool forgotten = roster_forget(site, http_argument(request, "sensor"), wall_s());
    if (!forgotten)
        fail(error, ROOMTAIL_BAD_INPUT, "That sensor is live. Stop it first.");
    return forgotten;
}

static void write_snapshot(void *site, const http_request *request, FILE *out)
{
    selection wanted;
    snprintf(wanted.sensor, sizeof wanted.sensor, "%s", http_argument(request, "sensor"));
    snprintf(wanted.track, sizeof wanted.track, "%s", http_argument(request, "track"));
    snapshot_write(out, site, &wanted, wall_s());
}

static const http_route routes[] = {
    /* A site's metrics run to megabytes. */
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics, .reuse_s_per_mb = 0.5},
    {"/forget", "text/plain", forget, .most_bytes = 1},
    {0},
};

static const http_site dashboard = {
    .index = "index.html",
    .policy = "default-src 'self'; base-uri 'none'; form-action 'none'",
    .routes = routes,
    .open_to_read = true,
    .write_event = write_snapshot,
    .event_period_s = 1, /* numbers that change faster cannot be read */
};

http_server *dashboard_serve(roster *site, const char *where, const text_list *names,
                             roomtail_error *error)
{
    return http_server_create(&dashboard, site, where, names, error);
}

const char *dashboard_greeting(const http_server *server)
{
    static char text[512];
    const address *where = http_server_address(server);
    snprintf(text, sizeof text, "the dashboard is at %s%s", where->url,
             where->loopback ? "" : " for anyone who can reach this host");
    return text;
}
