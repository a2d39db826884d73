#include "simulation/scene_flags.h"

#include <complex.h>
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "screen.h"

#define FLIGHT_S 29.7e-9 /* the 8.9 m of the paper's case 1 */

typedef struct {
    const sweep_plan *plan;
    roomtail_channel *channel;
    double (*response)[2];
    unsigned short noise_state[3];
    char *truth;
} analyser;

/* Sweeps left from another room would be averaged in with these. */
static bool prepare_folder(const char *folder)
{
    if (mkdir(folder, 0777) == 0)
        return true;
    DIR *listing = errno == EEXIST ? opendir(folder) : NULL;
    if (!listing)
        return complain("cannot make the folder %s: %s", folder, strerror(errno));
    const struct dirent *entry = NULL;
    while ((entry = readdir(listing)) && entry->d_name[0] == '.')
        continue;
    bool empty = !entry;
    closedir(listing);
    if (!empty)
        say("%s is not empty; choose a new folder", folder);
    return empty;
}

static bool write_position(analyser *self, const char *path)
{
    const sweep_plan *plan = self->plan;
    double step_hz = (plan->stop_hz - plan->start_hz) / (plan->points - 1);
    double gain = pow(10, -plan->path_loss_db / 20), noise = pow(10, plan->noise_db / 20);
    FILE *out = fopen(path, "wxe");
    if (!out)
        return false;
    fprintf(out, "! Simulated by roomtail. Truth: %s\n# Hz S RI R 50\n", self->truth);
    roomtail_channel_response(self->channel, plan->start_hz, step_hz, plan->points, self->response);
    for (int n = 0; n < plan->points; n++) {
        double hz = plan->start_hz + n * step_hz,
               radius = sqrt(-log(1 - erand48(self->noise_state)));
        double complex s21 = gain * (self->response[n][0] + I * self->response[n][1]) *
                                 cexp(-2 * M_PI * I * hz * FLIGHT_S) +
                             noise * radius * cexp(2 * M_PI * I * erand48(self->noise_state));
        fprintf(out, "%.12g 0 0 %.7e %.7e %.7e %.7e 0 0\n", hz, creal(s21), cimag(s21), creal(s21),
                cimag(s21));
    }
    bool good = !ferror(out);
    return fclose(out) == 0 && good;
}

static bool write_positions(analyser *self, const char *folder)
{
    for (int n = 0; n < self->plan->positions; n++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/position_%03d.s2p", folder, n + 1);
        progress_line("Simulating", (double)n / self->plan->positions);
        if (!write_position(self, path)) {
            const char *cause = strerror(errno);
            progress_line(NULL, NAN);
            say("cannot write %s: %s", path, cause);
            remove(path);
            return false;
        }
        roomtail_channel_move(self->channel, 0);
    }
    progress_line(NULL, NAN);
    return true;
}

int scene_write_sweeps(const scene *self, const sweep_plan *plan, const char *folder)
{
    if (plan->stop_hz <= plan->start_hz)
        return misuse("--stop must be above --start");
    roomtail_error error;
    analyser vna = {plan,
                    roomtail_channel_create(&self->sim.transmitters[0].room, self->seed, &error),
                    allocated(calloc(plan->points, sizeof *vna.response)),
                    {1, self->seed, self->seed >> 16},
                    allocated(scene_truth_json(self, plan->path_loss_db))};
    int status = !vna.channel                                              ? exit_for(&error)
                 : prepare_folder(folder) && write_positions(&vna, folder) ? EXIT_SUCCESS
                                                                           : EXIT_FAILURE;
    roomtail_channel_destroy(vna.channel);
    free(vna.response);
    free(vna.truth);
    return status;
}
