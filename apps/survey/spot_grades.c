#include "survey/spot_grades.h"

#include <stdlib.h>

#include "command.h"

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

grade grade_of(const spot *which)
{
    roomtail_grade own = which->lead.grade;
    return !which->heard                    ? GRADE_NONE
           : own == ROOMTAIL_GRADE_BAD      ? GRADE_HIGH
           : own == ROOMTAIL_GRADE_MARGINAL ? GRADE_SOME
           : own == ROOMTAIL_GRADE_FINE     ? GRADE_LOW
                                            : GRADE_OPEN;
}

const roomtail_estimate *lead_of(const spot *which)
{
    return which->heard ? &which->lead : NULL;
}

phrase marker_text(const spot *which)
{
    if (!which->heard)
        return (phrase){"\u2013"};
    if (grade_of(which) == GRADE_OPEN)
        return (phrase){"?"};
    figure lost = figure_of(FIGURE_RATE_LOST, &which->lead); /* of a bound, what it vouches for */
    return phrase_of("%.0f%%", isfinite(lost.value) ? lost.value : lost.interval.low);
}

bool is_surely_slowed(const spot *which)
{
    return grade_of(which) <= GRADE_SOME && judged_guard(&which->lead)->link.rate_lost_ci[0] >= 0.1;
}

phrase spot_state(const spot *which)
{
    if (which->damaged)
        return (phrase){"File damaged"};
    if (!which->take)
        return (phrase){"Not measured"};
    phrase made = which->heard ? phrase_state(&which->lead)
                               : phrase_of(which->fault[0] ? "Radio fault" : "Nothing heard");
    if (which->ending == ENDING_CUT)
        phrase_add(&made, ", cut short");
    if (which->warning_count)
        phrase_add(&made, ", %s", phrase_count(which->warning_count, "warning").text);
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
    const spot **sorted = allocated(calloc(site->index.count + 1, sizeof(const spot *)));
    *count = 0;
    for (int i = 0; i < site->index.count; i++)
        if (!site->index.spots[i].deleted)
            sorted[(*count)++] = &site->index.spots[i];
    qsort(sorted, *count, sizeof(const spot *), by_loss);
    return sorted;
}

static phrase share_of(int count, int all)
{
    if (all == 1)
        return (phrase){"the one spot measured"};
    return count < all ? phrase_of("%d of %d spots", count, all)
                       : phrase_of(all == 2 ? "both spots" : "all %d spots", all);
}

static void add(phrase *to, int count, const char *opening)
{
    if (count)
        phrase_add(to, "%s%s %s.", to->text[0] ? " " : "", opening,
                   phrase_count(count, "spot").text);
}

conclusion site_conclusion(const spot *const *sorted)
{
    conclusion made = {0};
    int spots[GRADES] = {0}, heard = 0, silent = 0, failed = 0, weak = 0;
    const char *fault = NULL;
    for (const spot *const *each = sorted; *each; each++) {
        spots[grade_of(*each)]++;
        heard += (*each)->heard;
        weak += grade_of(*each) == GRADE_OPEN && (*each)->lead.judged &&
                is_too_weak(judged_guard(&(*each)->lead));
        failed += (*each)->fault[0] != '\0';
        silent += !(*each)->heard && (*each)->take && !(*each)->damaged && !(*each)->fault[0];
        fault = (*each)->fault[0] ? (*each)->fault : fault;
    }
    grade worst = heard ? grade_of(*sorted) : GRADE_NONE;
    if (worst <= GRADE_SOME)
        made.headline =
            phrase_of("Echoes %s of the Wi-Fi's rate at %s%s %s at %s.",
                      worst == GRADE_HIGH         ? "take a quarter or more"
                      : is_surely_slowed(*sorted) ? "take some"
                                                  : "may take some",
                      share_of(spots[worst], heard).text, spots[worst] > 1 ? ". The worst is" : ":",
                      marker_text(*sorted).text, (*sorted)->name);
    else if (spots[GRADE_LOW])
        made.headline = phrase_of("Echoes take under a tenth of the Wi-Fi's rate at %s.",
                                  share_of(spots[GRADE_LOW], heard).text);
    else if (heard)
        made.headline =
            phrase_of("Whether echoes matter is not settled at %s.", share_of(heard, heard).text);
    else if (!silent && !failed)
        made.headline = (phrase){"No spot has been measured yet."};
    add(&made.headline, weak, "The signal is likely too weak for a link at");
    add(&made.headline, silent, "No Wi-Fi was heard at");
    add(&made.headline, failed, "The radio failed at");
    if (fault)
        phrase_add(&made.headline, " %s", fault);
    add(&made.detail, (worst == GRADE_HIGH) * spots[GRADE_SOME], "They may also slow it at");
    add(&made.detail, (worst <= GRADE_SOME) * spots[GRADE_LOW], "They take under a tenth at");
    add(&made.detail, (spots[GRADE_OPEN] < heard) * spots[GRADE_OPEN], "It is not settled at");
    return made;
}
