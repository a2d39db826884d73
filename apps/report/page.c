#include "report/page.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/text.h>

#include "report/assets.h"

#define UNKNOWN "\u2013"

static void write_text(FILE *out, const char *text)
{
    size_t length = text ? strlen(text) : 0;
    char *safe = text ? malloc(4 * length + 1) : NULL;
    if (!safe) {
        fputs(UNKNOWN, out);
        return;
    }
    for (const char *c = roomtail_text_printable(safe, 4 * length + 1, text, length); *c; c++) {
        if (strchr("<>&\"'", *c))
            fprintf(out, "&#%d;", *c);
        else
            fputc(*c, out);
    }
    free(safe);
}

static void write_real(FILE *out, char conversion, int precision, double value)
{
    if (!isfinite(value))
        fputs(UNKNOWN, out);
    else if (conversion == 'g')
        fprintf(out, "%.*g", precision, value + 0.0);
    else /* without the sign of a value that rounds to zero */
        fprintf(out, "%.*f", precision, fabs(value) < 0.5 * pow(10, -precision) ? 0 : value);
}

/* `spec` follows a percent sign. Returns what follows the conversion. */
static const char *convert(FILE *out, const char *spec, va_list *arguments)
{
    int precision = 6;
    if (spec[0] == '.' && spec[1] == '*') {
        precision = va_arg(*arguments, int);
        spec += 2;
    } else if (spec[0] == '.') {
        char *end = NULL;
        precision = (int)strtol(spec + 1, &end, 10);
        spec = end;
    }
    if (spec[0] == 'z' && spec[1] == 'u') {
        fprintf(out, "%zu", va_arg(*arguments, size_t));
        return spec + 2;
    }
    assert(*spec && strchr("sdfg%", *spec));
    if (*spec == 's')
        write_text(out, va_arg(*arguments, const char *));
    else if (*spec == 'd')
        fprintf(out, "%d", va_arg(*arguments, int));
    else if (*spec == 'f' || *spec == 'g')
        write_real(out, *spec, precision, va_arg(*arguments, double));
    else if (*spec == '%')
        fputc('%', out);
    else
        return ""; /* the arguments that are left cannot be told apart */
    return spec + 1;
}

void html(FILE *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    while (*format) {
        size_t plain = strcspn(format, "%");
        fwrite(format, 1, plain, out);
        format = format[plain] ? convert(out, format + plain + 1, &arguments) : "";
    }
    va_end(arguments);
}

const asset *asset_find(const char *name)
{
    for (const asset *each = assets; each->name; each++)
        if (strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

void page_begin(FILE *out, const char *title, const char *subtitle, const char *sheet)
{
    html(out,
         "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
         "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
         "<meta http-equiv=\"Content-Security-Policy\" "
         "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
         "<link rel=\"icon\" href=\"data:,\"><title>%s</title>\n<style>\n",
         title);
    fputs(asset_find("page.css")->data, out);
    if (sheet)
        fputs(asset_find(sheet)->data, out);
    html(out,
         "</style></head>\n<body class=\"report\"><header><p class=\"brand\">roomtail <span "
         "class=\"note\">%s, by the method of Heereman et al. (2015)</span></p><h1>%s</h1>",
         roomtail_version(), title);
    if (subtitle)
        html(out, "<p class=\"note\">%s</p>", subtitle);
    html(out, "</header>\n<main>\n");
}

void page_end(FILE *out)
{
    html(out,
         "</main>\n<footer class=\"note\">Made by roomtail %s. Method: Heereman, Joseph, Tanghe, "
         "Verloock and Martens, <cite>Performance Degradation Due to Multipath Noise for "
         "Narrowband OFDM Systems</cite>, IEEE Trans. Wireless Commun. 14(3), 2015.</footer>\n"
         "</body></html>\n",
         roomtail_version());
}
