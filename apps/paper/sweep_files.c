#include "paper/sweep_files.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

/* Hidden files, such as the "._" twins that macOS leaves on a memory stick, match nothing. */
static bool matches(const char *pattern, const struct dirent *entry)
{
    return fnmatch(pattern, entry->d_name, FNM_EXTMATCH | FNM_CASEFOLD | FNM_PERIOD) == 0;
}

static int is_touchstone(const struct dirent *entry)
{
    return matches("*.s+([0-9])p", entry) || matches("*.ts", entry);
}

static int is_table(const struct dirent *entry)
{
    return matches("*.[ct]sv", entry);
}

static int is_text(const struct dirent *entry)
{
    return matches("*.@(dat|prn|txt)", entry);
}

static bool append(file_list *self, const char *folder, const char *name)
{
    char **paths = reallocarray(self->paths, self->count + 1, sizeof *paths);
    self->paths = paths ? paths : self->paths;
    const char *slash = *folder && folder[strlen(folder) - 1] != '/' ? "/" : "";
    if (!paths || asprintf(&paths[self->count], "%s%s%s", folder, slash, name) < 0) {
        say("out of memory while listing the files");
        return false;
    }
    self->count++;
    return true;
}

bool files_add(file_list *self, const char *path)
{
    struct dirent **entries = NULL;
    int count = scandir(path, &entries, is_touchstone, versionsort);
    if (count < 0 && errno == ENOTDIR)
        return append(self, "", path);
    int (*const otherwise[])(const struct dirent *) = {is_table, is_text};
    for (int n = 0; count == 0 && n < 2; n++) {
        free(entries);
        entries = NULL;
        count = scandir(path, &entries, otherwise[n], versionsort);
    }
    if (count < 0)
        say("cannot read %s: %s", path, strerror(errno));
    if (count == 0)
        say("%s holds no sweeps: no file in it ends in .s2p (or .sNp), .ts, .csv, .tsv, .dat, "
            ".prn or .txt",
            path);
    bool good = count > 0;
    for (int n = 0; n < count; n++) {
        good = good && append(self, path, entries[n]->d_name);
        free(entries[n]);
    }
    free(entries);
    return good;
}

void files_free(file_list *self)
{
    for (size_t n = 0; n < self->count; n++)
        free(self->paths[n]);
    free(self->paths);
}
