/* One check: how its findings add up, and its message. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/json_values.h"
#include "monitor/doctor/checks.h"
#include "radio/driver.h"

void rt_check_note(roomtail_check *check, roomtail_check_outcome outcome, const char *cure,
                   const char *format, ...)
{
    char text[sizeof check->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    rt_append(check->text, sizeof check->text, "%s%s", check->text[0] ? "; " : "", text);
    if (cure && !strstr(check->cure, cure))
        rt_append(check->cure, sizeof check->cure, "%s%s", check->cure[0] ? "; " : "", cure);
    check->outcome = outcome > check->outcome ? outcome : check->outcome;
}

void rt_check_figure(roomtail_check *check, const char *name, double value)
{
    if (check->figure_count == ROOMTAIL_CHECK_FIGURES)
        return;
    check->figures[check->figure_count].name = name;
    check->figures[check->figure_count++].value = value;
}

const char *roomtail_check_outcome_name(roomtail_check_outcome outcome)
{
    static const char *const names[] = {"skipped", "passed", "warned", "failed"};
    return outcome <= ROOMTAIL_CHECK_FAILED ? names[outcome] : "unknown";
}

char *roomtail_check_format(const roomtail_check *check)
{
    json_t *message =
        json_pack("{si ss ss ss so so}", "schema", 1, "type", "check", "name", check->name,
                  "outcome", roomtail_check_outcome_name(check->outcome), "text",
                  rt_json_text(check->text, strlen(check->text)), "cure",
                  check->cure[0] ? rt_json_text(check->cure, strlen(check->cure)) : json_null());
    for (int i = 0; i < check->figure_count; i++) {
        double value = check->figures[i].value;
        json_object_set_new(message, check->figures[i].name,
                            rt_json_number(value, value == round(value) ? 0 : 3));
    }
    return rt_json_finish(message);
}
