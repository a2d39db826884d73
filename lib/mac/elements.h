/* What the elements of a beacon or a probe response say of its network (9.4.2). Any bytes are safe
 * to pass, and the work is linear in their number. */
#ifndef ROOMTAIL_MAC_ELEMENTS_H
#define ROOMTAIL_MAC_ELEMENTS_H

#include <roomtail/network.h>

/* The length of the name in these elements, which is copied; -1 for none, and for a hidden one. */
int rt_elements_ssid(const uint8_t *bytes, size_t length, uint8_t ssid[ROOMTAIL_SSID_MAX]);

/* Elements that are too short count as absent, and one that runs past the end is the last. */
void rt_elements_read(const uint8_t *bytes, size_t length, const uint8_t bssid[6],
                      roomtail_network *network, roomtail_network_features *features,
                      roomtail_hosted *hosted);

#endif
