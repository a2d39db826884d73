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

static bool is_bad(const spot *which)
{
    return grade_of(which) <= GRADE_SOME;
}

static bool has_no_remedy(const spot *which)
{
    return is_bad(which) && which->action_count == 0;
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
        if (!is_bad(*sorted))
            continue;
        if (count++ == 0)
            html(out, "<h3>Where the Wi-Fi is slowed</h3><ul class=\"bad-spots\">");
        if (!fits(*sorted, &room)) {
            more++;
            continue;
        }
        html(out,
             "<li><span class=\"marker %s\"></span><span><a href=\"#spot%d\">%s</a> loses %s%s"
             "</span></li>",
             grade_name(grade_of(*sorted)), (*sorted)->id, (*sorted)->name,
             isfinite(judged_guard(&(*sorted)->lead)->link.rate_lost) ? "" : "at least ",
             marker_text(*sorted).text);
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
    html(out, "<h2 class=\"headline\">%s</h2><p>%s</p>\n", found.text, found.detail);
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

static void write_row(FILE *out, const spot *which, int rank)
{
    const roomtail_estimate *lead = &which->lead;
    const roomtail_guard *guard = judged_guard(lead);
    html(out, "<tr><td class=\"rank\">%d</td><td class=\"text\"><div class=\"named\">", rank);
    write_marker(out, which);
    html(out, "<div><a href=\"#spot%d\">%s</a><small>%s</small></div></div></td>", which->id,
         which->name, spot_state(which).text);
    if (!which->heard) {
        html(out, "<td colspan=\"7\"></td></tr>\n");
        return;
    }
    part_value_cell(out, FIGURE_RATE_LOST(guard->link), "%");
    part_rate_cell(out, lead, guard);
    html(out, "<td>%s</td>", phrase_guard(guard).text);
    part_value_cell(out, guard->l_delay_db, guard->l_delay_ci_db, 1, " dB");
    part_value_cell(out, guard->f_delay_db, guard->f_delay_ci_db, 1, " dB");
    part_value_cell(out, lead->tau_r_ns, lead->tau_r_ci_ns, 0, " ns");
    html(out, "<td>%.0f dB</td>", lead->snr_db);
    html(out, "</tr>\n");
}

static void write_table(FILE *out, const spot *const *sorted, int count)
{
    html(out, "<section><h2>The spots, the worst first</h2><div class=\"scroll\"><table><thead><tr>"
              "<th>#</th><th class=\"text\">Spot</th><th>Rate "
              "lost</th><th>Goodput</th><th>Guard</th><th>Loss</th>"
              "<th>F<sub>delay</sub></th><th>Reverberation</th><th>SNR</th></tr>"
              "</thead><tbody>\n");
    for (int i = 0; i < count; i++)
        write_row(out, sorted[i], i + 1);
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

static bool read_take(take *measured, const survey *site, const spot *which, roomtail_error *error)
{
    *measured = (take){0};
    if (!which->take)
        return fails(error, ROOMTAIL_BAD_SETTING, "It has not been measured.");
    return take_read(measured, survey_take_path(site, which->take, ".jsonl").text, false, error);
}

/* Returns its summary, which the caller frees; or NULL. */
static summary *write_section(FILE *out, const survey *site, const spot *which, int rank)
{
    html(out, "<section class=\"whole spot\" id=\"spot%d\"><div class=\"named\">", which->id);
    write_marker(out, which);
    html(out, "<div><h2>%d. %s</h2><p class=\"note\">%s%s%s</p></div></div>\n", rank, which->name,
         spot_state(which).text, which->heard ? " \u00b7 " : "",
         which->heard ? phrase_sender(&which->lead).text : "");
    write_note(out, which->note);
    take measured;
    roomtail_error error;
    summary *heard = NULL;
    if (read_take(&measured, site, which, &error)) {
        const roomtail_estimate *lead = &which->lead;
        if (which->heard) {
            html(out, "<p><b>%s</b></p>\n", lead->verdict.headline);
            part_actions(out, lead);
            part_doubts(out, lead);
            html(out, "<div class=\"columns\">");
            part_guards(out, lead, true);
            part_profiles(out, &lead, (const char *[]){"Received"}, 1);
            html(out, "</div>\n");
        }
        write_method(out, which, &measured);
        heard = measured.summary;
        measured.summary = NULL;
    } else if (which->take) {
        html(out, "<p class=\"notice\">The file of its measurement cannot be read.</p>\n");
    }
    take_clear(&measured);
    html(out, "</section>\n");
    return heard;
}

static void write_subtitle(char *text, size_t size, const spot *const *sorted, int count)
{
    int64_t first_ns = 0, last_ns = 0;
    for (int i = 0; i < count; i++) {
        int64_t start_ns = sorted[i]->epoch_ns;
        first_ns = start_ns > 0 && (!first_ns || start_ns < first_ns) ? start_ns : first_ns;
        last_ns = start_ns > last_ns ? start_ns : last_ns;
    }
    snprintf(text, size, "What echoes cost the Wi-Fi at %d spot%s%s%s%s%s", count,
             count == 1 ? "" : "s", first_ns ? " \u00b7 " : "", phrase_start(first_ns).text,
             last_ns > first_ns ? " to " : "",
             last_ns > first_ns ? phrase_start(last_ns).text : "");
}

bool survey_write_report(FILE *out, const survey *site, roomtail_error *error)
{
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    if (!sorted)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
    char subtitle[512];
    write_subtitle(subtitle, sizeof subtitle, sorted, count);
    page_begin_styled(out, survey_heading(site), subtitle, "markers.css");
    site_actions actions;
    site_actions_find(&actions, sorted);
    html(out, "<section class=\"first-sheet\">");
    write_conclusion(out, site, sorted, &actions);
    write_plan(out, site, sorted, count);
    html(out, "</section>\n");
    write_instructions(out, &actions);
    write_table(out, sorted, count);
    caveats needed = {0};
    for (int i = 0; i < count; i++) {
        summary *heard = write_section(out, site, sorted[i], i + 1);
        if (heard)
            caveats_add(&needed, heard);
        free(heard);
    }
    part_caveats_for(out, needed);
    page_end(out);
    free(sorted);
    return true;
}

bool survey_write_spot(FILE *out, const survey *site, const spot *which, roomtail_error *error)
{
    take measured;
    bool readable = read_take(&measured, site, which, error);
    const summary *heard = readable ? measured.summary : NULL;
    for (int n = 0; heard && n < heard->warning_count; n++)
        html(out, "<p class=\"notice\"><b>Warning:</b> %s</p>\n", heard->warnings[n].text);
    if (heard)
        part_trouble(out, heard);
    if (heard && heard->entry_count > 0)
        part_result(out, &heard->entries[0]);
    if (heard && heard->entry_count > 1) {
        html(out, "<section><h2>All transmitters</h2>");
        part_transmitters(out, heard);
        html(out, "</section>\n");
    }
    if (heard) {
        html(out, "<section><h2>How it was measured</h2>");
        write_method(out, which, &measured);
        html(out, "</section>\n");
    }
    take_clear(&measured);
    return readable;
}
