/* Numbers and names as a reader sees them, in the terminal, the reports and the dashboard. */
#ifndef APPS_PHRASES_H
#define APPS_PHRASES_H

#include <roomtail/pool.h>

/* Text that lasts to the end of the expression that asked for it. */
typedef struct {
    char text[2048];
} phrase;

phrase phrase_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A piece that does not fit is left out whole, so that no character is cut. */
void phrase_add(phrase *to, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* "1 spot", "2 spots". */
phrase phrase_count(uint64_t count, const char *noun);

phrase phrase_address(const uint8_t address[6]);

/* Printable. Empty for a length of -1. */
phrase phrase_ssid(const uint8_t *ssid, int length);

/* A value with its 95% interval, any part of which may be NaN. */
typedef struct {
    double value;
    roomtail_interval interval;
    int decimals;
    const char *unit; /* with the space before it, if it takes one */
} figure;

typedef enum {
    FIGURE_NONE, /* ends a list */
    /* Of a guard interval. */
    FIGURE_GUARD,
    FIGURE_GOODPUT,
    FIGURE_RATE_LOST,
    FIGURE_LOSS,
    FIGURE_F_DELAY,
    FIGURE_SIR,
    /* Of the estimate as a whole. */
    FIGURE_TAU,
    FIGURE_SNR,
    FIGURE_LOOKS,
    FIGURE_FRAMES,
    FIGURES,
} quantity;

/* It leaves no link even without echoes, and so no rate to lose. */
#define is_too_weak(guard) \
    ((guard)->link.width_mhz && (guard)->link.goodput_without_echoes_mbps == 0)

/* As every output shows it. The estimate may be NULL for a figure of the guard. */
figure figure_at(quantity what, const roomtail_estimate *estimate, const roomtail_guard *guard);

/* At the guard in use. Of NULL, it is unknown. */
figure figure_of(quantity what, const roomtail_estimate *estimate);

/* One that has no interval. */
figure figure_plain(double value, int decimals, const char *unit);

/* "9.1 dB"; or for a bound its telling end, rounded outwards; or a dash. */
phrase phrase_value(figure of);

/* The same with no space after a bound's sign, for a terminal's columns. */
phrase phrase_tight(figure of);

/* "8.5 to 9.7", "bound", or nothing. */
phrase phrase_range(figure of);

/* The network's name if it has one, or else the address. */
phrase phrase_name(const roomtail_estimate *estimate);

/* The name, the address and the frequency. */
phrase phrase_sender(const roomtail_estimate *estimate);

/* "802.11ax, 80 MHz, 4 streams, short guard, 17 dBm"; empty until a beacon has been read. */
phrase phrase_network(const roomtail_estimate *estimate);

/* What the transmitter does with a guard: "70% of frames", "not offered", or nothing. */
phrase phrase_usage(const roomtail_guard *guard);

/* The rate of a guard's link: "MCS 7 on 2 streams" or "no link". 802.11a's have no such name. */
phrase phrase_rate(const roomtail_estimate *estimate, const roomtail_guard *guard);

/* Sentences, or nothing: whom the rates are for, and what is heard at the guard in use. */
phrase phrase_client(const roomtail_estimate *estimate);
phrase phrase_air(const roomtail_estimate *estimate);

phrase phrase_duration(double seconds);

/* When the stream began; empty if it has no clock. */
phrase phrase_start(int64_t epoch_ns);

/* "Measured, 2 doubts", "From the room", and so on. */
phrase phrase_state(const roomtail_estimate *estimate);

/* The RMS delay spread and the Rician K factor, with their intervals. Empty if they are unknown. */
phrase phrase_fading(const roomtail_estimate *estimate);

/* Two sentences, without their full stops. */
phrase phrase_room(const roomtail_room_estimate *room);
phrase phrase_room_basis(const roomtail_room_estimate *room);

#define phrase_standard(fft_size) ((fft_size) == 256 ? "802.11ax" : "802.11a/g/n/ac")

/* A code such as "poor_fit", as words. */
phrase phrase_code(const char *code);

/* Those from the `first` on, by their codes: "poor fit, gain changed". */
phrase phrase_doubts(const roomtail_estimate *estimate, int first);

#endif
