/* What a floor plan is, by its content. Its pixels are left to the browser. */
#ifndef APPS_SURVEY_STORE_PLAN_IMAGE_H
#define APPS_SURVEY_STORE_PLAN_IMAGE_H

#include <stddef.h>

enum {
    PLAN_MOST_BYTES = 20000000,  /* a phone's photograph of a drawing fits */
    PLAN_MOST_PIXELS = 64000000, /* 256 MB once decoded, which is all that a tablet can spare */
};

typedef struct {
    const char *flaw;             /* why it cannot be a plan; NULL if it can */
    const char *extension, *type; /* "png" and "image/png", or those of JPEG */
} plan_kind;

plan_kind plan_identify(const void *bytes, size_t size);

#endif
