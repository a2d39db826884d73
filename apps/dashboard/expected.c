#include "dashboard/expected.h"

#include <string.h>
#include <unistd.h>

#include <jansson.h>
#include <zlib.h>

#include "atomic_file.h"
#include "command.h"
#include "data_folder.h"
#include "interrupt.h"

enum {
    FORMAT_VERSION = 1,
};

void expected_load(expected_sensors *self, roster *site)
{
    uint32_t sum = 0; /* the same in any order */
    for (const roster_link *each = site->links; each < site->links + site->link_count; each++)
        sum += crc32_z(0, (const Bytef *)each->endpoint, strlen(each->endpoint));
    char name[32];
    snprintf(name, sizeof name, "dashboard-%08x.json", sum);
    if (!data_folder_locate(self->path, name))
        say("without HOME or XDG_DATA_HOME, a restart forgets the sensors that are down");
    if (access(self->path, F_OK) != 0)
        return;

    json_t *file = json_load_file(self->path, 0, NULL), *names = NULL;
    int version = 0;
    if (json_unpack(file, "{si so}", "version", &version, "sensors", &names) != 0 ||
        version != FORMAT_VERSION) {
        say("%s is damaged, or of a later release. Until you remove it, a restart forgets the "
            "sensors that are down",
            self->path);
        self->path[0] = '\0';
        names = NULL;
    }
    for (size_t n = 0; n < json_array_size(names); n++)
        if (json_string_length(json_array_get(names, n)) > 0)
            roster_expect(site, json_string_value(json_array_get(names, n)), wall_s());
    self->changes = site->changes;
    json_decref(file);
}

void expected_update(expected_sensors *self, roster *site)
{
    pthread_mutex_lock(&site->lock);
    json_t *names = self->path[0] && self->changes != site->changes ? json_array() : NULL;
    for (int i = 0; names && i < site->sensor_count; i++)
        json_array_append_new(names, json_string(site->sensors[i]->name));
    self->changes = site->changes;
    pthread_mutex_unlock(&site->lock);
    if (!names)
        return;

    json_t *whole = json_pack("{si so}", "version", FORMAT_VERSION, "sensors", names);
    roomtail_error error;
    draft file = {0};
    data_folder_make(self->path);
    bool opened = draft_open(&file, self->path, &error);
    if (opened)
        json_dumpf(whole, file.out, JSON_INDENT(2));
    if (!opened || !draft_commit(&file, &error))
        say("%s, so a restart may forget the sensors that are down", error.message);
    json_decref(whole);
}
