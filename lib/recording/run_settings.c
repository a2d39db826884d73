#include "recording/run_settings.h"

#include "base/units.h"

#define AT(field) offsetof(roomtail_monitor_settings, field)

static const struct {
    const char *key;
    size_t offset;
} numbers[] = {
    {"interval_s", AT(interval_s)},
    {"memory_s", AT(tracker.memory_s)},
    {"noise_figure_db", AT(tracker.noise_figure_db)},
    {"full_scale_dbm", AT(tracker.full_scale_dbm)},
    {"rssi_dbm", AT(tracker.rssi_dbm)},
    {"calibration_error_db", AT(tracker.calibration_error_db)},
    {"calibration_gain_db", AT(tracker.calibration_gain_db)},
    {"device_noise_figure_db", AT(tracker.device_noise_figure_db)},
    {"tx_power_dbm", AT(tracker.tx_power_dbm)},
    {"outage_snr_db", AT(tracker.outage_snr_db)},
    {"tx_chains", AT(tracker.tx_chains)},
};

json_t *rt_run_settings_pack(const roomtail_monitor_settings *settings)
{
    json_t *object = json_object(), *offsets = json_array();
    for (int i = 0; i < RT_COUNT(numbers); i++) {
        double value = *(const double *)((const char *)settings + numbers[i].offset);
        if (isfinite(value))
            json_object_set_new(object, numbers[i].key, json_real(value));
    }
    for (int i = 0; i < settings->channel_count && i < ROOMTAIL_MAX_CHANNELS; i++)
        json_array_append_new(offsets, json_real(settings->offsets_hz[i]));
    json_object_set_new(object, "offsets_hz", offsets);
    if (settings->tracker.fixed)
        json_object_set_new(object, "fixed", json_true());
    if (settings->keeps_channels)
        json_object_set_new(object, "keeps_channels", json_true());
    return object;
}

void rt_run_settings_unpack(roomtail_monitor_settings *settings, const json_t *object)
{
    for (int i = 0; i < RT_COUNT(numbers); i++) {
        const json_t *value = json_object_get(object, numbers[i].key);
        if (json_is_number(value))
            *(double *)((char *)settings + numbers[i].offset) = json_number_value(value);
    }
    settings->tracker.fixed |= json_is_true(json_object_get(object, "fixed"));
    settings->keeps_channels |= json_is_true(json_object_get(object, "keeps_channels"));
    const json_t *offsets = json_object_get(object, "offsets_hz");
    size_t count = json_array_size(offsets);
    if (count == 0 || count > ROOMTAIL_MAX_CHANNELS)
        return;
    settings->channel_count = (int)count;
    for (size_t i = 0; i < count; i++)
        settings->offsets_hz[i] = json_number_value(json_array_get(offsets, i));
}
