/* A survey as one page to hand over, and one spot of it for the page on site. */
#ifndef APPS_SURVEY_SURVEY_REPORT_H
#define APPS_SURVEY_SURVEY_REPORT_H

#include <stdio.h>

#include "survey/store/survey_folder.h"

void survey_write_report(FILE *out, const void *site);

/* The verdict, the profile and how it was measured, as <section>s. */
bool survey_write_spot(FILE *out, const survey *site, const spot *which, roomtail_error *error);

#endif
