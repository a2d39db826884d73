#include "report/page.h"

#include <string.h>

#include "report/assets.h"

const asset *asset_find(const char *name)
{
    for (const asset *each = assets; each->name; each++)
        if (strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

void page_begin(FILE *out, const char *title, const char *subtitle)
{
    page_begin_styled(out, title, subtitle, NULL);
}

void page_begin_styled(FILE *out, const char *title, const char *subtitle, const char *sheet)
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
