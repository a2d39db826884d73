#include "survey/spot_grades.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const grades[GRADES][2] = {
    [GRADE_HIGH] = {"high", "bad: surely 25% or more"},
    [GRADE_SOME] = {"some", "marginal"},
    [GRADE_OPEN] = {"open", "not settled"},
    [GRADE_LOW] = {"low", "fine: under 10%"},
    [GRADE_NONE] = {"none", "no measurement"},
};

const char *grade_name(grade which)
{
    return grades[which][0];
}

const char *grade_meaning(grade which)
{
    return grades[which][1];
}

/* The value, or what a bound vouches for; NaN if nothing. */
static double rate_lost(const spot *which)
{
    const roomtail_goodput *link = &judged_guard(&which->lead)->link;
    if (!which->heard || !which->lead.judged)
        return NAN;
    return isfinite(link->rate_lost) ? link->rate_lost : link->rate_lost_ci[0];
}

grade grade_of(const spot *which)
{
    roomtail_grade own = which->lead.grade;
    return !which->heard                    ? GRADE_NONE
           : own == ROOMTAIL_GRADE_BAD      ? GRADE_HIGH
           : own == ROOMTAIL_GRADE_MARGINAL ? GRADE_SOME
           : own == ROOMTAIL_GRADE_FINE     ? GRADE_LOW
                                            : GRADE_OPEN;
}

phrase marker_text(const spot *which)
{
    if (!which->heard)
        return (phrase){"\u2013"};
    if (grade_of(which) == GRADE_OPEN)
        return (phrase){"?"};
    return phrase_tight(100 * rate_lost(which), (roomtail_interval){NAN, NAN}, 0, "%");
}

phrase spot_state(const spot *which)
{
    if (which->damaged)
        return (phrase){"File damaged"};
    if (!which->take)
        return (phrase){"Not measured"};
    phrase made = {"Nothing heard"};
    if (which->heard)
        made = phrase_state(roomtail_state_name(which->lead.state), which->lead.doubt_count);
    size_t used = strlen(made.text);
    if (which->ending == ENDING_CUT)
        used += snprintf(made.text + used, sizeof made.text - used, ", cut short");
    if (which->warning_count)
        snprintf(made.text + used, sizeof made.text - used, ", %d warning%s", which->warning_count,
                 which->warning_count > 1 ? "s" : "");
    return made;
}

static int by_loss(const void *first, const void *second)
{
    const spot *a = *(const spot *const *)first, *b = *(const spot *const *)second;
    int order = a->heard && b->heard ? worst_first(&a->lead, &b->lead) : b->heard - a->heard;
    return order ? order : a->id - b->id;
}

const spot **spots_by_loss(const survey *site, int *count)
{
    const spot **sorted = calloc(site->index.count + 1, sizeof(const spot *));
    *count = 0;
    for (int i = 0; sorted && i < site->index.count; i++)
        if (!site->index.spots[i].deleted)
            sorted[(*count)++] = &site->index.spots[i];
    if (sorted)
        qsort(sorted, *count, sizeof(const spot *), by_loss);
    return sorted;
}

static phrase share_of(int count, int all)
{
    phrase made = {"the one spot measured"};
    if (all > 1 && count == all)
        snprintf(made.text, sizeof made.text, all == 2 ? "both spots" : "all %d spots", all);
    else if (all > 1)
        snprintf(made.text, sizeof made.text, "%d of %d spots", count, all);
    return made;
}

static void add(char *text, size_t size, int count, const char *opening)
{
    size_t used = strlen(text);
    if (count)
        snprintf(text + used, size - used, "%s%s %d spot%s.", used ? " " : "", opening, count,
                 count > 1 ? "s" : "");
}

conclusion site_conclusion(const spot *const *sorted)
{
    conclusion made = {0};
    int spots[GRADES] = {0}, heard = 0, silent = 0;
    for (const spot *const *each = sorted; *each; each++) {
        spots[grade_of(*each)]++;
        heard += (*each)->heard;
        silent += !(*each)->heard && (*each)->take && !(*each)->damaged;
    }
    grade worst = heard ? grade_of(*sorted) : GRADE_NONE;
    if (worst <= GRADE_SOME)
        snprintf(made.text, sizeof made.text,
                 "Echoes take %s of the Wi-Fi's rate at %.40s%s %.8s at %s.",
                 worst == GRADE_HIGH ? "a quarter or more" : "some",
                 share_of(spots[worst], heard).text, spots[worst] > 1 ? ". The worst is" : ":",
                 marker_text(*sorted).text, (*sorted)->name);
    else if (spots[GRADE_LOW])
        snprintf(made.text, sizeof made.text,
                 "Echoes take under a tenth of the Wi-Fi's rate at %.40s.",
                 share_of(spots[GRADE_LOW], heard).text);
    else if (heard)
        snprintf(made.text, sizeof made.text, "Whether echoes matter is not settled at %.40s.",
                 share_of(heard, heard).text);
    else if (!silent)
        snprintf(made.text, sizeof made.text, "No spot has been measured yet.");
    add(made.text, sizeof made.text, silent, "No Wi-Fi was heard at");
    add(made.detail, sizeof made.detail, (worst == GRADE_HIGH) * spots[GRADE_SOME],
        "They may take less at");
    add(made.detail, sizeof made.detail, (worst <= GRADE_SOME) * spots[GRADE_LOW],
        "They take under a tenth at");
    add(made.detail, sizeof made.detail, (spots[GRADE_OPEN] < heard) * spots[GRADE_OPEN],
        "It is not settled at");
    return made;
}
