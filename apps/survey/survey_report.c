#include "survey/survey_report.h"

#include <stdlib.h>

#include "command.h"
#include "report/sections.h"
#include "survey/site_actions.h"
#include "survey/store/plan_image.h"

enum {
    MOST_NAMED = 30, /* on the plan. More names would cover one another, so numbers stand in */
    /* What the first sheet has room for, in bytes of names: the table has the rest. */
    ROOM_FOR_BAD = 950,
    ROOM_IN_NOTICE = 240,
    ROOM_PER_NAME = 24, /* what its marker and figure, or its comma and a margin, take besides */
};

static void write_marker(FILE *out, const spot *which)
{
    html(out, "<span class=\"marker %s%s\"><b>%s</b></span>", grade_name(grade_of(which)),
         spot_is_flagged(which) ? " flagged" : "", marker_text(which).text);
}

/* Takes the name's share of the room that is left. The first name always fits. */
static bool fits(const spot *which, int *room)
{
    bool left = *room > 0;
    *room -= (int)strlen(which->name) + ROOM_PER_NAME;
    return left;
}

/* Names the spots of a list that pass the test, after an opening that is left out if none does. */
static void write_those(FILE *out, const spot *const *sorted, bool (*test)(const spot *),
                        const char *opening)
{
    int count = 0, more = 0, room = ROOM_IN_NOTICE;
    for (; *sorted; sorted++) {
        if (!test(*sorted))
            continue;
        if (count++ == 0)
            html(out, "<p><b>%s</b> ", opening);
        if (fits(*sorted, &room))
            html(out, "%s<a href=\"#spot%d\">%s</a>", count > 1 ? ", " : "", (*sorted)->id,
                 (*sorted)->name);
        else
            more++;
    }
    if (more)
        html(out, " and %d more", more);
    if (count)
        html(out, ".</p>\n");
}

static bool has_no_remedy(const spot *which)
{
    return is_surely_slowed(which) && which->action_count == 0;
}

static bool is_unplaced(const spot *which)
{
    return isnan(which->at[0]);
}

static bool is_open(const spot *which)
{
    return grade_of(which) == GRADE_OPEN;
}

static bool is_blank(const spot *which)
{
    return grade_of(which) == GRADE_NONE;
}

static void write_bad_spots(FILE *out, const spot *const *sorted)
{
    int count = 0, more = 0, room = ROOM_FOR_BAD;
    for (; *sorted; sorted++) {
        if (grade_of(*sorted) > GRADE_SOME)
            continue;
        if (count++ == 0)
            html(out, "<h3>Where the Wi-Fi is slowed</h3><ul class=\"bad-spots\">");
        if (!fits(*sorted, &room)) {
            more++;
            continue;
        }
        figure lost = figure_of(FIGURE_RATE_LOST, &(*sorted)->lead);
        phrase share = is_surely_slowed(*sorted) && isfinite(lost.value)
                           ? phrase_value(lost)
                           : phrase_of("%.0f to %.0f%%", lost.interval.low, lost.interval.high);
        html(out,
             "<li><span class=\"marker %s\"></span><span><a href=\"#spot%d\">%s</a> loses %s"
             "</span></li>",
             grade_name(grade_of(*sorted)), (*sorted)->id, (*sorted)->name, share.text);
    }
    if (more)
        html(out, "<li>and %d more, in the table of spots</li>", more);
    if (count)
        html(out, "</ul>\n");
}

static void write_conclusion(FILE *out, const survey *site, const spot *const *sorted,
                             const site_actions *actions)
{
    conclusion found = site_conclusion(sorted);
    html(out, "<h2 class=\"headline\">%s</h2><p>%s</p>\n", found.headline.text, found.detail.text);
    write_bad_spots(out, sorted);
    if (actions->count) {
        html(out, "<h3>What to change</h3><ol class=\"actions\">");
        for (const site_action *each = actions->items; each < actions->items + actions->count;
             each++)
            html(out, "<li><b>%s.</b> %s</li>", each->remedy.text, each->reason.text);
        html(out, "</ol>\n");
    }
    html(out, "<div class=\"notice\">");
    write_those(out, sorted, has_no_remedy, "No setting or antenna is expected to help much at");
    write_those(out, sorted, is_open, "Not settled, and worth measuring again or calibrated:");
    write_those(out, sorted, spot_is_flagged, "Mind the doubts and warnings at");
    write_those(out, sorted, is_blank, "There are no figures for");
    if (site->index.plan[0])
        write_those(out, sorted, is_unplaced, "Not on the plan:");
    html(out, "</div>\n");
}

/* Numbered as on the first sheet. */
static void write_instructions(FILE *out, const site_actions *actions)
{
    if (!actions->count)
        return;
    html(out, "<section class=\"whole\"><h2>The changes, for the installer</h2>"
              "<ol class=\"actions\">");
    for (const site_action *each = actions->items; each < actions->items + actions->count; each++)
        html(out, "<li><b>%s.</b> %s<p class=\"note\">%s</p></li>", each->title, each->gain.text,
             each->where.text);
    html(out, "</ol></section>\n");
}

static void write_base64(FILE *out, const unsigned char *bytes, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        size_t left = size - at;
        unsigned bits =
            bytes[at] << 16 | (left > 1 ? bytes[at + 1] << 8 : 0) | (left > 2 ? bytes[at + 2] : 0);
        for (size_t i = 0; i < 4; i++)
            putc_unlocked(i <= left ? digits[bits >> (18 - 6 * i) & 63] : '=', out);
    }
}

/* The worst come last, and so lie on top. */
static void write_pins(FILE *out, const spot *const *sorted, int count)
{
    for (int i = count - 1; i >= 0; i--) {
        const spot *each = sorted[i];
        if (is_unplaced(each))
            continue;
        html(out, "<a class=\"pin\" href=\"#spot%d\" style=\"--x:%.4f;--y:%.4f\">", each->id,
             each->at[0], each->at[1]);
        write_marker(out, each);
        if (count <= MOST_NAMED)
            html(out, "<span class=\"label\">%s</span></a>\n", each->name);
        else
            html(out, "<span class=\"label\">#%d</span></a>\n", i + 1);
    }
}

static void write_legend(FILE *out)
{
    html(out, "<p class=\"key\">");
    for (grade each = 0; each < GRADES; each++)
        html(out, "<span><span class=\"marker %s\"></span>%s</span>", grade_name(each),
             grade_meaning(each));
    html(out, "<span><span class=\"marker flagged\"></span>doubt or warning</span></p>\n");
}

/* A plan that has gone missing costs the report its picture, and is said. */
static void write_plan(FILE *out, const survey *site, const spot *const *sorted, int count)
{
    if (!site->index.plan[0])
        return;
    roomtail_error error;
    size_t size = 0;
    unsigned char *image = survey_read_image(survey_plan_path(site).text, &size, &error);
    if (!image) {
        say("the report has no plan: %s", error.message);
        html(out, "<p class=\"notice\">The floor plan could not be read.</p>\n");
        return;
    }
    html(out,
         "<div class=\"whole map\"><h3>The share of the rate that echoes take</h3>"
         "<div class=\"frame\">"
         "<div class=\"plan%s\"><img alt=\"The floor plan\" src=\"data:%s;base64,",
         count > MOST_NAMED ? " crowded" : "", plan_identify(image, size).type);
    write_base64(out, image, size);
    free(image);
    html(out, "\">\n");
    write_pins(out, sorted, count);
    html(out, "</div></div>\n");
    write_legend(out);
    html(out, "<p class=\"note\">Each figure holds within an arm's reach of its marker. Nothing "
              "was measured between them.</p></div>\n");
}

static void write_table(FILE *out, const spot *const *sorted, int count)
{
    static const column columns[] = {{FIGURE_RATE_LOST, false}, {FIGURE_GOODPUT, false},
                                     {FIGURE_GUARD, true},      {FIGURE_LOSS, false},
                                     {FIGURE_F_DELAY, true},    {FIGURE_TAU, true},
                                     {FIGURE_SNR, true},        {0}};
    html(out, "<section><h2>The spots, the worst first</h2><div class=\"scroll\"><table><thead><tr>"
              "<th>#</th><th class=\"text\">Spot</th>");
    part_headings(out, columns);
    html(out, "</tr></thead><tbody>\n");
    for (int i = 0; i < count; i++) {
        html(out, "<tr><td class=\"rank\">%d</td><td class=\"text\"><div class=\"named\">", i + 1);
        write_marker(out, sorted[i]);
        html(out, "<div><a href=\"#spot%d\">%s</a><small>%s</small></div></div></td>",
             sorted[i]->id, sorted[i]->name, spot_state(sorted[i]).text);
        part_cells(out, columns, lead_of(sorted[i]), NULL);
        html(out, "</tr>\n");
    }
    html(out, "</tbody></table></div></section>\n");
}

static void write_note(FILE *out, const char *note)
{
    if (!note[0])
        return;
    char lines[SPOT_NOTE_SIZE], *rest = lines;
    snprintf(lines, sizeof lines, "%s", note);
    html(out, "<p class=\"remark\">");
    while (rest)
        html(out, "%s<br>", strsep(&rest, "\n"));
    html(out, "</p>\n");
}

static void write_method(FILE *out, const spot *which, const take *measured)
{
    html(out, "<p class=\"note\">");
    if (which->heard)
        html(out, "It rests on %.0f independent looks. ", floor(which->lead.looks));
    html(out, "The measurement ended %s. ", take_ending_text(measured->ending));
    if (measured->recorded)
        html(out, "Its frames are kept as take %d.</p>\n", which->take);
    else
        html(out, "It has no whole recording.</p>\n");
    part_conditions(out, measured->summary);
}

static void write_section(FILE *out, const survey *site, const spot *which, int rank,
                          caveats *needed)
{
    html(out, "<section class=\"whole spot\" id=\"spot%d\"><div class=\"named\">", which->id);
    write_marker(out, which);
    html(out, "<div><h2>%d. %s</h2><p class=\"note\">%s%s%s</p></div></div>\n", rank, which->name,
         spot_state(which).text, which->heard ? " \u00b7 " : "",
         which->heard ? phrase_sender(&which->lead).text : "");
    write_note(out, which->note);
    take measured;
    roomtail_error error;
    if (survey_read_take(site, which, false, &measured, &error)) {
        const roomtail_estimate *lead = &which->lead;
        if (which->heard) {
            html(out, "<p><b>%s</b></p>\n", lead->verdict.headline);
            part_advice(out, lead);
            html(out, "<div class=\"columns\">");
            part_guards(out, lead, true);
            part_profiles(out, &lead, (const char *[]){"Received"}, 1);
            html(out, "</div>\n");
        }
        write_method(out, which, &measured);
        caveats_add(needed, measured.summary);
    } else if (which->take) {
        html(out, "<p class=\"notice\">The file of its measurement cannot be read.</p>\n");
    }
    take_clear(&measured);
    html(out, "</section>\n");
}

static phrase subtitle_of(const spot *const *sorted, int count)
{
    int64_t first_ns = 0, last_ns = 0;
    for (int i = 0; i < count; i++) {
        int64_t start_ns = sorted[i]->epoch_ns;
        first_ns = start_ns > 0 && (!first_ns || start_ns < first_ns) ? start_ns : first_ns;
        last_ns = start_ns > last_ns ? start_ns : last_ns;
    }
    phrase made = phrase_of("What echoes cost the Wi-Fi at %s", phrase_count(count, "spot").text);
    if (first_ns)
        phrase_add(&made, " \u00b7 %s", phrase_start(first_ns).text);
    if (last_ns > first_ns)
        phrase_add(&made, " to %s", phrase_start(last_ns).text);
    return made;
}

void survey_write_report(FILE *out, const void *site)
{
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    page_begin(out, survey_heading(site), subtitle_of(sorted, count).text, "markers.css");
    site_actions actions;
    site_actions_find(&actions, sorted);
    html(out, "<section class=\"first-sheet\">");
    write_conclusion(out, site, sorted, &actions);
    write_plan(out, site, sorted, count);
    html(out, "</section>\n");
    write_instructions(out, &actions);
    write_table(out, sorted, count);
    caveats needed = {0};
    for (int i = 0; i < count; i++)
        write_section(out, site, sorted[i], i + 1, &needed);
    part_caveats(out, needed);
    page_end(out);
    free(sorted);
}

bool survey_write_spot(FILE *out, const survey *site, const spot *which, roomtail_error *error)
{
    take measured;
    if (!survey_read_take(site, which, false, &measured, error))
        return false;
    const summary *heard = measured.summary;
    for (int n = 0; n < heard->warning_count; n++)
        if (strcmp(heard->warnings[n].text, which->fault) != 0)
            html(out, "<p class=\"notice\"><b>Warning:</b> %s</p>\n", heard->warnings[n].text);
    part_results(out, heard, 1);
    html(out, "<section><h2>How it was measured</h2>");
    write_method(out, which, &measured);
    html(out, "</section>\n");
    take_clear(&measured);
    return true;
}
