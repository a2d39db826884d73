/* The words of --traffic and --network. Each parser returns false having said why. */
#ifndef APPS_SIMULATION_TRAFFIC_FLAGS_H
#define APPS_SIMULATION_TRAFFIC_FLAGS_H

#include <roomtail/simulator.h>

bool traffic_parse(const char *text, roomtail_sim_traffic *traffic);

bool network_parse(const char *text, roomtail_network *network);

#endif
