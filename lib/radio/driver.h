/* One receive channel of a radio, through UHD or SoapySDR, in this process or in a child. It is
 * used from one thread at a time. To be a driver, embed rt_driver as the first member. */
#ifndef ROOMTAIL_RADIO_DRIVER_H
#define ROOMTAIL_RADIO_DRIVER_H

#include <stdatomic.h>

#include <roomtail/timeline.h>
#include <roomtail/usrp.h>

#include "base/loading.h"
#include "base/words.h"

enum {
    RT_DEVICE_TEXT = 1024,
    RT_BLOCK_SAMPLES = 1 << 15, /* 1.6 ms at 20 MS/s; it fits the second-level cache */
    RT_SAMPLE_BYTES = 2 * sizeof(int16_t),
};

typedef enum {
    RT_UHD,
    RT_SOAPY,
} rt_driver_kind;

/* What is asked of a radio, and what it gave. It holds no pointer, so it can go between processes.
 */
typedef struct {
    rt_driver_kind kind;
    char args[RT_DEVICE_TEXT], antenna[64];
    double span_hz, lo_offset_hz;
    double rate_hz, frequency_hz, gain_db;

    size_t devices_found;
    char found[512]; /* for people: each of them */
    bool networked;
    char description[256], serial[128];
    int bits;    /* of its samples, or of its converter if that has fewer */
    bool bursts; /* it gives pieces of the air, with gaps between them */
    double least_gain_db, most_gain_db;
    char remark[400]; /* for the user, from the last step; or empty */
} rt_device;

typedef enum {
    RT_DESCRIBE, /* the remark names the driver's version */
    RT_FIND,     /* completes `args`, so that they name this radio alone and suit its kind */
    RT_OPEN,     /* sets the antenna and `rate_hz`; with NaN it picks one that covers the span */
    RT_TUNE,     /* to `frequency_hz`, and reads the range of gains there */
    RT_SET_GAIN, /* of a stopped radio to `gain_db`, and reads it back */
    RT_START,    /* and confirms the settings, so `gain_db` may change */
    RT_STOP,     /* also throws away what was under way */
    RT_CLOSE,    /* in any state; it can then be opened again */
} rt_step;

/* What one read from a radio gave. */
typedef struct {
    size_t count; /* 0 after a timeout or an overflow */
    bool broken;  /* samples were lost before these, or before the next ones if there are none */
    /* With `broken`, for the host's clock: the gap's least length, and the samples from after it
     * that the driver is known to hold already. */
    size_t least_lost, held;
    double host_s; /* the host's monotonic clock when the last sample came */
    bool has_time;
    roomtail_stamp stamp; /* the device's clock at the first sample */
} rt_packet;

typedef struct rt_driver rt_driver;

struct rt_driver {
    bool (*perform)(rt_driver *driver, rt_step step, roomtail_error *error);
    /* Up to RT_BLOCK_SAMPLES, at a full scale of 32768. Waits about 0.1 s at most. False if the
     * device has failed. */
    bool (*receive)(rt_driver *driver, int16_t *samples, rt_packet *packet, roomtail_error *error);
    /* The rate and the frequency as they are now. NULL for a proxy, whose child confirms them. */
    bool (*read_back)(rt_driver *driver, double *rate_hz, double *frequency_hz,
                      roomtail_error *error);
    void (*destroy)(rt_driver *driver); /* once closed; NULL if free() is enough */
    rt_device device;
};

/* A `driver=` key selects SoapySDR. */
rt_driver_kind rt_driver_kind_for(const char *args);

/* In this process. With `own_process`, the driver may take over its library's global log. */
rt_driver *rt_driver_create(rt_driver_kind kind, bool own_process, roomtail_error *error);

/* In a child that runs `program`. A step fails if the child dies or does not answer, or once
 * `cancelled`, which may be NULL, is set. The next RT_FIND or RT_OPEN then starts another. */
rt_driver *rt_driver_create_proxy(rt_driver_kind kind, const char *program,
                                  const atomic_bool *cancelled, roomtail_error *error);

/* One of these two, as the settings say, with their wishes in its `device`. */
rt_driver *rt_driver_for(rt_driver_kind kind, const roomtail_usrp_settings *settings,
                         const atomic_bool *cancelled, roomtail_error *error);

bool rt_driver_perform(rt_driver *driver, rt_step step, roomtail_error *error);

/* Closes it too. Accepts NULL. */
void rt_driver_destroy(rt_driver *driver);

/* Places a packet on the stream's timeline: fills in the buffer's `count`, `index` and `epoch_ns`.
 * Where the device's clock cannot measure a gap, the host's does. Packets without samples must be
 * passed too. */
void rt_timeline_place_packet(roomtail_timeline *timeline, const rt_packet *packet,
                              roomtail_buffer *buffer);

/* The device's clock cannot be trusted across this point. */
void rt_timeline_break(roomtail_timeline *timeline);

/* What the doctor asks of a live source, beyond usrp.h. */
bool rt_live_source_check(const roomtail_usrp_settings *settings, roomtail_error *error);
bool rt_live_source_bursts(const roomtail_source *source);

/* For the drivers. */

rt_driver *rt_uhd_create(roomtail_error *error);
rt_driver *rt_soapy_create(bool own_process, roomtail_error *error);

/* Whether "a=1,b=2" has the key. Its value is copied if there is room for one. */
bool rt_argument(const char *args, const char *key, char *value, size_t size);

/* Adds KEY=VALUE to the device's arguments, unless they have the key or the value is empty. */
void rt_add_argument(rt_device *device, const char *key, const char *value);

/* Clocks are set in steps, so that 20 MS/s may read back a fraction of a hertz off. */
double rt_nominal_rate_hz(double rate_hz);

/* A corrected crystal may leave a rate a few ppm short, which the receiver allows for. */
bool rt_rate_covers(double rate_hz, double span_hz);

/* A twentieth of the carrier offset that the receiver corrects. */
#define RT_TUNING_TOLERANCE_HZ 10e3

/* Of a 20 MHz channel, beyond its outer subcarrier. */
#define RT_UNUSED_EDGE_HZ 1.8e6

#define RT_RECEIVE_TIMEOUT_S 0.1

#endif
