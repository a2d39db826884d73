#include "survey/site_actions.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_SPOTS_NAMED = 12,
    MOST_SENDERS_NAMED = 4,
    NAMES_BYTES = 512, /* after which no further spot is named */
};

static const double SAMPLE_NS = 50; /* a symbol has as many of these as its FFT has points */

static const struct {
    const char *code, *remedy, *reason;
} plain_words[] = {
    {"longer_guard", "Set the access point to pause longer between its signals",
     "Echoes then die away before the next signal."},
    {"shorter_guard", "Set the access point to pause less between its signals",
     "It waits longer than the echoes last."},
    {"narrower_channel", "Set the access point to a narrower channel",
     "Its signal then carries further."},
    {"more_power", "Turn the access point's power up", "Its signal is weak."},
    {"move_closer", "Put an access point at about half the distance", "The signal is weak."},
    {"newer_standard", "Use Wi-Fi 6 on both the access point and its devices",
     "That copes with longer echoes."},
    {"avoid_reflector", "Turn the access point's antennas away from large walls, doors or racks",
     "One such surface throws a strong echo."},
    {"directive_antenna", "Fit an antenna that points at where people work",
     "Less of the signal then bounces around the room."},
};

/* The spots that ask for one title. */
typedef struct {
    const roomtail_action *first; /* that of the worst */
    int spot_count, sender_count;
    int place; /* in the order in which the spots ask, the worst first */
    const spot *spots[MOST_SPOTS_NAMED];
    const roomtail_estimate *senders[MOST_SENDERS_NAMED + 1];
} group;

static bool has_code(const roomtail_action *action, const char *code)
{
    return strcmp(action->code, code) == 0;
}

static bool sets_guard(const roomtail_action *action)
{
    return has_code(action, "longer_guard") || has_code(action, "shorter_guard");
}

static bool is_setting(const roomtail_action *action)
{
    return sets_guard(action) || has_code(action, "narrower_channel") ||
           has_code(action, "more_power");
}

/* 0 if it asks for none with that size of FFT. */
static int guard_asked_ns(const spot *which, int fft_size)
{
    for (int n = 0; n < which->action_count; n++)
        if (sets_guard(&which->actions[n]) && which->actions[n].fft_size == fft_size)
            return which->actions[n].guard_ns;
    return 0;
}

static bool needs_help(const spot *which)
{
    return grade_of(which) != GRADE_LOW;
}

/* An access point has one guard for all its spots. So the longest that any asks for is set, and a
 * shorter one only if each of them can do with it. */
static bool is_overruled(const spot *const *sorted, const spot *asker,
                         const roomtail_action *action)
{
    for (; sets_guard(action) && *sorted; sorted++) {
        if (!(*sorted)->heard || !same_sender(&(*sorted)->lead, &asker->lead))
            continue;
        int asked_ns = guard_asked_ns(*sorted, action->fft_size);
        bool wants_more = asked_ns > action->guard_ns;
        if (has_code(action, "shorter_guard") ? wants_more || asked_ns == 0
                                              : wants_more && needs_help(*sorted))
            return true;
    }
    return false;
}

static void join(group *to, const spot *which)
{
    if (to->spot_count < MOST_SPOTS_NAMED)
        to->spots[to->spot_count] = which;
    to->spot_count++;
    for (int n = 0; n < to->sender_count; n++)
        if (same_sender(to->senders[n], &which->lead))
            return;
    if (to->sender_count <= MOST_SENDERS_NAMED)
        to->senders[to->sender_count++] = &which->lead;
}

static int gather(group *groups, const spot *const *sorted)
{
    int count = 0;
    for (const spot *const *each = sorted; *each; each++) {
        const roomtail_action *action = (*each)->actions, *end = action + (*each)->action_count;
        for (; action < end && needs_help(*each); action++) {
            int n = 0;
            while (n < count && strcmp(groups[n].first->title, action->title) != 0)
                n++;
            if (n == SITE_MOST_ACTIONS || is_overruled(sorted, *each, action))
                continue;
            if (n == count)
                groups[count++] = (group){.first = action, .place = n};
            join(&groups[n], *each);
        }
    }
    return count;
}

/* Further spots, which ask for less of the same. */
static int count_content(const group *of, const spot *const *sorted)
{
    int count = 0;
    for (; has_code(of->first, "longer_guard") && *sorted; sorted++) {
        int asked_ns = guard_asked_ns(*sorted, of->first->fft_size);
        for (int n = 0; n < of->sender_count && asked_ns > 0 && asked_ns < of->first->guard_ns; n++)
            count += needs_help(*sorted) && same_sender(of->senders[n], &(*sorted)->lead);
    }
    return count;
}

/* A guard for the clients of another standard does not change the rate that is judged. */
static bool is_for_others(const group *of)
{
    return sets_guard(of->first) &&
           of->first->fft_size != judged_guard(&of->spots[0]->lead)->fft_size;
}

static int by_use(const void *first, const void *second)
{
    const group *a = first, *b = second;
    int order = is_setting(b->first) - is_setting(a->first);
    order = order ? order : is_for_others(a) - is_for_others(b);
    order = order ? order : b->spot_count - a->spot_count;
    return order ? order : a->place - b->place;
}

static const char *separator(int place, int count)
{
    return place == 0 ? "" : place + 1 == count ? " and " : ", ";
}

static void name_spots(phrase *to, const group *of)
{
    int named = 0;
    phrase_add(to, "For ");
    for (; named < of->spot_count && named < MOST_SPOTS_NAMED && strlen(to->text) < NAMES_BYTES;
         named++)
        phrase_add(to, "%s%s", separator(named, of->spot_count), of->spots[named]->name);
    if (named < of->spot_count)
        phrase_add(to, " and %d more", of->spot_count - named);
}

static void name_senders(phrase *to, const group *of)
{
    phrase_add(to, ", served by ");
    for (int n = 0; n < of->sender_count; n++)
        phrase_add(to, "%s%s", separator(n, of->sender_count),
                   n == MOST_SENDERS_NAMED ? "others"
                                           : phrase_address(of->senders[n]->transmitter).text);
}

/* Of the peak rate, against the shortest guard of its standard. */
static double guard_cost_percent(const roomtail_action *action)
{
    double symbol_ns = SAMPLE_NS * action->fft_size;
    double shortest_ns = action->fft_size == 64 ? 400 : 800;
    return 100 * (action->guard_ns - shortest_ns) / (symbol_ns + action->guard_ns);
}

static phrase name_rate(double mbps)
{
    return phrase_of("%.*f", mbps > 0 && mbps < 9.95, round(10 * mbps) / 10); /* as the verdict */
}

static void word_plainly(site_action *to, const group *of)
{
    const roomtail_action *first = of->first;
    const char *remedy = first->title;
    name_spots(&to->reason, of);
    phrase_add(&to->reason, ".");
    for (size_t n = 0; n < sizeof plain_words / sizeof plain_words[0]; n++)
        if (has_code(first, plain_words[n].code)) {
            remedy = plain_words[n].remedy;
            phrase_add(&to->reason, " %s", plain_words[n].reason);
        }
    phrase_add(&to->remedy, "%s%s", remedy,
               !sets_guard(first)      ? ""
               : first->fft_size == 64 ? " to devices before Wi-Fi 6"
                                       : " to Wi-Fi 6 devices");
    phrase before = name_rate(first->goodput_before_mbps);
    phrase after = name_rate(first->goodput_after_mbps);
    phrase now = name_rate(judged_guard(&of->spots[0]->lead)->link.goodput_mbps);
    if (!is_for_others(of) && strcmp(before.text, after.text) != 0)
        phrase_add(&to->reason, " At %s, that is likely to give %s Mb/s in place of %s%s.",
                   of->spots[0]->name, after.text, before.text,
                   strcmp(before.text, now.text) != 0 ? ", once the pause is set" : "");
}

static void word(site_action *to, const group *of, int content_count)
{
    const roomtail_action *first = of->first;
    *to = (site_action){0};
    word_plainly(to, of);
    /* A spot's own title speaks of "this spot". */
    snprintf(to->title, sizeof to->title, "%s",
             has_code(first, "directive_antenna") ? "Give the access point a directive antenna"
                                                  : first->title);
    name_spots(&to->where, of);
    name_senders(&to->where, of);
    phrase_add(&to->where, ".");
    if (content_count)
        phrase_add(&to->where, " For %s, a shorter guard would do.",
                   phrase_count(content_count, "more spot").text);
    phrase_add(&to->gain, "%s: %s", of->spots[0]->name, first->text);
    if (has_code(first, "longer_guard"))
        phrase_add(&to->where,
                   " Spots without such echoes lose up to %.0f%% of their peak rate by it.",
                   guard_cost_percent(first));
}

void site_actions_find(site_actions *found, const spot *const *sorted)
{
    group groups[SITE_MOST_ACTIONS];
    found->count = gather(groups, sorted);
    qsort(groups, found->count, sizeof groups[0], by_use);
    for (int n = 0; n < found->count; n++)
        word(&found->items[n], &groups[n], count_content(&groups[n], sorted));
}
