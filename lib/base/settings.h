/* The settings of a measurement: their ranges, and how they are stored. */
#ifndef ROOMTAIL_BASE_SETTINGS_H
#define ROOMTAIL_BASE_SETTINGS_H

#include <jansson.h>

#include <roomtail/monitor.h>

bool rt_settings_check(const roomtail_tracker_settings *settings, roomtail_error *error);

/* As the roomtail:settings object of a recording: a new reference. */
json_t *rt_settings_pack(const roomtail_monitor_settings *settings);

/* Overwrites the settings that the object has. The monitor checks their ranges. */
void rt_settings_unpack(roomtail_monitor_settings *settings, const json_t *object);

#endif
