/* What an access point says of itself, in its beacons and probe responses. */
#ifndef ROOMTAIL_NETWORK_H
#define ROOMTAIL_NETWORK_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SSID_MAX 32
#define ROOMTAIL_MAX_HOSTED 15 /* with the one that sends the beacon, sixteen networks */
#define ROOMTAIL_NO_TX_POWER INT8_MIN

typedef enum {
    ROOMTAIL_STANDARD_UNKNOWN,
    ROOMTAIL_STANDARD_A, /* 802.11g at 2.4 GHz */
    ROOMTAIL_STANDARD_N,
    ROOMTAIL_STANDARD_AC,
    ROOMTAIL_STANDARD_AX,
    ROOMTAIL_STANDARD_BE,
} roomtail_standard;

/* All zeros until a beacon has been read. */
typedef struct {
    uint8_t standard;     /* a roomtail_standard: the newest that it offers */
    uint8_t streams;      /* under that standard; 0 if it does not say */
    uint8_t top_mcs;      /* likewise, on one stream */
    bool short_guard;     /* it offers 400 ns to 802.11n or ac clients */
    int16_t width_mhz;    /* of the channel that it works on */
    int8_t tx_power_dbm;  /* by its TPC report, or ROOMTAIL_NO_TX_POWER */
    uint8_t hosted_count; /* of the other networks that it lists */
} roomtail_network;

/* What the rules limit at 6 GHz, by its Transmit Power Envelope. */
typedef enum {
    ROOMTAIL_POWER_LIMIT_UNKNOWN,
    ROOMTAIL_POWER_LIMIT_TOTAL,   /* a wider channel shares the same power */
    ROOMTAIL_POWER_LIMIT_DENSITY, /* a wider channel gets more */
} roomtail_power_limit;

/* More of the same, for which that struct has no room. */
typedef struct {
    bool ldpc;
    bool duplicate_beacons; /* it sends them in every 20 MHz of its channel */
    uint8_t power_limit;    /* a roomtail_power_limit */
} roomtail_network_features;

typedef enum {
    ROOMTAIL_CODING_OFFERED, /* LDPC where the network offers it */
    ROOMTAIL_CODING_BCC,
    ROOMTAIL_CODING_LDPC,
} roomtail_coding;

/* Another network of the same radio, which has no beacons of its own. */
typedef struct {
    uint8_t bssid[6];
    int ssid_length; /* -1 if it is hidden. The bytes are as sent, and need not be text */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
} roomtail_hosted_network;

/* What Multiple BSSID elements list. */
typedef struct {
    int count;
    roomtail_hosted_network networks[ROOMTAIL_MAX_HOSTED];
} roomtail_hosted;

/* "802.11a" to "802.11be", or NULL if unknown. The frequency may be NaN. */
ROOMTAIL_API const char *roomtail_standard_name(roomtail_standard standard, double frequency_hz);

ROOMTAIL_END_DECLS
#endif
