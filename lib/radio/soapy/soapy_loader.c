/* SoapySDR's C API, loaded on first use; and its errors. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/fail.h"
#include "radio/soapy/soapy.h"

struct rt_soapy_functions rt_soapy;

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static char last_logged[RT_SOAPY_LOG];

/* Modules often log the cause, and throw only the name of the call. */
static void keep_errors(const SoapySDRLogLevel level, const char *message)
{
    if (level > SOAPY_SDR_ERROR)
        return;
    pthread_mutex_lock(&log_lock);
    snprintf(last_logged, sizeof last_logged, "%s", message);
    pthread_mutex_unlock(&log_lock);
}

bool rt_soapy_load(bool own_process, roomtail_error *error)
{
#define EXPORT(name) {"SoapySDR" #name, &rt_soapy.name},
    static const rt_export exports[] = {RT_SOAPY_FUNCTIONS(EXPORT){0}};
    static rt_library library = {.title = "SoapySDR",
                                 .folder = ROOMTAIL_SOAPY_FOLDER,
                                 .soname = ROOMTAIL_SOAPY_SONAME,
                                 .exports = exports};
    if (!rt_load_library(&library, error))
        return false;
    /* Its own handler prints an O for each overflow at any level, which would tear a live view. */
    if (own_process && !getenv("SOAPY_SDR_LOG_LEVEL"))
        rt_soapy._registerLogHandler(keep_errors);
    return true;
}

void rt_soapy_take_log(char text[RT_SOAPY_LOG])
{
    pthread_mutex_lock(&log_lock);
    snprintf(text, RT_SOAPY_LOG, "%s", last_logged);
    last_logged[0] = '\0';
    pthread_mutex_unlock(&log_lock);
}

void rt_soapy_add_log(roomtail_error *error)
{
    char logged[RT_SOAPY_LOG];
    rt_soapy_take_log(logged);
    if (error && logged[0])
        rt_append(error->message, sizeof error->message, " (its log says: %s)", logged);
}

bool rt_soapy_fail(const char *doing, int code, roomtail_error *error)
{
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio could not %s: %.500s", doing,
            rt_soapy.Device_lastStatus() ? rt_soapy.Device_lastError() : rt_soapy._errToStr(code));
    rt_soapy_add_log(error);
    return false;
}

bool rt_soapy_check(const char *doing, roomtail_error *error)
{
    return rt_soapy.Device_lastStatus() == 0 || rt_soapy_fail(doing, 0, error);
}
