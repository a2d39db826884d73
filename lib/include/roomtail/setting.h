/* The tracker's settings by name. The command's flags, the blocks, recordings and surveys all take
 * them from this one list. The filters, `transmitter` and `ssid`, are not in it. */
#ifndef ROOMTAIL_SETTING_H
#define ROOMTAIL_SETTING_H

#include <roomtail/tracker.h>

ROOMTAIL_BEGIN_DECLS

typedef enum {
    ROOMTAIL_SETTING_NUMBER, /* a double */
    ROOMTAIL_SETTING_WHOLE,  /* a double that is a whole number */
    ROOMTAIL_SETTING_SWITCH, /* a bool */
    ROOMTAIL_SETTING_CHOICE, /* a uint8_t: a place in `words` */
} roomtail_setting_type;

typedef enum {
    ROOMTAIL_SETTING_MEASURING,
    ROOMTAIL_SETTING_CALIBRATION, /* these belong together: to give one is to replace them all */
    ROOMTAIL_SETTING_JUDGING,
} roomtail_setting_group;

/* The library owns these, and later releases may add members. */
typedef struct {
    const char *name; /* of its member in roomtail_tracker_settings */
    size_t offset;
    roomtail_setting_type type;
    roomtail_setting_group group;
    const char *title, *unit; /* for errors: "the memory" and " s" */
    double usual, low, high;  /* it may be NaN only if it usually is */
    const char *flag;         /* of the command, without the dashes; or NULL */
    const char *value_name, *help;
    const char *const *words; /* ends with NULL. The first is "", which leaves the choice open */
} roomtail_setting;

/* Each gives NULL if there is none. */
ROOMTAIL_API const roomtail_setting *roomtail_setting_at(int place);
ROOMTAIL_API const roomtail_setting *roomtail_setting_named(const char *name);

/* A switch is 0 or 1, and a choice is its word's place. */
ROOMTAIL_API double roomtail_setting_get(const roomtail_setting *setting,
                                         const roomtail_tracker_settings *settings);

/* The tracker checks the ranges when it is given the settings. */
ROOMTAIL_API void roomtail_setting_put(const roomtail_setting *setting,
                                       roomtail_tracker_settings *settings, double value);

/* Puts a choice by its word. */
ROOMTAIL_API roomtail_result roomtail_setting_choose(const roomtail_setting *setting,
                                                     roomtail_tracker_settings *settings,
                                                     const char *word, roomtail_error *error);

/* A JSON object of those that are not NaN, off or open, for the caller to free; NULL if out of
 * memory. */
ROOMTAIL_API char *roomtail_settings_save(const roomtail_tracker_settings *settings);

/* Overwrites those that such a text has. */
ROOMTAIL_API void roomtail_settings_load(roomtail_tracker_settings *settings, const char *json);

ROOMTAIL_END_DECLS
#endif
