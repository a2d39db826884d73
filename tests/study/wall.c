/* A fixed sensor that follows a script on stdin, and prints its messages. Only the frames are
 * simulated and not the air between them, so a week takes seconds.
 *
 *   place WORDS              simulates what a transmitter sends from there, and prints its truth.
 *                            Places are numbered from 0
 *   hear SECONDS PLACE N     those frames come in, from address number N
 *   report SECONDS           a round of messages
 *   finish SECONDS           the finals
 *
 * With the argument "rooms", the estimates are not printed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/message.h>

#include "study/site_words.h"
#include "support/still.h"

enum {
    MOST_PLACES = 4096,
};

static void print(const roomtail_record *record, roomtail_formatter *formatter)
{
    roomtail_message message;
    if (roomtail_formatter_execute(formatter, record, &message, NULL) == ROOMTAIL_OK)
        puts(message.json);
}

static void on_estimate(const roomtail_estimate *estimate, void *formatter)
{
    print(&(roomtail_record){.estimate = estimate}, formatter);
}

static void on_room(const roomtail_room_estimate *room, void *formatter)
{
    print(&(roomtail_record){.room = room}, formatter);
}

int main(int argc, char **argv)
{
    static heard places[MOST_PLACES];
    long place_count = 0;
    char line[4096];
    roomtail_formatter *formatter = roomtail_formatter_create("wall", NULL);
    roomtail_tracker_settings settings = fixed_sensor();
    roomtail_pool *pool = roomtail_pool_create(NULL);
    roomtail_tracker *tracker = roomtail_tracker_create(
        &settings, argc > 1 && strcmp(argv[1], "rooms") == 0 ? NULL : on_estimate, formatter, NULL);
    roomtail_tracker_join(tracker, pool, on_room, formatter);
    while (fgets(line, sizeof line, stdin)) {
        char *words = line + strcspn(line, " "), *rest;
        double at_s = strtod(words, &rest);
        long place = strtol(rest, &rest, 10);
        if (strncmp(line, "place ", 6) == 0 && place_count < MOST_PLACES) {
            roomtail_sim_settings scene = site_of(words);
            places[place_count++] = frames_of(&scene);
            printf("{\"type\": \"place\", ");
            print_truth(&scene);
            puts("}");
        } else if (strncmp(line, "hear ", 5) == 0 && place >= 0 && place < place_count) {
            hear_again(tracker, &places[place], strtol(rest, NULL, 10), at_s);
        } else if (strncmp(line, "report ", 7) == 0) {
            roomtail_tracker_report(tracker, at_s);
        } else if (strncmp(line, "finish ", 7) == 0) {
            roomtail_tracker_finish(tracker, at_s);
        } else {
            fprintf(stderr, "wall: cannot do %s", line);
            break;
        }
    }
    while (place_count > 0)
        heard_free(&places[--place_count]);
    roomtail_tracker_destroy(tracker);
    roomtail_pool_destroy(pool);
    roomtail_formatter_destroy(formatter);
    return feof(stdin) ? 0 : 2;
}
