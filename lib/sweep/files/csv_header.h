/* Which columns of a table hold the sweep, by their titles. */
#ifndef ROOMTAIL_SWEEP_FILES_CSV_HEADER_H
#define ROOMTAIL_SWEEP_FILES_CSV_HEADER_H

#include "sweep/files/reader.h"

#define RT_HOW_TO_NAME \
    "name the columns in a header or by --columns, such as 'GHz,re,im' or 'Hz,dB,deg'"

enum {
    RT_CSV_FIELDS = 256,
    RT_CSV_HEADER_SIZE = 8192,
};

/* In rising order of what a word proves: "magnitude (dB)" is in dB. */
typedef enum {
    RT_ROLE_NONE,
    RT_ROLE_MAGNITUDE, /* with no unit */
    RT_ROLE_LINEAR,
    RT_ROLE_DB,
    RT_ROLE_LOSS,  /* in dB, of either sign */
    RT_ROLE_ANGLE, /* with no unit */
    RT_ROLE_DEGREES,
    RT_ROLE_RADIANS,
    RT_ROLE_REAL,
    RT_ROLE_IMAGINARY,
    RT_ROLE_FREQUENCY,
    RT_ROLES,
} rt_role;

typedef struct {
    int place;
    rt_role role;
    double hz_per_unit; /* of a frequency; 0 if it names none */
} rt_column;

typedef struct {
    int field_count;
    rt_column frequency, first, second;
} rt_csv_header;

/* The lines above the data. Any may be empty. */
typedef struct {
    const char *titles, *units;
    const char *parameters; /* Anritsu's remark, which says what each numbered trace measures */
} rt_csv_heading;

bool rt_csv_header_parse(rt_csv_header *header, rt_reader *reader, const rt_csv_heading *heading);

/* Of a title, or of a unit that stands beside a number. */
rt_column rt_csv_column_of(const char *title);

char rt_csv_delimiter(const char *line);

/* Cuts the line into fields without their quotes and padding. Empty ones at the end are left out.
 */
int rt_csv_split(char *line, char delimiter, char *fields[RT_CSV_FIELDS]);

#endif
