/* Lets in only the sensors whose public keys are on a list: a ZAP handler (ZeroMQ RFC 27). Messages
 * from a key that has a name carry that name as their "User-Id" property. */
#ifndef APPS_DASHBOARD_GATE_H
#define APPS_DASHBOARD_GATE_H

#include "dashboard/keys.h"

/* Makes `guarded`, which must have no endpoint yet, a CURVE server. Returns the socket on which
 * the context's handshakes then wait for an answer, or NULL. */
void *gate_open(void *context, void *guarded, const curve_key *secret);

/* Answers one request, if there is one. Returns false if it refused a key, which is then in
 * `peer`. */
bool gate_answer(void *gate, const key_list *allowed, curve_key *peer);

#endif
