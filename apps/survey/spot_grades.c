#include "survey/spot_grades.h"

#include <stdio.h>
#include <stdlib.h>

/* From here on the echoes are three times the device's own noise, and more power hardly helps. */
static const double HIGH_LOSS_DB = 6;

static const double MATTERS_DB = 1; /* as in a verdict's headline */

static const char *const grades[GRADES][2] = {
    [GRADE_HIGH] = {"high", "6 dB or more"},   [GRADE_SOME] = {"some", "1 to 6 dB"},
    [GRADE_OPEN] = {"open", "not settled"},    [GRADE_LOW] = {"low", "not the problem"},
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
static double loss_db(const spot *which)
{
    const roomtail_guard *guard = judged_guard(&which->lead);
    if (!which->heard)
        return NAN;
    if (isfinite(guard->l_delay_db))
        return guard->l_delay_db;
    return isfinite(guard->l_delay_ci_db.low)    ? guard->l_delay_ci_db.low
           : isfinite(guard->l_delay_ci_db.high) ? 0
                                                 : NAN;
}

grade grade_of(const spot *which)
{
    if (!which->heard)
        return GRADE_NONE;
    if (!which->lead.judged)
        return GRADE_OPEN;
    if (judged_guard(&which->lead)->l_delay_ci_db.low >= MATTERS_DB)
        return loss_db(which) >= HIGH_LOSS_DB ? GRADE_HIGH : GRADE_SOME;
    return which->lead.echoes_cap_rate == ROOMTAIL_ANSWER_NO ? GRADE_LOW : GRADE_OPEN;
}

phrase marker_text(const spot *which)
{
    const roomtail_guard *guard = judged_guard(&which->lead);
    if (!which->heard)
        return (phrase){"\u2013"};
    if (grade_of(which) == GRADE_OPEN &&
        (which->lead.state == ROOMTAIL_STATE_FEW_LOOKS || isnan(loss_db(which))))
        return (phrase){"?"};
    bool tenths = guard->l_delay_db < 9.95;
    return phrase_tight(guard->l_delay_db, guard->l_delay_ci_db, tenths, "");
}

phrase spot_guard(const spot *which)
{
    const roomtail_guard *guard = judged_guard(&which->lead);
    phrase made = {""};
    if (which->heard)
        snprintf(made.text, sizeof made.text, "%d ns%s", guard->guard_ns,
                 guard->fft_size == 256 ? " (ax)" : "");
    return made;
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
    if (which->warning_count)
        snprintf(made.text + used, sizeof made.text - used, ", %d warning%s", which->warning_count,
                 which->warning_count > 1 ? "s" : "");
    return made;
}

bool spot_is_flagged(const spot *which)
{
    return which->damaged || which->warning_count || (which->heard && which->lead.doubt_count);
}

static int by_loss(const void *first, const void *second)
{
    const spot *a = *(const spot *const *)first, *b = *(const spot *const *)second;
    double a_db = fmax(loss_db(a), -1), b_db = fmax(loss_db(b), -1);
    return a_db != b_db ? (a_db > b_db ? -1 : 1) : a->id - b->id;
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

typedef struct {
    int heard, costly, open, low; /* by their grades */
    int silent;
    int capped, uncapped; /* by what the echoes do to the rate */
    const spot *worst;
} tally;

static tally count_spots(const spot *const *sorted)
{
    tally made = {0};
    for (; *sorted; sorted++) {
        const roomtail_estimate *lead = &(*sorted)->lead;
        grade each = grade_of(*sorted);
        made.silent += each == GRADE_NONE && (*sorted)->take && !(*sorted)->damaged;
        if (each == GRADE_NONE)
            continue;
        made.heard++;
        made.costly += each <= GRADE_SOME;
        made.open += each == GRADE_OPEN;
        made.low += each == GRADE_LOW;
        if (!made.worst && each <= GRADE_SOME)
            made.worst = *sorted;
        made.capped += lead->judged && lead->echoes_cap_rate == ROOMTAIL_ANSWER_YES;
        made.uncapped += lead->judged && lead->echoes_cap_rate == ROOMTAIL_ANSWER_NO;
    }
    return made;
}

static void give_headline(char *text, size_t size, tally spots)
{
    if (spots.worst) {
        const roomtail_guard *guard = judged_guard(&spots.worst->lead);
        snprintf(text, size, "Echoes cost over 1 dB at %.40s%s %.20s at %s.",
                 share_of(spots.costly, spots.heard).text,
                 spots.costly > 1 ? ". The worst is" : ":",
                 phrase_value(guard->l_delay_db, guard->l_delay_ci_db, 1, " dB").text,
                 spots.worst->name);
    } else if (spots.low) {
        snprintf(text, size, "Echoes are not the problem at %s.",
                 share_of(spots.low, spots.heard).text);
    } else if (spots.open) {
        snprintf(text, size, "Whether echoes matter is not settled at %s.",
                 share_of(spots.open, spots.heard).text);
    } else {
        snprintf(text, size, "%s", spots.silent ? "" : "No spot has been measured yet.");
    }
    if (spots.open && spots.open < spots.heard)
        snprintf(text + strlen(text), size - strlen(text), " At %d it is not settled.", spots.open);
    if (spots.silent)
        snprintf(text + strlen(text), size - strlen(text), "%sNo Wi-Fi was heard at %d spot%s.",
                 text[0] ? " " : "", spots.silent, spots.silent > 1 ? "s" : "");
}

static void give_detail(char *text, size_t size, tally spots)
{
    int unsure = spots.heard - spots.capped - spots.uncapped;
    if (spots.capped && unsure)
        snprintf(text, size, "They cap the rate at %.40s, and may at %d more.",
                 share_of(spots.capped, spots.heard).text, unsure);
    else if (spots.capped || (unsure && spots.costly))
        snprintf(text, size, "They %s the rate at %.40s.", spots.capped ? "cap" : "may cap",
                 share_of(spots.capped + unsure, spots.heard).text);
    else if (spots.costly)
        snprintf(text, size, "That is fade margin, and not yet rate.");
}

conclusion site_conclusion(const spot *const *sorted)
{
    conclusion made = {0};
    tally spots = count_spots(sorted);
    give_headline(made.text, sizeof made.text, spots);
    give_detail(made.detail, sizeof made.detail, spots);
    return made;
}
