/* What the commands that work on surveys share: their flags, the page and the results. */
#ifndef APPS_SURVEY_SURVEY_RUN_H
#define APPS_SURVEY_SURVEY_RUN_H

#include "survey/survey_tables.h"
#include "survey/visit.h"

typedef struct {
    const char *http;
    text_list names;
    const char *report, *csv;
} survey_flags;

/* For groups whose values are survey_flags. */
extern const option survey_page_options[], survey_result_options[];

/* For a group whose values are a visit. */
extern const option survey_walk_options[];

/* Serves the page, and makes the walks that it asks for, until Ctrl-C. */
bool survey_serve(visit *self, const survey_flags *flags, roomtail_error *error);

/* Finds a path that cannot be written, or that is one of the survey's own files, before the work.
 */
bool survey_check_results(const survey_flags *flags, const survey *site, roomtail_error *error);

/* Writes the report and the table, if they are asked for. */
bool survey_write_files(const survey_flags *flags, file_writer *write_page, file_writer *write_rows,
                        const void *subject, roomtail_error *error);

/* Writes those of the survey, and lists its spots. */
bool survey_give_results(const survey_flags *flags, const survey *site,
                         const session_options *options, roomtail_error *error);

/* `demo --survey`, and `compare` on two surveys. Each takes the command line as its command got it,
 * and returns the exit status. */
int warehouse_demo(int argc, char **argv);
int survey_compare(const command *about, int argc, char **argv);

#endif
