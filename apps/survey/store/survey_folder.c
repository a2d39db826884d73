#include "survey/store/survey_folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
#include "files.h"
#include "phrases.h"
#include "survey/store/plan_image.h"

#define SURVEY_INDEX "survey.json"
#define FORMAT "roomtail-survey"
#define TAKES "takes"
#define WALK_MARK "walking"

enum {
    LONGEST_NAME = 64, /* of ours, within the folder */
    SURVEY_MOST_TAKES = 99999999,
    VERSION = 1,
    /* Every spot with its longest name and note, each character escaped, and all its takes. */
    MOST_BYTES =
        SURVEY_MOST_SPOTS * 2 * (SPOT_NAME_SIZE + SPOT_NOTE_SIZE + 8 * SPOT_MOST_TAKES + 100),
};

static const char *const RECORDING_ENDINGS[] = {".sigmf-data", ".sigmf-meta", NULL};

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
    self->spots = allocated(calloc(json_array_size(spots) + 1, sizeof *self->spots));
    for (size_t i = 0; i < json_array_size(spots); i++)
        if (!read_spot(self, json_array_get(spots, i), error))
            return false;
    return true;
}

/* Leaves what a spot has from its take unset. */
static bool index_read(survey_index *self, const char *path, roomtail_error *error)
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

static survey_path inside(const char *folder, const char *name)
{
    survey_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

survey_path survey_plan_path(const survey *self)
{
    return inside(self->folder, self->index.plan);
}

survey_path survey_take_path(const survey *self, int number, const char *ending)
{
    char name[LONGEST_NAME];
    snprintf(name, sizeof name, TAKES "/%04d%s", number, ending);
    return inside(self->folder, name);
}

bool survey_recognise(const char *path)
{
    return access(inside(path, SURVEY_INDEX).text, F_OK) == 0;
}

bool survey_read_take(const survey *self, const spot *which, bool brief, take *measured,
                      roomtail_error *error)
{
    *measured = (take){0};
    if (!which->take)
        return fails(error, ROOMTAIL_BAD_SETTING, "It has not been measured.");
    if (take_read(measured, survey_take_path(self, which->take, ".jsonl").text, brief, error))
        return true;
    take_clear(measured);
    return false;
}

/* A take that cannot be read costs its spot's figures, and not the survey. */
static void read_brief(const survey *self, spot *which)
{
    take measured;
    roomtail_error error;
    which->damaged = !survey_read_take(self, which, true, &measured, &error) && which->take;
    if (which->damaged && !which->deleted)
        say("%s has no figures: %s", which->name, error.message);
    const summary *heard = measured.summary;
    const char *fault = heard ? statuses_fault(heard->statuses, heard->status_count) : NULL;
    snprintf(which->fault, sizeof which->fault, "%s", fault ? fault : "");
    which->warning_count = heard ? heard->warning_count : 0;
    which->epoch_ns = heard ? heard->epoch_ns : 0;
    which->ending = measured.ending;
    which->heard = heard && heard->entry_count > 0;
    if (which->heard)
        which->lead = heard->entries[0].estimate;
    which->action_count =
        which->heard ? roomtail_estimate_actions(&which->lead, which->actions) : 0;
    take_clear(&measured);
}

spot survey_with_take(const survey *self, const spot *which, int number)
{
    spot made = *which;
    spot_use_take(&made, number);
    read_brief(self, &made);
    return made;
}

/* Removes the drafts that a process left when it was killed. Returns the highest number that starts
 * a file's name. */
static int tidy(const char *folder, const char *drafts)
{
    long highest = 0;
    DIR *listing = opendir(folder);
    for (const struct dirent *each; listing && (each = readdir(listing));) {
        long number = strtol(each->d_name, NULL, 10);
        if (number > highest && number < SURVEY_MOST_TAKES / 2)
            highest = number;
        if (fnmatch(drafts, each->d_name, FNM_EXTMATCH) == 0)
            unlinkat(dirfd(listing), each->d_name, 0);
    }
    if (listing)
        closedir(listing);
    return (int)highest;
}

static bool lock(survey *self, bool writing, roomtail_error *error)
{
    const char *folder = self->folder;
    if (strlen(folder) > PATH_MAX - 2 * LONGEST_NAME)
        return fails(error, ROOMTAIL_BAD_SETTING, "the folder's name is too long");
    self->made_folder = writing && mkdir(folder, 0777) == 0;
    if (writing && !self->made_folder && errno != EEXIST)
        return fails(error, ROOMTAIL_IO_ERROR, "cannot make %s: %s", folder, strerror(errno));
    self->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->lock < 0)
        return fails(error, ROOMTAIL_IO_ERROR, "cannot open the survey %s: %s", folder,
                     strerror(errno));
    /* The kernel lets go of this lock when its process dies, however it dies. */
    if (flock(self->lock, (writing ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0)
        return true;
    self->made_folder = false;
    if (errno == EWOULDBLOCK)
        return fails(error, ROOMTAIL_IO_ERROR,
                     "%s is in use by another roomtail. End that first, or use its page", folder);
    return fails(error, ROOMTAIL_IO_ERROR, "cannot lock %s: %s. Keep the survey on a local disk",
                 folder, strerror(errno));
}

static bool begin(survey *self, roomtail_error *error)
{
    if (self->last_take > 0)
        return fails(error, ROOMTAIL_BAD_INPUT,
                     "%s has takes, but its " SURVEY_INDEX " is gone. Put it back, or add each "
                     "recording to a new folder with --add",
                     self->folder);
    self->is_new = true;
    if (self->made_folder)
        roomtail_sync_entry(self->folder);
    return file_save_json(inside(self->folder, SURVEY_INDEX).text, document_of(&self->index),
                          error);
}

bool survey_open(survey *self, const char *folder, bool writing, roomtail_error *error)
{
    *self = (survey){.folder = folder, .lock = -1};
    if (!lock(self, writing, error))
        return false;
    if (writing) {
        tidy(folder, "@(" SURVEY_INDEX "|plan-+([0-9]).@(png|jpg)).@(+([0-9])|roomtail).part");
        self->last_take = tidy(inside(folder, TAKES).text, "+([0-9]).*.+([0-9]).@(part|tmp)");
    }
    bool exists = survey_recognise(folder);
    if (!exists && !writing)
        return fails(error, ROOMTAIL_BAD_INPUT,
                     "%s holds no survey; start one with --channel, --add or --plan", folder);
    if (!(exists ? index_read(&self->index, inside(folder, SURVEY_INDEX).text, error)
                 : begin(self, error)))
        return false;
    for (spot *each = self->index.spots; each < self->index.spots + self->index.count; each++) {
        read_brief(self, each);
        for (int n = 0; n < each->take_count; n++)
            self->last_take = (int)fmax(self->last_take, each->takes[n]);
    }
    if (writing && mkdirat(self->lock, TAKES, 0777) != 0 && errno != EEXIST)
        return fails(error, ROOMTAIL_IO_ERROR, "cannot write in %s: %s", folder, strerror(errno));
    return true;
}

void survey_close(survey *self)
{
    if (self->is_new && self->index.revision == 0) {
        unlinkat(self->lock, SURVEY_INDEX, 0);
        unlinkat(self->lock, TAKES, AT_REMOVEDIR);
        if (self->made_folder)
            rmdir(self->folder);
    }
    if (self->folder && self->lock >= 0)
        close(self->lock);
    free(self->index.spots);
    *self = (survey){0};
}

/* Makes `changed` the survey, if it can be written. */
static bool commit(survey *self, survey_index changed, roomtail_error *error)
{
    changed.revision++;
    if (!file_save_json(inside(self->folder, SURVEY_INDEX).text, document_of(&changed), error))
        return false;
    self->index = changed;
    return true;
}

bool survey_save(survey *self, roomtail_error *error)
{
    return commit(self, self->index, error);
}

const char *survey_heading(const survey *self)
{
    static char path[PATH_MAX];
    if (self->index.title[0])
        return self->index.title;
    return realpath(self->folder, path) ? basename(path) : self->folder;
}

bool survey_owns(const survey *self, const char *path)
{
    char folder[PATH_MAX], file[PATH_MAX];
    if (!realpath(self->folder, folder) || !realpath(path, file))
        return false;
    size_t length = strlen(folder);
    return strncmp(file, folder, length) == 0 &&
           fnmatch("/@(" SURVEY_INDEX "|" TAKES "/*|plan-*.@(png|jpg))", file + length,
                   FNM_EXTMATCH) == 0;
}

const spot *survey_spot(const survey *self, int id)
{
    return id >= 1 && id <= self->index.count ? &self->index.spots[id - 1] : NULL;
}

const spot *survey_spot_named(const survey *self, const char *name)
{
    for (const spot *each = self->index.spots; each < self->index.spots + self->index.count; each++)
        if (!each->deleted && strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

bool survey_put(survey *self, spot *changed, roomtail_error *error)
{
    const spot *namesake = changed->deleted ? NULL : survey_spot_named(self, changed->name);
    if (!changed->name[0])
        return fails(error, ROOMTAIL_BAD_SETTING, "a spot needs a name");
    if (namesake && namesake->id != changed->id)
        return fails(error, ROOMTAIL_BAD_SETTING,
                     "another spot is called %s, and surveys are compared by these names",
                     changed->name);
    bool added = changed->id == 0;
    if (added && self->index.count == SURVEY_MOST_SPOTS)
        return fails(error, ROOMTAIL_BAD_SETTING, "a survey holds %d spots at most; start another",
                     SURVEY_MOST_SPOTS);
    spot *spots = allocated(realloc(self->index.spots, (self->index.count + 1) * sizeof *spots));
    self->index.spots = spots;
    spot_init(&spots[self->index.count]);

    survey_index next = self->index;
    int id = added ? ++next.count : changed->id;
    spot *place = &spots[id - 1], before = *place;
    *place = *changed;
    place->id = id;
    if (place->take != before.take)
        read_brief(self, place);
    if (!commit(self, next, error)) {
        *place = before;
        return false;
    }
    *changed = *place;
    return true;
}

bool survey_set_title(survey *self, const char *title, roomtail_error *error)
{
    survey_index next = self->index;
    return spot_copy_text(next.title, sizeof next.title, title, false, "the title", error) &&
           commit(self, next, error);
}

bool survey_set_plan(survey *self, const void *bytes, size_t size, roomtail_error *error)
{
    plan_kind kind = plan_identify(bytes, size);
    if (kind.flaw)
        return fails(error, ROOMTAIL_BAD_INPUT, "that cannot be the plan: %s", kind.flaw);
    survey_index next = self->index;
    survey_path path;
    int number = 0;
    do {
        snprintf(next.plan, sizeof next.plan, "plan-%d.%s", ++number, kind.extension);
        path = inside(self->folder, next.plan);
    } while (access(path.text, F_OK) == 0);
    if (file_save(path.text, bytes, size, error) && commit(self, next, error))
        return true;
    unlink(path.text);
    return false;
}

void *survey_read_image(const char *path, size_t *size, roomtail_error *error)
{
    void *bytes = file_read(path, PLAN_MOST_BYTES, size, error);
    const char *flaw = bytes ? plan_identify(bytes, *size).flaw : NULL;
    if (!flaw)
        return bytes;
    fail(error, ROOMTAIL_BAD_INPUT, "%s cannot be the plan: %s", path, flaw);
    free(bytes);
    return NULL;
}

int survey_next_take(survey *self)
{
    return ++self->last_take;
}

/* Returns whether there was one. */
static bool drop_recording(const survey *self, int number)
{
    bool dropped = false;
    for (const char *const *ending = RECORDING_ENDINGS; *ending; ending++)
        dropped |= unlink(survey_take_path(self, number, *ending).text) == 0;
    return dropped;
}

void survey_drop_take(const survey *self, int number)
{
    drop_recording(self, number);
    unlink(survey_take_path(self, number, ".jsonl").text);
}

/* The recorder leaves its files in the page cache, where a flat battery would lose them. */
static bool flush_recording(const survey *self, int number)
{
    bool flushed = true;
    for (const char *const *ending = RECORDING_ENDINGS; *ending; ending++) {
        int file = open(survey_take_path(self, number, *ending).text, O_RDONLY | O_CLOEXEC);
        flushed &= file >= 0 && fsync(file) == 0;
        if (file >= 0)
            close(file);
    }
    return flushed;
}

static bool store_take(survey *self, spot *changed, int number, const take *measured, bool walked,
                       roomtail_error *error)
{
    if (!take_write(measured, survey_take_path(self, number, ".jsonl").text, error))
        return false;
    spot next = survey_with_take(self, changed, number);
    if (walked && spot_is_poorer(&next, changed))
        next = *changed;
    spot_list_take(&next, number);
    if (!survey_put(self, &next, error))
        return false;
    *changed = next;
    return true;
}

bool survey_put_take(survey *self, spot *changed, int number, take *measured, bool walked,
                     roomtail_error *error)
{
    measured->recorded &= flush_recording(self, number);
    if (store_take(self, changed, number, measured, walked, error))
        return true;
    measured->recorded = false;
    return walked && error->result == ROOMTAIL_IO_ERROR && drop_recording(self, number) &&
           store_take(self, changed, number, measured, walked, error);
}

/* A disk that has no room for the mark does not stop the walk. */
void survey_mark_walk(const survey *self, int id)
{
    phrase line = phrase_of("%d\n", id);
    if (id)
        file_save(inside(self->folder, WALK_MARK).text, line.text, strlen(line.text),
                  &(roomtail_error){0});
    else
        unlinkat(self->lock, WALK_MARK, 0);
}

const spot *survey_marked_walk(const survey *self)
{
    char line[8];
    FILE *file = fopen(inside(self->folder, WALK_MARK).text, "re");
    int id = file && fgets(line, sizeof line, file) ? (int)strtol(line, NULL, 10) : 0;
    if (file)
        fclose(file);
    return survey_spot(self, id);
}
