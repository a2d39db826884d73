/* Simulates one visit per line of stdin, and prints its truth and its final estimate as JSON. */
#include <stdio.h>

#include <roomtail/message.h>

#include "study/site_words.h"

static void run(const roomtail_sim_settings *scene, roomtail_formatter *formatter)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    roomtail_monitor_settings settings = calibrated();
    settings.interval_s = 1000; /* the final estimate does not depend on the running ones */
    heard all = listen_to(scene, &settings);
    roomtail_record record = {.estimate = final_of(&all, sender->address)};
    roomtail_message message = {.json = "null"};
    if (record.estimate)
        roomtail_formatter_execute(formatter, &record, &message, NULL);
    printf("{\"estimate\": %s, ", message.json);
    print_truth(scene);
    printf("}\n");
    heard_free(&all);
}

int main(void)
{
    char line[4096];
    roomtail_formatter *formatter = roomtail_formatter_create("study", NULL);
    while (fgets(line, sizeof line, stdin)) {
        roomtail_sim_settings scene = site_of(line);
        run(&scene, formatter);
    }
    roomtail_formatter_destroy(formatter);
    return 0;
}
