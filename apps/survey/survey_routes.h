/* What the survey's page asks of its server. This is between the two, and may change with any
 * release. */
#ifndef APPS_SURVEY_SURVEY_ROUTES_H
#define APPS_SURVEY_SURVEY_ROUTES_H

#include "web/http_server.h"

/* Its user is a visit. */
extern const http_site survey_site;

#endif
