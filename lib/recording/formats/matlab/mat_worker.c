#include "recording/formats/matlab/mat_worker.h"

#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <matio.h>

#include "base/child.h"
#include "base/units.h"

enum {
    MAX_VARIABLES = 10000, /* with the fields of structures */
    MAX_DEPTH = 4,         /* of structures that are searched */
    LEAST_SAMPLES = 3,     /* so that a pair of numbers is no signal */
    BLOCK = 1 << 16,       /* samples */
    WORKING_BYTES = 1 << 28,
    WORKING_S = 5,
    SLOWEST_BYTES_PER_S = 2 << 20, /* a fiftieth of what inflating takes on a laptop */
};

/* A signal: one variable, or I and Q as two. */
typedef struct {
    matvar_t *parts[2];
    char name[RT_MAT_NAME];
    size_t elements;
} signal_found;

typedef struct {
    const rt_mat_request *request;
    mat_t *file;
    rt_mat_contents contents;
    signal_found best, apart;
    size_t rival_elements;
    int variables;
    char seen[300]; /* their names, for a message */
} worker;

static rt_datatype type_of(const matvar_t *variable)
{
    static const rt_datatype types[] = {
        [MAT_C_DOUBLE] = {8, 'f'}, [MAT_C_SINGLE] = {4, 'f'}, [MAT_C_INT8] = {1, 'i'},
        [MAT_C_UINT8] = {1, 'u'},  [MAT_C_INT16] = {2, 'i'},  [MAT_C_UINT16] = {2, 'u'},
        [MAT_C_INT32] = {4, 'i'},  [MAT_C_UINT32] = {4, 'u'}, [MAT_C_INT64] = {8, 'i'},
        [MAT_C_UINT64] = {8, 'u'}};
    bool usable = (unsigned)variable->class_type < (unsigned)RT_COUNT(types) &&
                  variable->rank == 2 && variable->dims && !variable->isLogical &&
                  variable->dims[0] <= INT_MAX && variable->dims[1] <= INT_MAX;
    rt_datatype type = usable ? types[variable->class_type] : (rt_datatype){0};
    type.big_endian = RT_HOST_BIG_ENDIAN;
    return type;
}

/* Time runs along the longer side. */
static int time_axis(const matvar_t *variable)
{
    return variable->dims[1] > variable->dims[0];
}

static void take_scalar(worker *self, matvar_t *variable, rt_datatype type)
{
    uint8_t bytes[8];
    if (Mat_VarReadData(self->file, variable, bytes, (int[]){0, 0}, (int[]){1, 1}, (int[]){1, 1}))
        return;
    double value = type.kind == 'f' ? rt_datatype_float(type, bytes)
                                    : (double)rt_load(bytes, type.width, type.big_endian);
    rt_take_statement(&self->contents.stated, variable->name, strlen(variable->name), value, 0);
}

static void offer(worker *self, const signal_found *next)
{
    const char *wanted = self->request->variable;
    if (wanted[0] && strcmp(wanted, next->name) != 0)
        return;
    const signal_found *loser = next->elements > self->best.elements ? &self->best : next;
    if (loser->elements > self->rival_elements) {
        self->rival_elements = loser->elements;
        memcpy(self->contents.rival, loser->name, RT_MAT_NAME);
    }
    if (loser != next)
        self->best = *next;
}

/* 0 for I, 1 for Q, or -1. IIO Oscilloscope saves a vector for each of a device's channels, whose
 * names end in voltage0, voltage1 and so on, or in voltage0_i and voltage0_q. */
static int branch_of(const char *name)
{
    size_t length = strlen(name);
    const char *channel = strstr(name, "voltage");
    if (rt_is_named(name, length, "i idata re real") ||
        (channel && strchr("02468i", name[length - 1])))
        return 0;
    return rt_is_named(name, length, "q qdata im imag") ||
                   (channel && strchr("13579q", name[length - 1]))
               ? 1
               : -1;
}

static void offer_pair(worker *self)
{
    matvar_t *i = self->apart.parts[0], *q = self->apart.parts[1];
    if (!i || !q || i->class_type != q->class_type || q->dims[time_axis(q)] != self->apart.elements)
        return;
    offer(self, &self->apart);
    self->apart = (signal_found){0};
}

static void take_array(worker *self, matvar_t *variable, const char *name)
{
    signal_found next = {{variable}, .elements = variable->dims[time_axis(variable)]};
    size_t across = variable->dims[!time_axis(variable)];
    snprintf(next.name, sizeof next.name, "%s", name);
    if (next.elements < LEAST_SAMPLES || across == 0)
        return;
    if (variable->isComplex || across == 2) {
        offer(self, &next);
    } else if (across == 1 && branch_of(variable->name) == 0) {
        next.parts[1] = self->apart.parts[1];
        self->apart = next;
    } else if (across == 1 && branch_of(variable->name) == 1) {
        self->apart.parts[1] = variable;
    }
    offer_pair(self);
}

static void visit(worker *self, matvar_t *variable, const char *owner, int depth)
{
    char name[RT_MAT_NAME];
    if (!variable || !variable->name || ++self->variables > MAX_VARIABLES)
        return;
    snprintf(name, sizeof name, "%.160s%s%.63s", owner, depth ? "." : "", variable->name);
    rt_append(self->seen, sizeof self->seen, "%s%s", self->seen[0] ? ", " : "", name);
    bool single =
        variable->rank == 2 && variable->dims && variable->dims[0] == 1 && variable->dims[1] == 1;
    /* libmatio 1.5.23 misses the class as h5py writes it. HDF5 converts any number to a double. */
    if (variable->class_type == MAT_C_EMPTY && Mat_GetVersion(self->file) == MAT_FT_MAT73) {
        variable->class_type = variable->data ? MAT_C_STRUCT : MAT_C_DOUBLE;
        variable->data_type = variable->data ? MAT_T_STRUCT : MAT_T_DOUBLE;
    }
    rt_datatype type = type_of(variable);
    if (variable->class_type == MAT_C_STRUCT && single && variable->data && depth < MAX_DEPTH)
        for (unsigned n = 0; n < Mat_VarGetNumberOfFields(variable); n++)
            visit(self, ((matvar_t **)variable->data)[n], name, depth + 1);
    else if (type.kind && single && !variable->isComplex)
        take_scalar(self, variable, type);
    else if (rt_datatype_valid(type) && variable->dims)
        take_array(self, variable, name);
}

#define FAULT(self, ...) snprintf((self)->contents.fault, sizeof(self)->contents.fault, __VA_ARGS__)

static void choose_signal(worker *self)
{
    rt_mat_contents *contents = &self->contents;
    /* Reading a value loses libmatio its place in the file, so the listing comes first. */
    static matvar_t *listed[MAX_VARIABLES + 1];
    int count = 0;
    while (count <= MAX_VARIABLES && (listed[count] = Mat_VarReadNextInfo(self->file)))
        count++;
    for (int n = 0; n < count; n++)
        visit(self, listed[n], "", 0);
    const matvar_t *chosen = self->best.parts[0];
    if (self->variables > MAX_VARIABLES) {
        FAULT(self, "it has more than the limit of %d variables", MAX_VARIABLES);
    } else if (!chosen) {
        FAULT(
            self,
            "no variable%s%.100s holds I and Q: as complex numbers, as two columns, or as vectors "
            "named I and Q. It has %s",
            self->request->variable[0] ? " named " : "", self->request->variable,
            self->seen[0] ? self->seen : "none that can be read, and may be damaged");
    } else {
        memcpy(contents->variable, self->best.name, RT_MAT_NAME);
        if (self->rival_elements < self->best.elements / 10) /* a filter, or training symbols */
            contents->rival[0] = '\0';
        contents->type = type_of(chosen);
        contents->count = self->best.elements;
        contents->channels = chosen->isComplex ? chosen->dims[!time_axis(chosen)] : 1;
        if (2.0 * contents->type.width * (double)contents->count * (double)contents->channels >
            (double)rt_most_unpacked(self->request->file_bytes))
            FAULT(self, "'%s' " RT_EXPANDS_TOO_FAR, contents->variable);
    }
}

static void send_all(const void *bytes, size_t size)
{
    for (ssize_t sent = 0; size > 0; size -= sent, bytes = (const char *)bytes + sent)
        if ((sent = write(RT_CHILD_SOCKET, bytes, size)) <= 0)
            _exit(EXIT_FAILURE);
}

/* Reads one channel's part, or the lane of a real matrix, from `first` on. */
static void read_lane(const worker *self, matvar_t *variable, int lane, size_t first, size_t count,
                      void *to)
{
    int axis = time_axis(variable), start[2] = {lane, lane}, edge[2] = {1, 1};
    start[axis] = (int)first;
    edge[axis] = (int)count;
    /* Before version 7.3, libmatio 1.5.23 reads every slab of a row from the row's start. */
    size_t rows = variable->dims[0], linear = start[0] + start[1] * rows;
    int failed =
        Mat_GetVersion(self->file) == MAT_FT_MAT73
            ? Mat_VarReadData(self->file, variable, to, start, (int[]){1, 1}, edge)
            : linear > INT_MAX || Mat_VarReadDataLinear(self->file, variable, to, (int)linear,
                                                        axis ? (int)rows : 1, (int)count);
    if (failed)
        _exit(EXIT_FAILURE);
}

static void send_samples(const worker *self)
{
    matvar_t *const *parts = self->best.parts;
    size_t total = self->contents.count, width = self->contents.type.width;
    /* A packed variable of version 5 is inflated from its start for every read: so, one read. */
    bool whole = Mat_GetVersion(self->file) == MAT_FT_MAT5 && parts[0]->compression;
    size_t block = whole ? total : BLOCK;
    char *re = malloc(block * width), *im = malloc(block * width);
    char *pairs = malloc(2 * width * BLOCK);
    for (size_t first = 0; re && im && pairs && first < total; first += block) {
        size_t count = total - first < block ? total - first : block;
        if (parts[0]->isComplex) {
            read_lane(self, parts[0], self->request->channel, first, count,
                      &(mat_complex_split_t){re, im});
        } else {
            read_lane(self, parts[0], 0, first, count, re);
            read_lane(self, parts[1] ? parts[1] : parts[0], !parts[1], first, count, im);
        }
        for (size_t n = 0; n < count; n++) {
            memcpy(pairs + 2 * (n % BLOCK) * width, re + n * width, width);
            memcpy(pairs + (2 * (n % BLOCK) + 1) * width, im + n * width, width);
            if (n % BLOCK == BLOCK - 1 || n == count - 1)
                send_all(pairs, 2 * (n % BLOCK + 1) * width);
        }
    }
    _exit(EXIT_SUCCESS);
}

static void limit(int resource, uint64_t most)
{
    struct rlimit limits;
    if (getrlimit(resource, &limits) == 0) {
        limits.rlim_cur = most < limits.rlim_max ? most : limits.rlim_max;
        setrlimit(resource, &limits);
    }
}

static uint64_t mapped_bytes(void)
{
    char pages[32] = "";
    int file = open("/proc/self/statm", O_RDONLY);
    bool known = file >= 0 && read(file, pages, sizeof pages - 1) > 0;
    return known ? strtoull(pages, NULL, 10) * sysconf(_SC_PAGESIZE) : UINT64_MAX / 2;
}

static void confine(uint64_t file_bytes)
{
    signal(SIGXCPU, SIG_DFL); /* the host may have had it ignored */
    limit(RLIMIT_CORE, 0);
    limit(RLIMIT_AS, mapped_bytes() + WORKING_BYTES + rt_most_unpacked(file_bytes));
    limit(RLIMIT_CPU, WORKING_S + file_bytes / SLOWEST_BYTES_PER_S);
    int nowhere = open("/dev/null", O_WRONLY); /* for HDF5's complaints */
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
}

int main(void)
{
    static rt_mat_request request;
    if (recv(RT_CHILD_SOCKET, &request, sizeof request, MSG_WAITALL) != sizeof request)
        return EXIT_FAILURE;
    confine(request.file_bytes);
    worker self = {&request, .contents = {.stated = {NAN, NAN}}};
    self.file = Mat_Open(request.path, MAT_ACC_RDONLY);
    limit(RLIMIT_NOFILE, 0); /* HDF5 would follow a dataset into any file that it names */
    if (self.file)
        choose_signal(&self);
    else
        FAULT(&self, "it is no MAT-file of version 4, 5 or 7.3, or is cut short");
    send_all(&self.contents, sizeof self.contents);
    uint64_t bytes = request.file_bytes + 16 * self.contents.count;
    limit(RLIMIT_CPU, WORKING_S + bytes / SLOWEST_BYTES_PER_S);
    if (!self.contents.fault[0] && (uint64_t)request.channel < self.contents.channels)
        send_samples(&self);
    _exit(EXIT_SUCCESS);
}
