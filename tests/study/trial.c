/* Simulates one visit per line of stdin, and prints its truth and its final estimate as JSON.
 * With the argument "running", it also counts the running estimates, and those with a doubt. */
#include <stdio.h>
#include <string.h>

#include <roomtail/message.h>

#include "study/site_words.h"

static void run(const roomtail_sim_settings *scene, bool running, roomtail_formatter *formatter)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    roomtail_monitor_settings settings = calibrated();
    if (!running)
        settings.interval_s = 1000; /* the final estimate does not depend on the running ones */
    heard all = listen_to(scene, &settings);
    roomtail_record record = {.estimate = final_of(&all, sender->address)};
    roomtail_message message = {.json = "null"};
    if (record.estimate)
        roomtail_formatter_execute(formatter, &record, &message, NULL);
    printf("{\"estimate\": %s, ", message.json);
    int doubted = 0;
    for (int n = 0; n < all.estimate_count; n++)
        doubted += all.estimates[n].doubt_count > 0;
    printf("\"estimates\": %d, \"doubted\": %d, ", all.estimate_count, doubted);
    print_truth(scene);
    printf("}\n");
    heard_free(&all);
}

int main(int argc, char **argv)
{
    char line[4096];
    roomtail_formatter *formatter = roomtail_formatter_create("study", NULL);
    while (fgets(line, sizeof line, stdin)) {
        roomtail_sim_settings scene = site_of(line);
        run(&scene, argc > 1 && strcmp(argv[1], "running") == 0, formatter);
    }
    roomtail_formatter_destroy(formatter);
    return 0;
}
