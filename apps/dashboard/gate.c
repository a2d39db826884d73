#include "dashboard/gate.h"

#include <string.h>

#include <zmq.h>

/* The frames of a request. */
enum {
    VERSION,
    REQUEST_ID,
    DOMAIN,
    ADDRESS,
    IDENTITY,
    MECHANISM,
    PUBLIC_KEY,
    FRAMES,
};

void *gate_open(void *context, void *guarded, const curve_key *secret)
{
    static const char domain[] = "roomtail";
    void *gate = zmq_socket(context, ZMQ_REP);
    if (gate && zmq_setsockopt(gate, ZMQ_LINGER, &(int){0}, sizeof(int)) == 0 &&
        zmq_bind(gate, "inproc://zeromq.zap.01") == 0 &&
        zmq_setsockopt(guarded, ZMQ_CURVE_SERVER, &(int){1}, sizeof(int)) == 0 &&
        zmq_setsockopt(guarded, ZMQ_CURVE_SECRETKEY, secret->text, sizeof secret->text) == 0 &&
        zmq_setsockopt(guarded, ZMQ_ZAP_DOMAIN, domain, strlen(domain)) == 0)
        return gate;
    if (gate)
        zmq_close(gate);
    return NULL;
}

bool gate_answer(void *gate, const key_list *allowed, curve_key *peer)
{
    /* The last row takes any frames beyond those of CURVE. */
    uint8_t frames[FRAMES + 1][256];
    int sizes[FRAMES + 1] = {0}, more = 1;
    for (int i = 0; more; i += i < FRAMES) {
        sizes[i] = zmq_recv(gate, frames[i], sizeof frames[i], ZMQ_DONTWAIT);
        if (sizes[i] < 0)
            return true;
        zmq_getsockopt(gate, ZMQ_RCVMORE, &more, &(size_t){sizeof more});
    }

    const curve_key *known = NULL;
    *peer = (curve_key){0};
    if (sizes[PUBLIC_KEY] == KEY_BYTES)
        zmq_z85_encode(peer->text, frames[PUBLIC_KEY], KEY_BYTES);
    for (size_t i = 0; i < allowed->count && !known; i++)
        if (strcmp(allowed->keys[i].text, peer->text) == 0)
            known = &allowed->keys[i];

    const char *name = known ? known->name : "";
    size_t id_size = (size_t)sizes[REQUEST_ID] < sizeof frames[0] ? (size_t)sizes[REQUEST_ID] : 0;
    zmq_send(gate, "1.0", 3, ZMQ_SNDMORE);
    zmq_send(gate, frames[REQUEST_ID], id_size, ZMQ_SNDMORE);
    zmq_send(gate, known ? "200" : "400", 3, ZMQ_SNDMORE);
    zmq_send(gate, "", 0, ZMQ_SNDMORE);
    zmq_send(gate, name, strlen(name), ZMQ_SNDMORE);
    zmq_send(gate, "", 0, 0);
    return known != NULL;
}
