/* The names under which files state their rate and tuning: in lower case, with only their letters
 * and digits, and a space around each. XDelta and InputCenter are Keysight's and Tektronix's; those
 * of Ch1, Rohde & Schwarz's. */
#ifndef ROOMTAIL_RECORDING_FORMATS_STATED_NAMES_H
#define ROOMTAIL_RECORDING_FORMATS_STATED_NAMES_H

#define RT_RATE_NAMES                                                                            \
    " fs samplerate samprate samplingrate srate samplingfrequency samplefrequency sampleratehz " \
    "clock ch1clock ch1clockhz "
#define RT_INTERVAL_NAMES " xdelta sampleinterval samplinginterval sampleperiod "
#define RT_CENTRE_NAMES                                                             \
    " fc centerfreq centerfrequency centrefrequency centerfrequencyhz inputcenter " \
    "ch1centerfrequency ch1cfrequencyhz "

#endif
