#include "web/invitation.h"

#include <netinet/in.h>

#include <qrencode.h>

#include "terminal/screen.h"

enum {
    QUIET_MODULES = 4, /* the margin that ISO/IEC 18004 asks for */
};

static bool is_dark(const QRcode *code, int row, int column)
{
    return row >= 0 && row < code->width && column >= 0 && column < code->width &&
           code->data[row * code->width + column] & 1;
}

/* A character is about twice as high as wide, so it holds two modules, or two of them hold one. A
 * terminal's own colours may be either way round, so they are set. */
static void print_code(const QRcode *code)
{
    static const char *const halves[] = {" ", "\u2584", "\u2580", "\u2588"};
    screen view = screen_for(stderr);
    bool compact = view.terminal && view.unicode;
    int end = code->width + QUIET_MODULES;
    for (int row = -QUIET_MODULES; row < end; row += compact ? 2 : 1) {
        fputs(view.terminal ? "\033[30;107m" : "", stderr);
        for (int column = -QUIET_MODULES; column < end; column++) {
            bool dark = is_dark(code, row, column);
            if (compact)
                fputs(halves[2 * dark + is_dark(code, row + 1, column)], stderr);
            else if (view.terminal)
                fputs(dark ? "\033[40m  " : "\033[107m  ", stderr);
            else
                fputs(dark ? "##" : "  ", stderr);
        }
        fputs(view.terminal ? "\033[0m\n" : "\n", stderr);
    }
}

void invite(const char *what, const http_server *server)
{
    const address *where = http_server_address(server);
    const char *token = http_server_token(server);
    if (!token[0]) {
        say("%s is at %s, for this host only. Ctrl-C ends it", what, where->url);
        return;
    }
    /* A tablet seldom knows this host by its name. */
    char link[sizeof where->url + 64], number[INET_ADDRSTRLEN];
    struct ifaddrs *interfaces = NULL;
    if (where->everywhere && getifaddrs(&interfaces) == 0 &&
        address_for_visitors(interfaces, number, sizeof number))
        snprintf(link, sizeof link, "http://%s:%d/?token=%s", number, where->port, token);
    else
        snprintf(link, sizeof link, "%s?token=%s", where->url, token);
    if (interfaces)
        freeifaddrs(interfaces);
    QRcode *code = QRcode_encodeString8bit(link, 0, QR_ECLEVEL_L);
    if (code)
        print_code(code);
    QRcode_free(code);
    say("%s is at %s", what, link);
    say("whoever has this link can change it. Ctrl-C ends it");
}
