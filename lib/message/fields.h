/* A table of fields says how a struct stands in a message. The one table writes it as JSON, reads
 * it back, and lays it out as CSV. records.c holds the tables. */
#ifndef ROOMTAIL_MESSAGE_FIELDS_H
#define ROOMTAIL_MESSAGE_FIELDS_H

#include <jansson.h>

#include <roomtail/api.h>

typedef enum {
    RT_FIELD_REAL,    /* a float or a double. NaN is null */
    RT_FIELD_INTEGER, /* of any width */
    RT_FIELD_WORD,    /* an integer that stands for one of `words` */
    RT_FIELD_FLAG,
    RT_FIELD_TEXT,
    RT_FIELD_ADDRESS, /* six bytes. Its partner, if it has one, is a bool: whether it is known */
    RT_FIELD_SSID,    /* its partner is an int: the length, or -1 for null */
    RT_FIELD_OBJECT,  /* the fields of `inner` */
} rt_field_type;

/* A table has up to 64 of these, and ends with {0}. */
typedef struct rt_field {
    const char *name;
    size_t offset, size; /* of the member, and of one value */
    rt_field_type type;

    /* An array has room for `count` values. Its partner, if it has one, is an int: how many there
     * are, or -1 for null. */
    int count;
    size_t partner; /* the offset of another member; 0 for none */

    const struct rt_field *inner;
    const char *const *words; /* a NULL among them is null */
    int word_count;

    int decimals, digits; /* a real is rounded to these places, or to these significant digits */
    float low, high;      /* what a message may hold; both 0 for the usual range */

    /* A field that is null or absent reads as NaN, false, empty or `none`. A nullable field is
     * null where it is `none` or less, or empty; and a word of a later release reads as `none`. */
    int none;
    bool nullable, is_signed;

    bool required; /* a message without it is refused */
    bool detail;   /* a brief reading passes over it */
    bool derived;  /* it is worked out from the other fields, and never read */

    /* Its place in the CSV, or 0 for none. Columns come by this number, and then in the table's
     * order. Released columns keep their places, so a new one takes a higher number than all. */
    int column;
    const char *heading; /* of its column, if not its name */

    bool (*known)(const void *record);    /* where this is false, the field is written as null */
    json_t *(*write)(const void *record); /* takes the place of the usual writing */
} rt_field;

/* These fill in the type and the place of a member of RECORD, which each table defines. */
/* NOLINTBEGIN(bugprone-macro-parentheses): offsetof takes a member's name without them */
#define RT_MEMBER(member) (((RECORD *)NULL)->member)
#define RT_PLACE(member) .offset = offsetof(RECORD, member), .size = sizeof RT_MEMBER(member)
#define RT_COUNT_OF(member) .count = sizeof RT_MEMBER(member) / sizeof RT_MEMBER(member)[0]
#define RT_SIGN_OF(member) \
    .is_signed = _Generic(RT_MEMBER(member), int8_t : 1, int16_t : 1, int : 1, default : 0)

#define RT_REAL(member) .type = RT_FIELD_REAL, RT_PLACE(member)
#define RT_REALS(member) RT_REAL(member[0]), RT_COUNT_OF(member)
#define RT_INTERVAL(member) RT_REAL(member.low), .count = 2
#define RT_INTEGER(member) .type = RT_FIELD_INTEGER, RT_PLACE(member), RT_SIGN_OF(member)
#define RT_WORD(member, list)                                                     \
    .type = RT_FIELD_WORD, RT_PLACE(member), RT_SIGN_OF(member), .words = (list), \
    .word_count = sizeof(list) / sizeof(list)[0]
#define RT_FLAG(member) .type = RT_FIELD_FLAG, RT_PLACE(member)
#define RT_TEXT(member) .type = RT_FIELD_TEXT, RT_PLACE(member)
#define RT_ADDRESS(member) .type = RT_FIELD_ADDRESS, RT_PLACE(member)
#define RT_SSID(member, length) .type = RT_FIELD_SSID, RT_PLACE(member), RT_PARTNER(length)
#define RT_OBJECT(member, table) .type = RT_FIELD_OBJECT, RT_PLACE(member), .inner = (table)
#define RT_OBJECTS(member, table) RT_OBJECT(member[0], table), RT_COUNT_OF(member)
#define RT_GROUP(table) .type = RT_FIELD_OBJECT, .inner = (table) /* of RECORD's own members */
#define RT_PARTNER(member) .partner = offsetof(RECORD, member)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Adds the record's fields to an object. Takes that reference and returns it; NULL if out of
 * memory. */
json_t *rt_fields_write(json_t *object, const rt_field *table, const void *record);

/* Rounds each real of the record that is not a detail of its profile, as writing it would. */
void rt_fields_round(const rt_field *table, void *record);

/* Makes each of the record's fields unknown. */
void rt_fields_clear(const rt_field *table, void *record);

typedef enum {
    RT_READ_WHOLE,
    RT_READ_BRIEF, /* no details, and a required object or array may be absent */
    RT_READ_START, /* only until all of the table's fields have come; what it returns says nothing
                    */
} rt_reading;

/* Reads a JSON object into a record that has been cleared, and passes over the members that the
 * table lacks. False unless the bytes are one such object. The first field that is missing, or
 * holds what no release writes, is named in `bad_name` if that is still NULL. */
bool rt_fields_read(const rt_field *table, void *record, const void *bytes, size_t size,
                    rt_reading reading, const char **bad_name);

#endif
