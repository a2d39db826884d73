#include "survey/store/survey_index.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "atomic_file.h"
#include "command.h"

#define FORMAT "roomtail-survey"

enum {
    VERSION = 1,
    /* Every spot with its longest name and note, each character escaped, and all its takes. */
    MOST_BYTES =
        SURVEY_MOST_SPOTS * 2 * (SPOT_NAME_SIZE + SPOT_NOTE_SIZE + 8 * SPOT_MOST_TAKES + 100),
};

/* 0 if it is absent or null, and -1 if it is no such number. */
static int number_of(const json_t *object, const char *key, int most)
{
    const json_t *value = json_object_get(object, key);
    if (!value || json_is_null(value))
        return 0;
    json_int_t number = json_is_integer(value) ? json_integer_value(value) : -1;
    return number >= 0 && number <= most ? (int)number : -1;
}

static bool read_spot(survey_index *self, const json_t *object, roomtail_error *error)
{
    spot *made = &self->spots[self->count];
    spot_init(made);
    made->id = self->count + 1;
    made->take = number_of(object, "take", SURVEY_MOST_TAKES);
    made->earlier_take = number_of(object, "earlier_take", SURVEY_MOST_TAKES);
    if (!spot_edit(made, object, error))
        return false;
    if (!made->name[0] || made->take < 0 || made->earlier_take < 0)
        return fails(error, ROOMTAIL_BAD_INPUT, "spot %d lacks its name, or its take is no number",
                     made->id);
    const json_t *takes = json_object_get(object, "takes");
    for (size_t i = 0; i < json_array_size(takes); i++) {
        json_int_t number = json_integer_value(json_array_get(takes, i));
        spot_list_take(made, number > 0 && number <= SURVEY_MOST_TAKES ? (int)number : 0);
    }
    /* A folder from 0.2.0 names only these two. */
    spot_list_take(made, made->earlier_take);
    spot_list_take(made, made->take);
    self->count++;
    return true;
}

/* Only a name such as we give, so that a survey from elsewhere cannot point at another file. */
static bool is_plan_name(const char *name)
{
    if (strncmp(name, "plan-", 5) != 0)
        return false;
    const char *extension = name + 5 + strspn(name + 5, "0123456789");
    return strcmp(extension, ".png") == 0 || strcmp(extension, ".jpg") == 0;
}

static bool read_document(survey_index *self, const json_t *document, roomtail_error *error)
{
    const char *format = json_string_value(json_object_get(document, "format"));
    const char *title = json_string_value(json_object_get(document, "title"));
    const char *plan = json_string_value(json_object_get(document, "plan"));
    const json_t *spots = json_object_get(document, "spots");
    int version = number_of(document, "version", INT_MAX);
    if (!format || strcmp(format, FORMAT) != 0 || version < 1)
        return fails(error, ROOMTAIL_BAD_INPUT, "it is not roomtail's");
    if (version > VERSION)
        return fails(error, ROOMTAIL_BAD_INPUT,
                     "it has version %d, and this roomtail reads %d; update it", version, VERSION);
    if (!json_is_array(spots) || json_array_size(spots) > SURVEY_MOST_SPOTS)
        return fails(error, ROOMTAIL_BAD_INPUT, "\"spots\" must be a list of %d at most",
                     SURVEY_MOST_SPOTS);
    if (plan && (!is_plan_name(plan) || strlen(plan) >= sizeof self->plan))
        return fails(error, ROOMTAIL_BAD_INPUT, "\"plan\" must be a name such as plan-1.png");
    snprintf(self->plan, sizeof self->plan, "%s", plan ? plan : "");
    self->revision = number_of(document, "revision", INT_MAX / 2);
    self->revision = self->revision < 0 ? 0 : self->revision;
    if (title && !spot_copy_text(self->title, sizeof self->title, title, false, "the title", error))
        return false;
    self->spots = calloc(json_array_size(spots) + 1, sizeof *self->spots);
    if (!self->spots)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
    for (size_t i = 0; i < json_array_size(spots); i++)
        if (!read_spot(self, json_array_get(spots, i), error))
            return false;
    return true;
}

bool index_read(survey_index *self, const char *path, roomtail_error *error)
{
    struct stat file;
    if (stat(path, &file) == 0 && (!S_ISREG(file.st_mode) || file.st_size > MOST_BYTES))
        return fails(error, ROOMTAIL_BAD_INPUT, "cannot read %s: it is not a file of %d MB at most",
                     path, MOST_BYTES / 1000000);
    json_error_t syntax;
    json_t *document = json_load_file(path, 0, &syntax);
    if (!document && syntax.line < 0)
        return fails(error, ROOMTAIL_IO_ERROR, "%s", syntax.text);
    if (!document)
        return fails(error, ROOMTAIL_BAD_INPUT, "cannot read %s: line %d is damaged: %s", path,
                     syntax.line, syntax.text);
    roomtail_error cause;
    bool whole = read_document(self, document, &cause);
    json_decref(document);
    return whole || fails(error, ROOMTAIL_BAD_INPUT, "cannot read %s: %s", path, cause.message);
}

static json_t *number_or_null(int number)
{
    return number ? json_integer(number) : json_null();
}

/* NULL if out of memory. */
static json_t *document_of(const survey_index *self)
{
    json_t *spots = json_array();
    for (const spot *each = self->spots; each < self->spots + self->count; each++) {
        json_t *made = spot_describe(each), *takes = json_array();
        int failed = 0;
        for (int n = 0; n < each->take_count; n++)
            failed |= json_array_append_new(takes, json_integer(each->takes[n]));
        failed |= json_object_update_new(
            made, json_pack("{sb so so so so}", "deleted", each->deleted, "channel_hz",
                            each->channel_hz > 0 ? json_real(each->channel_hz) : json_null(),
                            "take", number_or_null(each->take), "earlier_take",
                            number_or_null(each->earlier_take), "takes", takes));
        if (json_array_append_new(spots, made) != 0 || failed) {
            json_decref(spots);
            return NULL;
        }
    }
    return json_pack("{ss si si ss ss? so}", "format", FORMAT, "version", VERSION, "revision",
                     self->revision, "title", self->title, "plan",
                     self->plan[0] ? self->plan : NULL, "spots", spots);
}

bool index_write(const survey_index *self, const char *path, roomtail_error *error)
{
    json_t *document = document_of(self);
    char *text = json_dumps(document, JSON_INDENT(1) | JSON_REAL_PRECISION(15));
    json_decref(document);
    if (!text)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory while writing %s", path);
    draft file;
    bool opened = draft_open(&file, path, error);
    if (opened)
        fprintf(file.out, "%s\n", text);
    free(text);
    return opened && draft_commit(&file, error);
}
