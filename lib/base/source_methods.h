/* How to be a roomtail_source: embed one as the first member, and fill in its methods. */
#ifndef ROOMTAIL_BASE_SOURCE_METHODS_H
#define ROOMTAIL_BASE_SOURCE_METHODS_H

#include <roomtail/source.h>

enum {
    RT_NOTICES = 8,
    RT_NOTICE_SIZE = 512,
};

struct roomtail_source {
    /* The buffer arrives zeroed, with the frequency and gain of `info`. */
    roomtail_result (*read)(roomtail_source *source, roomtail_buffer *buffer,
                            roomtail_error *error);
    void (*destroy)(roomtail_source *source); /* frees the source too */
    roomtail_source_info info;
    char notices[RT_NOTICES][RT_NOTICE_SIZE];
    unsigned notices_written, notices_read;
};

/* Queues a remark for the user, from the reading thread. A full queue drops the newest. */
void rt_source_notice(roomtail_source *source, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
