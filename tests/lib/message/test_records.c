/* The schema against the tables of fields, and every kind of doubt through its message. */
#include "support/unit.h"

#include <stdio.h>
#include <string.h>

#include <roomtail/message.h>
#include <roomtail/theory.h>

#include "message/records.h"

static json_t *schema;

/* Follows a reference such as "#/$defs/status/properties/warnings". */
static const json_t *resolved(const json_t *node)
{
    const char *path = json_string_value(json_object_get(node, "$ref"));
    if (!path)
        return node;
    node = schema;
    for (size_t length = 0; (path = strchr(path, '/')); path += length) {
        length = strcspn(++path, "/");
        node = json_object_getn(node, path, length);
    }
    assert_non_null(node);
    return resolved(node);
}

/* Whether a list holds this word, or is this word. NULL stands for null. */
static bool holds(const json_t *list, const char *word)
{
    for (size_t n = 0; n < json_array_size(list); n++)
        if (holds(json_array_get(list, n), word))
            return true;
    return word ? json_is_string(list) && !strcmp(json_string_value(list), word)
                : json_is_null(list);
}

static void check_table(const rt_field *table, const json_t *object);

static void check_words(const rt_field *field, const json_t *node)
{
    const json_t *listed = json_object_get(node, "enum");
    if (json_object_get(node, "pattern"))
        return;
    if ((int)json_array_size(listed) != field->word_count)
        fail_msg("%s has %d words, and the schema another number", field->name, field->word_count);
    for (int n = 0; n < field->word_count; n++)
        if (!holds(listed, field->words[n]))
            fail_msg("the schema's %s lacks word %d", field->name, n);
}

static void check_field(const rt_field *field, const json_t *node)
{
    static const char *const types[] = {
        [RT_FIELD_REAL] = "number",  [RT_FIELD_INTEGER] = "integer", [RT_FIELD_FLAG] = "boolean",
        [RT_FIELD_TEXT] = "string",  [RT_FIELD_ADDRESS] = "string",  [RT_FIELD_SSID] = "string",
        [RT_FIELD_OBJECT] = "object"};
    if (field->count) {
        if (!holds(json_object_get(node, "type"), "array"))
            fail_msg("the schema's %s is no array", field->name);
        node = resolved(json_object_get(node, "items"));
    }
    const json_t *type = json_object_get(node, "type");
    if (field->type == RT_FIELD_WORD)
        check_words(field, node);
    else if (!holds(type, types[field->type]) && !json_object_get(node, "const") &&
             !(field->type == RT_FIELD_INTEGER && holds(type, "number")) &&
             !(field->type == RT_FIELD_REAL && !field->decimals && holds(type, "integer")))
        fail_msg("the schema's %s is no %s", field->name, types[field->type]);
    else if ((field->nullable || field->known) && !holds(type, "null"))
        fail_msg("the schema's %s may not be null", field->name);
    if (field->inner && !json_object_get(node, "additionalProperties"))
        check_table(field->inner, node);
}

static void check_table(const rt_field *table, const json_t *object)
{
    const json_t *properties = json_object_get(object, "properties");
    size_t count = 0;
    for (const rt_field *field = table; field->name; field++, count++) {
        if (!json_object_get(properties, field->name))
            fail_msg("the schema lacks %s", field->name);
        check_field(field, resolved(json_object_get(properties, field->name)));
    }
    assert_in_range(count, 1, 64);
    if (count != json_object_size(properties))
        fail_msg("the schema has a field that the table which starts with %s lacks", table->name);
}

static void the_schema_has_the_tables_fields_and_no_others(UNUSED void **state)
{
    schema = json_load_file(DOCS "/messages.schema.json", 0, NULL);
    check_table(rt_envelope_fields, schema);
    for (const char *const *type = (const char *[]){"estimate", "status", "room", "frame", NULL};
         *type; type++)
        check_table(rt_fields_of_type(*type),
                    json_object_get(json_object_get(schema, "$defs"), *type));
    json_decref(schema);
}

static void keep(const roomtail_record *record, void *estimate)
{
    *(roomtail_estimate *)estimate = *record->estimate;
}

static void every_kind_of_doubt_comes_back_and_has_a_severity_of_its_own(UNUSED void **state)
{
    roomtail_formatter *formatter = roomtail_formatter_create("hall", NULL);
    roomtail_estimate sent = {.doubt_count = 1}, got;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        sent.guards[g].guard_ns = (int)roomtail_ofdm_preset(g)->guard_ns;
        sent.guards[g].fft_size = roomtail_ofdm_preset(g)->fft_size;
    }
    for (roomtail_doubt_kind kind = 0; kind < ROOMTAIL_DOUBT_KINDS; kind++) {
        roomtail_message message;
        sent.doubts[0] = (roomtail_doubt){kind, {2.5F, -3}};
        roomtail_formatter_execute(formatter, &(roomtail_record){.estimate = &sent}, &message,
                                   NULL);
        assert_int_equal(roomtail_message_parse(message.json, keep, &got, NULL), ROOMTAIL_OK);
        assert_memory_equal(&got.doubts[0], &sent.doubts[0], sizeof sent.doubts[0]);
        assert_true(roomtail_doubt_severity(kind) > 0);
        for (roomtail_doubt_kind other = 0; other < kind; other++)
            assert_int_not_equal(roomtail_doubt_severity(kind), roomtail_doubt_severity(other));
    }
    roomtail_formatter_destroy(formatter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_schema_has_the_tables_fields_and_no_others),
        cmocka_unit_test(every_kind_of_doubt_comes_back_and_has_a_severity_of_its_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
