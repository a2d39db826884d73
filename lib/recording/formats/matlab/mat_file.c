/* MATLAB's MAT-files, versions 4, 5 (which `save -v6` and `-v7` write) and 7.3: the samples of one
 * variable, as a worker sends them. */
#include <dlfcn.h>
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/child.h"
#include "base/fail.h"
#include "recording/formats/layout.h"
#include "recording/formats/matlab/mat_worker.h"

typedef struct {
    rt_mat_request request;
    rt_mat_contents contents;
    rt_child worker;
    uint64_t left; /* bytes that the worker still owes */
} mat_file;

static ssize_t receive(rt_input *input, void *bytes, size_t size)
{
    const mat_file *self = input->state;
    ssize_t got = 0;
    while ((got = read(self->worker.socket, bytes, size)) < 0 && errno == EINTR)
        continue;
    if (got > 0)
        return got;
    rt_fail(&input->failure, ROOMTAIL_BAD_INPUT,
            "%s is damaged or cut short, or libmatio needs more than the limits of memory, time "
            "and nesting for it. Save the samples alone, as with save('NAME.mat', 'iq', '-v7.3')",
            input->name);
    return RT_INPUT_FAILED;
}

static ssize_t read_samples(rt_input *input, void *bytes, size_t size)
{
    mat_file *self = input->state;
    ssize_t got = self->left ? receive(input, bytes, size < self->left ? size : self->left) : 0;
    self->left -= got > 0 ? got : 0;
    return got;
}

/* It is in a folder beside the library, wherever that has been installed or moved. */
static void find_worker(char program[PATH_MAX])
{
    static const char here = 0;
    char library[PATH_MAX];
    Dl_info found;
    bool known = dladdr(&here, &found) && realpath(found.dli_fname, library);
    snprintf(program, PATH_MAX, "%.4000s/roomtail/mat-worker",
             known ? dirname(library) : "/usr/lib");
}

static bool start_worker(rt_input *input)
{
    mat_file *self = input->state;
    char program[PATH_MAX];
    rt_child_end(&self->worker, 0);
    find_worker(program);
    int cause = rt_child_start(&self->worker, program, (char *[]){program, NULL}, SOCK_STREAM);
    if (cause != 0)
        return !rt_fail(&input->failure, ROOMTAIL_IO_ERROR,
                        "cannot start %s, which reads %s: %s. It is installed with the library",
                        program, input->name, strerror(cause));
    /* No answer comes if this fails. */
    send(self->worker.socket, &self->request, sizeof self->request, MSG_NOSIGNAL);
    rt_mat_contents *contents = &self->contents;
    for (ssize_t have = 0, got = 0; have < (ssize_t)sizeof *contents; have += got)
        if ((got = receive(input, (char *)contents + have, sizeof *contents - have)) < 0)
            return false;
    contents->variable[RT_MAT_NAME - 1] = contents->rival[RT_MAT_NAME - 1] = '\0';
    if (contents->fault[0] || !rt_datatype_valid(contents->type) || contents->count > RT_MAX_INDEX)
        return !rt_fail(&input->failure, ROOMTAIL_BAD_INPUT, "%s: %.599s", input->name,
                        contents->fault);
    input->size = self->left = 2 * contents->count * contents->type.width;
    return true;
}

static void destroy(void *state)
{
    rt_child_end(&((mat_file *)state)->worker, 0);
    free(state);
}

bool rt_parse_matlab(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    static const rt_decoding methods = {read_samples, start_worker, destroy};
    const roomtail_playback_settings *settings = layout->wanted;
    const uint8_t *head = NULL;
    if (rt_input_peek(input, &head, 1) == 1 && head[0] == '#')
        return rt_malformed(input, error, "this is Octave's text format; write it with save -v7");
    if (!input->rewinds || input->packed || strcmp(input->name, "stdin") == 0)
        return rt_malformed(input, error, "a MAT-file must be given by its name, and unpacked");
    mat_file *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return false;
    self->request = (rt_mat_request){.file_bytes = input->size,
                                     .channel = settings->channel > 0 ? settings->channel : 0};
    snprintf(self->request.path, PATH_MAX, "%s", input->name);
    snprintf(self->request.variable, RT_MAT_NAME, "%s",
             settings->variable ? settings->variable : "");
    if (!rt_input_decode(input, &methods, self) || !start_worker(input))
        return rt_malformed(input, error, "out of memory");
    const rt_mat_contents *contents = &self->contents;
    if (contents->rival[0])
        rt_source_notice(layout->source,
                         "%s holds several signals; reading '%s'. --variable picks another, such "
                         "as '%s'",
                         input->name, contents->variable, contents->rival);
    layout->type = contents->type;
    layout->rate_hz = contents->stated.rate_hz;
    layout->channels = contents->channels;
    layout->picked = true;
    layout->segments->frequency_hz = contents->stated.frequency_hz;
    return true;
}
