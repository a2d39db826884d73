/* UHD's C API, loaded on first use. */
#ifndef ROOMTAIL_RADIO_UHD_LOADER_H
#define ROOMTAIL_RADIO_UHD_LOADER_H

#include <uhd.h>

#include <roomtail/error.h>

/* clang-format off */
#define RT_UHD_FUNCTIONS(X)                                                                       \
    X(get_last_error) X(usrp_find) X(usrp_make) X(usrp_free) X(usrp_get_mboard_name)              \
    X(usrp_set_master_clock_rate) X(usrp_set_rx_rate) X(usrp_get_rx_rate)                         \
    X(usrp_get_master_clock_rate) X(usrp_get_fe_rx_freq_range) X(get_version_string)              \
    X(usrp_set_rx_freq) X(usrp_get_rx_freq) X(usrp_set_rx_gain) X(usrp_get_rx_gain)               \
    X(usrp_get_rx_gain_range) X(usrp_set_rx_antenna) X(usrp_get_rx_antennas)                      \
    X(usrp_get_rx_sensor_names) X(usrp_get_rx_sensor) X(usrp_get_rx_stream)                       \
    X(rx_streamer_make) X(rx_streamer_free) X(rx_streamer_recv) X(rx_streamer_issue_stream_cmd)   \
    X(rx_metadata_make) X(rx_metadata_free) X(rx_metadata_error_code)                             \
    X(rx_metadata_has_time_spec) X(rx_metadata_time_spec)                                         \
    X(meta_range_make) X(meta_range_free) X(meta_range_start) X(meta_range_stop)                  \
    X(sensor_value_make) X(sensor_value_free) X(sensor_value_to_bool)                             \
    X(string_vector_make) X(string_vector_free) X(string_vector_size) X(string_vector_at)
/* clang-format on */

#define RT_UHD_POINTER(name) __typeof__ (&uhd_##name)(name);

/* rt_uhd.NAME is uhd_NAME, once rt_uhd_load has succeeded. */
extern struct rt_uhd_functions {
    RT_UHD_FUNCTIONS(RT_UHD_POINTER)
} rt_uhd;

bool rt_uhd_load(roomtail_error *error);

/* True if the call succeeded. Otherwise fails with "the USRP could not DOING: UHD's reason". */
bool rt_uhd_check(uhd_error status, const char *doing, roomtail_error *error);

/* The strings of a list as ", a, b, ", so that ", a, " can be searched for. Frees the list. */
void rt_uhd_join(char *text, size_t size, uhd_string_vector_handle list);

#endif
