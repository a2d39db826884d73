/* Why a recording gave no frames. */
#ifndef APPS_SESSION_NO_FRAMES_H
#define APPS_SESSION_NO_FRAMES_H

#include <roomtail/playback.h>

/* Reads the start of the file again under each of the usual mistakes, and says the flag that gives
 * frames with a good FCS. `info` and `offset_hz` are those that gave none. Returns whether it found
 * such a flag. */
bool advise(const char *path, const roomtail_playback_settings *settings,
            const roomtail_source_info *info, double offset_hz);

#endif
