#include "screen.h"

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include <roomtail/text.h>

enum {
    TEXT_SIZE = 2048,
    PROSE_WIDTH = 100, /* longer lines are hard to read */
    PIPE_WIDTH = 1000,
};

static bool locale_is_utf8(void)
{
    const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (int n = 0; n < 3; n++) {
        const char *value = getenv(names[n]);
        if (value && *value)
            return strcasestr(value, "UTF-8") || strcasestr(value, "UTF8");
    }
    return false;
}

screen screen_for(FILE *out)
{
    const char *term = getenv("TERM"), *no_colour = getenv("NO_COLOR");
    screen self = {.out = out, .width = PIPE_WIDTH};
    self.terminal = isatty(fileno(out)) && term && *term && strcmp(term, "dumb") != 0;
    if (!self.terminal)
        return self;
    struct winsize size = {0};
    ioctl(fileno(out), TIOCGWINSZ, &size);
    self.width = size.ws_col ? size.ws_col : 80;
    self.height = size.ws_row ? size.ws_row : 24;
    self.unicode = locale_is_utf8();
    self.colour = !no_colour || !*no_colour;
    return self;
}

/* The process keeps the C locale, so that numbers are always written with a point. */
static int unicode_width(const char *character, int bytes)
{
    static locale_t utf8;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (!utf8)
        return 1;
    locale_t before = uselocale(utf8);
    wchar_t wide = 0;
    int width =
        mbrtowc(&wide, character, bytes, &(mbstate_t){0}) == (size_t)bytes ? wcwidth(wide) : 1;
    uselocale(before);
    return width < 0 ? 1 : width;
}

static const char *ascii_for(const char *character, int bytes)
{
    static const char *const spellings[][2] = {
        {"τ", "tau_"}, {"≥", ">="}, {"≤", "<="}, {"±", "+-"}, {"–", "-"}, {"−", "-"},
        {"·", "|"},    {"×", "x"},  {"µ", "u"},  {"≈", "~"},  {"█", "#"}, {"░", "."},
        {"•", "o"},    {"┊", ":"},  {"─", "-"},  {"┤", "|"},  {"│", "|"}, {"┬", "+"},
        {"└", "+"},    {"▸", ">"},  {"²", "2"},  {"³", "3"},
    };
    for (size_t n = 0; n < sizeof spellings / sizeof spellings[0]; n++)
        if (strncmp(spellings[n][0], character, bytes) == 0)
            return spellings[n][1];
    return "?";
}

static bool visible(const screen *self)
{
    return self->out && !(self->repaint && self->row >= self->height);
}

static void set_style(screen *self, text_style style)
{
    static const char *const codes[] = {"", ";1", ";2", ";32", ";33", ";1;31", ";36"};
    if (self->colour && style != self->style && visible(self))
        fprintf(self->out, "\033[0%sm", codes[style]);
    self->style = style;
}

static void put(screen *self, text_style style, const char *raw, size_t length)
{
    char text[4 * TEXT_SIZE];
    roomtail_text_printable(text, sizeof text, raw, length);
    set_style(self, style);
    for (const char *at = text; *at;) {
        int bytes = 1;
        while ((at[bytes] & 0xc0) == 0x80)
            bytes++;
        const char *ascii = bytes > 1 && !self->unicode ? ascii_for(at, bytes) : NULL;
        self->column += ascii ? (int)strlen(ascii) : bytes > 1 ? unicode_width(at, bytes) : 1;
        if (self->column <= self->width && visible(self))
            fwrite(ascii ? ascii : at, 1, ascii ? strlen(ascii) : (size_t)bytes, self->out);
        at += bytes;
    }
}

static int measure(const screen *self, const char *text, size_t length)
{
    screen dry = {.unicode = self->unicode};
    put(&dry, STYLE_PLAIN, text, length);
    return dry.column;
}

int screen_measure(const screen *self, const char *text)
{
    return measure(self, text, strlen(text));
}

void screen_print(screen *self, text_style style, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put(self, style, text, strlen(text));
}

void screen_repeat(screen *self, text_style style, const char *text, int count)
{
    while (count-- > 0)
        put(self, style, text, strlen(text));
}

void screen_end_line(screen *self)
{
    set_style(self, STYLE_PLAIN);
    self->row++;
    self->column = 0;
    /* A newline on the last row would scroll. Erasing after a full line would eat its end. */
    if (visible(self))
        fputs(self->repaint ? "\r\n\033[K" : "\n", self->out);
}

void screen_paragraph(screen *self, text_style style, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    int width = self->width < PROSE_WIDTH ? self->width : PROSE_WIDTH;
    int indent = self->column < width / 3 ? self->column : 0;
    for (const char *word = text; *word; word += strspn(word, " \n")) {
        size_t length = strcspn(word, " \n");
        int space = word != text;
        if (self->column > indent && self->column + space + measure(self, word, length) > width) {
            screen_end_line(self);
            space = indent;
        }
        screen_repeat(self, style, " ", space);
        /* A word longer than a line, such as a path, is broken and not cut. */
        for (const char *end = word + length; word < end;) {
            size_t bytes = 1;
            while (word + bytes < end && (word[bytes] & 0xc0) == 0x80)
                bytes++;
            if (self->column > 0 && self->column + measure(self, word, bytes) > self->width)
                screen_end_line(self);
            put(self, style, word, bytes);
            word += bytes;
        }
    }
    screen_end_line(self);
}

void screen_caution(screen *self, text_style style, const char *text)
{
    screen_print(self, style, "! ");
    screen_paragraph(self, style, "%s", text);
}

void screen_bar(screen *self, text_style style, double share, int width)
{
    int full = share > 0 ? (int)floor(fmin(share, 1) * width) : 0;
    screen_repeat(self, style, "█", full);
    screen_repeat(self, STYLE_FAINT, "░", width - full);
}

void progress_line(const char *label, double share)
{
    static int shown = -1; /* per cent */
    int percent = isnan(share) ? -1 : (int)(100 * share);
    char text[TEXT_SIZE];
    screen line = screen_for(stderr);
    if (percent == shown || !line.terminal || !(line.out = fmemopen(text, sizeof text, "w")))
        return;
    shown = percent;
    line.width--;
    if (percent >= 0) {
        screen_print(&line, STYLE_PLAIN, "%s ", label);
        screen_bar(&line, STYLE_DATA, share, (int)fmin(40, line.width - line.column - 5));
        screen_print(&line, STYLE_PLAIN, " %3d%%", percent);
    }
    fputc('\0', line.out);
    fclose(line.out);
    fprintf(stderr, "\r\033[K%s\r", text);
}
