/* A SoapySDR device behind the driver interface. */
#ifndef ROOMTAIL_RADIO_SOAPY_H
#define ROOMTAIL_RADIO_SOAPY_H

#include <SoapySDR/Device.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>
#include <SoapySDR/Version.h>

#include "radio/driver.h"

/* clang-format off */
#define RT_SOAPY_FUNCTIONS(X)                                                                     \
    X(_getLibVersion) X(_listModules) X(_registerLogHandler) X(_errToStr) X(_free)                \
    X(Strings_clear) X(Kwargs_fromString) X(Kwargs_get) X(Kwargs_clear) X(KwargsList_clear)       \
    X(Device_lastStatus) X(Device_lastError) X(Device_enumerateStrArgs) X(Device_makeStrArgs)     \
    X(Device_unmake) X(Device_getHardwareKey) X(Device_listAntennas) X(Device_setAntenna)         \
    X(Device_getSampleRateRange) X(Device_setSampleRate) X(Device_getSampleRate)                  \
    X(Device_getBandwidthRange) X(Device_setBandwidth) X(Device_getBandwidth)                     \
    X(Device_getFrequencyRange) X(Device_setFrequency) X(Device_getFrequency)                     \
    X(Device_setGainMode) X(Device_getGainRange) X(Device_setGain) X(Device_setGainElement)       \
    X(Device_getGain) X(Device_getNativeStreamFormat) X(Device_setupStream)                       \
    X(Device_getStreamMTU) X(Device_activateStream) X(Device_readStream)                          \
    X(Device_deactivateStream) X(Device_closeStream) X(Device_getNumDirectAccessBuffers)          \
    X(Device_acquireReadBuffer) X(Device_releaseReadBuffer)
/* clang-format on */

#define RT_SOAPY_POINTER(name) __typeof__ (&SoapySDR##name)(name);

/* rt_soapy.NAME is SoapySDRNAME, once the library is loaded. */
extern struct rt_soapy_functions {
    RT_SOAPY_FUNCTIONS(RT_SOAPY_POINTER)
} rt_soapy;

#define RT_SOAPY_RX(self) (self)->handle, SOAPY_SDR_RX, 0

enum {
    RT_HACKRF_SLOTS = 15,
    RT_HACKRF_SAMPLES = 131072, /* in each */
};

/* What a module needs that it does not tell through the API. */
typedef struct {
    const char *driver;
    const char *package; /* Debian's, of the module */
    const char *antenna; /* unless the user names one */
    const char *stream_args;
    size_t buffer_samples; /* for SoapyRemote, which tells only the size of its datagrams */
    int held_buffers;      /* that it has queued when it reports an overflow; 0 if unknown */
    bool bursts;           /* each buffer is unbroken, and the gaps between them go unreported */
    bool unlisted;         /* it takes rates and bandwidths beyond its lists */
    bool hackrf_gains;     /* its stages must be set one by one */
} rt_soapy_quirks;

typedef struct {
    rt_driver driver;
    const rt_soapy_quirks *quirks;
    SoapySDRDevice *handle;
    bool remote;

    enum {
        RT_SOAPY_CS8,
        RT_SOAPY_CS16,
        RT_SOAPY_CF32,
    } format;
    double full_scale;

    SoapySDRStream *stream;
    size_t buffer_samples, buffer_used; /* the driver's own buffer, and how much of it was read */
    bool ended_abruptly;                /* the last read, so that a gap follows it */

    /* A HackRF's buffer, and a checksum of what each slot of its module's ring held last. */
    bool takes_slots;
    int8_t slot[2 * RT_HACKRF_SAMPLES];
    uint32_t slot_sums[RT_HACKRF_SLOTS], last_sum;

    /* The last read, while it is `waiting` to be passed on. */
    bool waiting;
    roomtail_error failure;
    rt_packet chunk;
    union {
        int8_t bytes[2 * RT_BLOCK_SAMPLES];
        int16_t shorts[2 * RT_BLOCK_SAMPLES];
        float floats[2 * RT_BLOCK_SAMPLES];
    } raw;
} rt_soapy_radio;

/* True if the last call succeeded. Otherwise fails with "the radio could not DOING: the reason". */
bool rt_soapy_check(const char *doing, roomtail_error *error);

/* The same failure, for a call that returned this error code. Returns false. */
bool rt_soapy_fail(const char *doing, int code, roomtail_error *error);

/* A step of opening. */
bool rt_soapy_choose_format(rt_soapy_radio *self, roomtail_error *error);

bool rt_soapy_start(rt_soapy_radio *self, roomtail_error *error);

bool rt_soapy_receive(rt_driver *driver, int16_t *samples, rt_packet *packet,
                      roomtail_error *error);

void rt_soapy_stop(rt_soapy_radio *self);

#endif
