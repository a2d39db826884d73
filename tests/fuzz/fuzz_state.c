/* The input is a saved room. One that is accepted can be measured, saved, and loaded again. */
#include <string.h>

#include "fuzz.h"
#include "pool/members.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char owner[] = "a recording on 5180 MHz";
    static roomtail_pool *pool;
    pool = pool ? pool : roomtail_pool_create(NULL);
    roomtail_error error = {0};
    if (roomtail_pool_load(pool, (const char *)data, size, owner, &error) != ROOMTAIL_OK) {
        REQUIRE(error.message[0] && pool->count == 0);
        return 0;
    }
    rt_grouping grouping;
    roomtail_room_estimate room;
    rt_pool_measure(pool, 5.18e9, &grouping, &room);
    REQUIRE(room.transmitters + room.left_out <= pool->count);
    char *text = roomtail_pool_save(pool, owner);
    REQUIRE(roomtail_pool_load(pool, text, strlen(text), owner, &error) == ROOMTAIL_OK);
    free(text);
    return 0;
}
