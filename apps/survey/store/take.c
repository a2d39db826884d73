#include "survey/store/take.h"

#include <errno.h>
#include <stdlib.h>

#include <roomtail/log.h>
#include <roomtail/setting.h>
#include <roomtail/text.h>

#include "command.h"
#include "files.h"

enum {
    TAKE_VERSION = 1,
    LONGEST_LINE = 65536, /* ten times an estimate */
};

static const struct {
    const char *name, *text;
} endings[ENDINGS] = {
    [ENDING_RECORDING] = {"recording", "at the end of its recording"},
    [ENDING_NARROW] = {"narrow", "by itself, once the interval was narrow enough"},
    [ENDING_LOOKS] = {"looks", "by itself, once more looks would add little"},
    [ENDING_TIME] = {"time", "at the time limit"},
    [ENDING_HAND] = {"hand", "by hand"},
    [ENDING_CUT] = {"cut", "early, because the radio or the program stopped"},
};

const char *take_ending_text(take_ending ending)
{
    return endings[ending].text;
}

void take_add(take *self, const roomtail_record *record, const char *message)
{
    int statuses = self->summary->status_count;
    const summary_entry *entry = summary_add(self->summary, record);
    if (!entry && self->summary->status_count == statuses)
        return;
    char **place =
        entry ? &self->estimates[entry - self->summary->entries] : &self->statuses[statuses];
    free(*place);
    *place = allocated(strdup(message));
}

static bool is_access_point(const roomtail_estimate *estimate)
{
    return estimate->has_transmitter && estimate->ssid_length >= 0;
}

int take_lead(const summary *heard)
{
    double most_looks = 0;
    for (int i = 0; i < heard->entry_count; i++)
        if (is_access_point(&heard->entries[i].estimate))
            most_looks = fmax(most_looks, heard->entries[i].estimate.looks);
    int strongest = -1, most_telling = -1;
    for (int i = 0; i < heard->entry_count; i++) {
        const roomtail_estimate *each = &heard->entries[i].estimate;
        if (is_access_point(each) && each->looks > 0 && each->looks >= most_looks / 2 &&
            (strongest < 0 || each->snr_db > heard->entries[strongest].estimate.snr_db))
            strongest = i;
        if (most_telling < 0 ||
            summary_order(&heard->entries[i], &heard->entries[most_telling]) < 0)
            most_telling = i;
    }
    return strongest >= 0 ? strongest : most_telling;
}

json_t *take_warnings(const take *self)
{
    json_t *list = json_array();
    for (int i = 0; self->summary && i < self->summary->warning_count; i++) {
        const roomtail_warning *each = &self->summary->warnings[i];
        json_array_append_new(
            list, json_pack("{ss so}", "code", each->code, "text", json_printable(each->text)));
    }
    return list;
}

static json_t *describe(const take *self)
{
    const summary *heard = self->summary;
    char *saved = roomtail_settings_save(&heard->settings);
    json_t *numbers = json_loads(saved, 0, NULL);
    free(saved);
    return json_pack("{ss si si so sb ss sb so so}", "type", "take", "schema", 1, "version",
                     TAKE_VERSION, "source", json_printable(heard->source.description), "from_log",
                     heard->from_log, "ending", endings[self->ending].name, "recorded",
                     self->recorded, "settings", numbers, "warnings", take_warnings(self));
}

bool take_write(const take *self, const char *path, roomtail_error *error)
{
    draft file;
    if (!draft_open(&file, path, NULL, error))
        return false;
    json_t *heading = describe(self);
    char *line = allocated(json_dumps(heading, JSON_COMPACT | JSON_REAL_PRECISION(15)));
    json_decref(heading);
    fprintf(file.out, "%s\n", line);
    free(line);
    int lead = take_lead(self->summary);
    if (lead >= 0)
        fprintf(file.out, "%s\n", self->estimates[lead]);
    for (int i = 0; i < self->summary->entry_count; i++)
        if (i != lead)
            fprintf(file.out, "%s\n", self->estimates[i]);
    for (int i = 0; i < self->summary->status_count; i++)
        fprintf(file.out, "%s\n", self->statuses[i]);
    return draft_commit(&file, error);
}

static void copy_text(char *to, size_t size, const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    roomtail_text_printable(to, size, text ? text : "", text ? strlen(text) : 0);
}

static void apply_heading(take *self, const json_t *heading)
{
    summary *heard = self->summary;
    copy_text(heard->source.description, sizeof heard->source.description, heading, "source");
    self->recorded = json_is_true(json_object_get(heading, "recorded"));
    heard->from_log = json_is_true(json_object_get(heading, "from_log"));
    char ending[32];
    copy_text(ending, sizeof ending, heading, "ending");
    for (take_ending each = 0; each < ENDINGS; each++)
        if (strcmp(ending, endings[each].name) == 0)
            self->ending = each;
    char *saved = json_dumps(json_object_get(heading, "settings"), 0);
    roomtail_settings_load(&heard->settings, saved ? saved : "");
    free(saved);
    const json_t *warnings = json_object_get(heading, "warnings");
    for (size_t i = 0; i < json_array_size(warnings) && i < SUMMARY_WARNINGS; i++) {
        roomtail_warning *each = &heard->warnings[heard->warning_count++];
        copy_text(each->code, sizeof each->code, json_array_get(warnings, i), "code");
        copy_text(each->text, sizeof each->text, json_array_get(warnings, i), "text");
    }
}

static bool read_heading(take *self, const char *line, roomtail_error *error)
{
    json_t *heading = json_loads(line, 0, NULL);
    bool known = json_integer_value(json_object_get(heading, "version")) == TAKE_VERSION;
    roomtail_tracker_settings usual;
    roomtail_tracker_defaults(&usual);
    if (known) {
        self->summary = summary_create("", &(roomtail_source_info){0}, &usual);
        apply_heading(self, heading);
    }
    json_decref(heading);
    return known || fails(error, ROOMTAIL_BAD_INPUT, "it is damaged, or from a later roomtail");
}

typedef struct {
    take *take;
    const char *line;
} reading;

static void on_record(const roomtail_record *record, void *user)
{
    reading *self = user;
    take_add(self->take, record, self->line);
}

static bool read_lines(take *self, FILE *file, bool brief, roomtail_error *error)
{
    char line[LONGEST_LINE];
    if (!read_heading(self, fgets(line, sizeof line, file) ? line : "", error))
        return false;
    while (fgets(line, sizeof line, file)) {
        reading each = {self, line};
        line[strcspn(line, "\r\n")] = '\0';
        if (line[0] && roomtail_message_parse(line, on_record, &each, error) != ROOMTAIL_OK)
            return false;
        if (brief)
            return true;
    }
    return self->summary->status_count > 0 || fails(error, ROOMTAIL_BAD_INPUT, "it is cut short");
}

bool take_read(take *self, const char *path, bool brief, roomtail_error *error)
{
    *self = (take){0};
    FILE *file = fopen(path, "re");
    if (!file)
        return fails(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", path, strerror(errno));
    roomtail_error cause;
    bool whole = read_lines(self, file, brief, &cause);
    fclose(file);
    return whole || fails(error, cause.result, "cannot read %s: %s", path, cause.message);
}

void take_clear(take *self)
{
    for (int i = 0; i < SUMMARY_ENTRIES; i++)
        free(self->estimates[i]);
    for (int i = 0; i < ROOMTAIL_MAX_CHANNELS; i++)
        free(self->statuses[i]);
    free(self->summary);
    *self = (take){0};
}
