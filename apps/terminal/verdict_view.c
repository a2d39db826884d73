#include "terminal/verdict_view.h"

#include <roomtail/action.h>

#include "estimates.h"
#include "phrases.h"

static text_style headline_style(const roomtail_estimate *estimate)
{
    if (is_provisional(estimate))
        return STYLE_DOUBT;
    return estimate->grade == ROOMTAIL_GRADE_BAD    ? STYLE_BAD
           : estimate->grade == ROOMTAIL_GRADE_FINE ? STYLE_GOOD
                                                    : STYLE_DOUBT;
}

void verdict_draw(screen *out, const roomtail_estimate *estimate, verdict_length length, bool old)
{
    screen_paragraph(out, old ? STYLE_FAINT : headline_style(estimate), "%s",
                     estimate->verdict.headline);
    if (length == VERDICT_WHOLE && estimate->judged && phrase_air(estimate).text[0])
        screen_paragraph(out, old ? STYLE_FAINT : STYLE_PLAIN, "%s", phrase_air(estimate).text);
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    int count = length == VERDICT_HEADLINE ? 0 : roomtail_estimate_actions(estimate, actions);
    for (int n = 0; n < count && (n == 0 || length > VERDICT_FIRST_ACTION); n++) {
        screen_print(out, old ? STYLE_FAINT : STYLE_STRONG, "%d. ", n + 1);
        screen_paragraph(out, old ? STYLE_FAINT : STYLE_STRONG, "%s.", actions[n].title);
        if (length < VERDICT_WHOLE)
            continue;
        screen_print(out, STYLE_PLAIN, "   ");
        screen_paragraph(out, old ? STYLE_FAINT : STYLE_PLAIN, "%s", actions[n].text);
    }
}

void room_draw(screen *out, const roomtail_room_estimate *room, bool several)
{
    if (several)
        screen_print(out, STYLE_PLAIN, "%.0f MHz: ", room->frequency_hz / 1e6);
    screen_paragraph(out, isfinite(room->tau_r_ns) ? STYLE_STRONG : STYLE_PLAIN, "%s. %s.",
                     phrase_room(room->tau_r_ns, room->tau_r_ci_ns).text,
                     phrase_room_basis(room->transmitters, room->left_out).text);
    for (int n = 0; n < room->doubt_count; n++) {
        screen_print(out, STYLE_DOUBT, "! ");
        screen_paragraph(out, STYLE_DOUBT, "%s", room->doubts[n].text);
    }
}
