/* Reads the signal fields: what kind of frame this is, how long, and how to read its body. */
#ifndef ROOMTAIL_PHY_SIGNAL_H
#define ROOMTAIL_PHY_SIGNAL_H

#include "phy/equaliser.h"
#include "phy/signal_fields.h"

/* False if L-SIG is not valid. Otherwise the equaliser is left ready for the body. No symbol is
 * read that ends after `available`, which counts from the frame's start. */
bool rt_signal_read(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                    int available);

#endif
