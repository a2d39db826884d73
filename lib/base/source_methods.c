#include "base/source_methods.h"

#include <stdarg.h>
#include <stdio.h>

const roomtail_source_info *roomtail_source_get_info(const roomtail_source *source)
{
    return &source->info;
}

roomtail_result roomtail_source_read(roomtail_source *source, roomtail_buffer *buffer,
                                     roomtail_error *error)
{
    *buffer = (roomtail_buffer){.frequency_hz = source->info.frequency_hz,
                                .gain_db = source->info.gain_db};
    return source->read(source, buffer, error);
}

void rt_source_notice(roomtail_source *source, const char *format, ...)
{
    if (source->notices_written - source->notices_read == RT_NOTICES)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(source->notices[source->notices_written++ % RT_NOTICES], RT_NOTICE_SIZE, format,
              arguments);
    va_end(arguments);
}

const char *roomtail_source_next_notice(roomtail_source *source)
{
    if (source->notices_read == source->notices_written)
        return NULL;
    return source->notices[source->notices_read++ % RT_NOTICES];
}

void roomtail_source_destroy(roomtail_source *source)
{
    if (source)
        source->destroy(source);
}
