/* Numbers and names as a reader sees them, in the terminal, the reports and the dashboard. */
#ifndef APPS_PHRASES_H
#define APPS_PHRASES_H

#include <roomtail/estimate.h>

/* Text that lasts to the end of the expression that asked for it. */
typedef struct {
    char text[192];
} phrase;

/* "9.1 dB"; or for a bound its telling end, rounded outwards; or a dash. */
phrase phrase_value(double value, roomtail_interval interval, int decimals, const char *unit);

/* The same with no space after a bound's sign, for a terminal's columns. */
phrase phrase_tight(double value, roomtail_interval interval, int decimals, const char *unit);

/* A link's figures, each as the value, the interval and the decimals that those functions take. */
#define FIGURE_GOODPUT(link)                                                       \
    (link).goodput_mbps,                                                           \
        (roomtail_interval){(link).goodput_ci_mbps[0], (link).goodput_ci_mbps[1]}, \
        (link).goodput_mbps > 0 && (link).goodput_mbps < 9.95
#define FIGURE_RATE_LOST(link) \
    100.0 * (link).rate_lost,  \
        (roomtail_interval){100.0 * (link).rate_lost_ci[0], 100.0 * (link).rate_lost_ci[1]}, 0

/* "8.5 to 9.7", "bound", or nothing. */
phrase phrase_range(double value, roomtail_interval interval, int decimals);

/* The network's name if it has one, or else the address. */
phrase phrase_name(const roomtail_estimate *estimate);

/* The name, the address and the frequency. */
phrase phrase_sender(const roomtail_estimate *estimate);

/* "802.11ax, 80 MHz, 4 streams, short guard, 17 dBm"; empty until a beacon has been read. */
phrase phrase_network(const roomtail_estimate *estimate);

/* What the transmitter does with a guard: "70% of frames", "not offered", or nothing. */
phrase phrase_usage(const roomtail_guard *guard);

/* "800 ns", or "800 ns (ax)". */
phrase phrase_guard(const roomtail_guard *guard);

/* The rate of a guard's link: "MCS 7 on 2 streams" or "no link". 802.11a's have no such name. */
phrase phrase_rate(const roomtail_estimate *estimate, const roomtail_guard *guard);

/* Sentences, or nothing: whom the rates are for, and what is heard at the guard in use. */
phrase phrase_client(const roomtail_estimate *estimate);
phrase phrase_air(const roomtail_estimate *estimate);

/* A grade's badge, and its class in page.css. */
phrase phrase_grade(roomtail_grade grade);
const char *phrase_grade_tone(roomtail_grade grade);

phrase phrase_duration(double seconds);

/* When the stream began; empty if it has no clock. */
phrase phrase_start(int64_t epoch_ns);

/* A badge's text and its class in page.css, for a state as messages name it. */
phrase phrase_state(const char *state, int doubts);
const char *phrase_tone(const char *state, int doubts);

/* For those two: a still link that the room has given its figures is in a state of its own. */
#define PHRASE_POOLED "pooled"
const char *phrase_state_of(const char *state, bool pooled);

/* The RMS delay spread and the Rician K factor, with their intervals. Empty if they are unknown. */
phrase phrase_fading(const roomtail_estimate *estimate);

/* Two sentences, without their full stops. */
phrase phrase_room(double tau_r_ns, roomtail_interval interval);
phrase phrase_room_basis(int transmitters, int left_out);

#define phrase_standard(fft_size) ((fft_size) == 256 ? "802.11ax" : "802.11a/g/n/ac")

/* To follow a state: ", 2 doubts", or nothing. */
phrase phrase_doubt_count(int doubts);

/* Those from the `first` on, by their codes: "poor fit, gain changed". */
phrase phrase_doubts(const roomtail_estimate *estimate, int first);

#endif
