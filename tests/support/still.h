/* Transmitters that stand still, whose frames are simulated once and heard at will. */
#ifndef TESTS_STILL_H
#define TESTS_STILL_H

#include "support/scene.h"

/* As with --fixed, on a calibrated radio. */
roomtail_tracker_settings fixed_sensor(void);

/* What the receiver makes of a scene, with no estimates. */
heard frames_of(const roomtail_sim_settings *scene);

/* Gives a tracker those frames from this time on. Their address is 02:NN:NN:NN:00:01, so that no
 * two numbers pass for one access point's radios. */
void hear_again(roomtail_tracker *tracker, const heard *frames, long number, double at_s);

#endif
