#include "dashboard/server.h"

#include "command.h"
#include "dashboard/metrics.h"
#include "dashboard/page.h"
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
    return roster_forget(site, http_argument(request, "sensor"), wall_s()) ||
           fails(error, ROOMTAIL_BAD_INPUT, "That sensor is live. Stop it first.");
}

static void write_event(void *site, const http_request *request, FILE *out)
{
    bool for_page = http_argument(request, "as")[0];
    (for_page ? page_write_event : snapshot_write)(out, site, http_argument(request, "sensor"),
                                                   http_argument(request, "track"), wall_s());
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
    .write_event = write_event,
    .event_period_s = 1, /* numbers that change faster cannot be read */
};

http_server *dashboard_serve(roster *site, const char *where, const text_list *names,
                             roomtail_error *error)
{
    return http_server_create(&dashboard, site, where, names, error);
}

phrase dashboard_greeting(const http_server *server)
{
    const address *where = http_server_address(server);
    return phrase_of("the dashboard is at %s%s", where->url,
                     where->loopback ? "" : " for anyone who can reach this host");
}
