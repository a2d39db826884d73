/* What the doctor asks of a live source, beyond usrp.h. */
#ifndef ROOMTAIL_RADIO_LIVE_SOURCE_H
#define ROOMTAIL_RADIO_LIVE_SOURCE_H

#include <roomtail/usrp.h>

bool rt_live_source_check(const roomtail_usrp_settings *settings, roomtail_error *error);

/* Whether its radio gives pieces of the air, with gaps between them. */
bool rt_live_source_bursts(const roomtail_source *source);

#endif
