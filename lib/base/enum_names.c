/* The names that messages give to the public enumerations. */
#include <roomtail/record.h>

#include "base/units.h"

#define NAME(names, value, otherwise) \
    ((unsigned)(value) < (unsigned)RT_COUNT(names) ? (names)[value] : (otherwise))

const char *roomtail_frame_format_name(roomtail_frame_format format)
{
    static const char *const names[] = {"unknown", "legacy", "ht", "vht", "he", "eht"};
    return NAME(names, format, "unknown");
}

const char *roomtail_standard_name(roomtail_standard standard, double frequency_hz)
{
    static const char *const names[] = {NULL,       "802.11a",  "802.11n",
                                        "802.11ac", "802.11ax", "802.11be"};
    if (standard == ROOMTAIL_STANDARD_A && frequency_hz < 3e9)
        return "802.11g";
    return NAME(names, standard, NULL);
}

const char *roomtail_flaw_name(roomtail_flaw flaw)
{
    static const char *const names[] = {NULL, "clipped", "collided", "gap"};
    return NAME(names, flaw, "unknown");
}

const char *roomtail_state_name(roomtail_state state)
{
    static const char *const names[] = {"measured", "few_looks", "below_floor"};
    return NAME(names, state, "unknown");
}

const char *roomtail_basis_name(roomtail_basis basis)
{
    static const char *const names[] = {"measured", "extrapolated", "bound"};
    return NAME(names, basis, "unknown");
}

const char *roomtail_reject_name(roomtail_reject reason)
{
    static const char *const names[] = {"no_long_training", "bad_signal_field", "clipped",
                                        "collided", "gap"};
    return NAME(names, reason, "unknown");
}
