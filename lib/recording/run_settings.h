/* The settings of a measurement, as the roomtail:settings object of its recording. */
#ifndef ROOMTAIL_RECORDING_RUN_SETTINGS_H
#define ROOMTAIL_RECORDING_RUN_SETTINGS_H

#include <jansson.h>

#include <roomtail/monitor.h>

/* A new reference. Settings that are NaN are left out. */
json_t *rt_run_settings_pack(const roomtail_monitor_settings *settings);

/* Overwrites the settings that the object has. The monitor checks their ranges. */
void rt_run_settings_unpack(roomtail_monitor_settings *settings, const json_t *object);

#endif
