/* Rohde & Schwarz's iq-tar: a tar archive of one XML description and one file of samples. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <libxml/xmlreader.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "base/loading.h"
#include "recording/formats/layout.h"

/* clang-format off */
#define FUNCTIONS(X) \
    X(xmlFreeTextReader) X(xmlReaderForMemory) X(xmlTextReaderConstLocalName) \
    X(xmlTextReaderConstValue) X(xmlTextReaderDepth) X(xmlTextReaderLocatorLineNumber) \
    X(xmlTextReaderNodeType) X(xmlTextReaderRead) X(xmlTextReaderSetErrorHandler)
/* clang-format on */
RT_DEFINE_LIBRARY("libxml2", XML, FUNCTIONS);

enum {
    MAX_XML_BYTES = 1 << 22, /* the previews of 256 channels would fit */
    MAX_XML_DEPTH = 32,
    VALUE_SIZE = 256,
};

enum {
    SAMPLES,
    CLOCK,
    FORMAT,
    DATA_TYPE,
    CHANNELS,
    FILE_NAME,
    DATE,
    CENTRE,
    ELEMENTS
};

static const char *const NAMES[ELEMENTS] = {
    "Samples",          "Clock",        "Format",   "DataType",
    "NumberOfChannels", "DataFilename", "DateTime", "CenterFrequency"};

typedef struct {
    char values[ELEMENTS][VALUE_SIZE];
    char fault[VALUE_SIZE]; /* the first */
} description;

static void keep_fault(void *user, const char *message, xmlParserSeverities severity,
                       xmlTextReaderLocatorPtr place)
{
    description *self = user;
    if (severity == XML_PARSER_SEVERITY_ERROR && !self->fault[0])
        snprintf(self->fault, sizeof self->fault, "is not valid XML at line %d: %.*s",
                 lib.xmlTextReaderLocatorLineNumber(place), (int)strcspn(message, "\n"), message);
}

/* The centre frequency lies in the instrument's own part, at a depth of its choosing. */
static int element_of(xmlTextReaderPtr reader)
{
    const char *name = (const char *)lib.xmlTextReaderConstLocalName(reader);
    for (int n = 0; name && n < ELEMENTS; n++)
        if (strcmp(name, NAMES[n]) == 0 && (n == CENTRE || lib.xmlTextReaderDepth(reader) == 1))
            return n;
    return ELEMENTS;
}

static void keep_text(char value[VALUE_SIZE], const char *text)
{
    static const char SPACE[] = " \t\r\n";
    snprintf(value, VALUE_SIZE, "%s", text + strspn(text, SPACE));
    for (size_t length = strlen(value); length > 0 && strchr(SPACE, value[length - 1]);)
        value[--length] = '\0';
}

/* Returns what is wrong, or NULL. Nothing is fetched, and no entity is substituted. */
static const char *read_description(description *self, const uint8_t *bytes, size_t size)
{
    xmlTextReaderPtr reader =
        lib.xmlReaderForMemory((const char *)bytes, (int)size, NULL, NULL, XML_PARSE_NONET);
    if (!reader)
        return "is empty";
    lib.xmlTextReaderSetErrorHandler(reader, keep_fault, self);
    const char *fault = NULL;
    int element = ELEMENTS, status = 0;
    while (!fault && (status = lib.xmlTextReaderRead(reader)) == 1) {
        int type = lib.xmlTextReaderNodeType(reader);
        const char *text = (const char *)lib.xmlTextReaderConstValue(reader);
        if (type == XML_READER_TYPE_DOCUMENT_TYPE)
            fault = "has a DOCTYPE, which no instrument writes; entities are not read";
        else if (lib.xmlTextReaderDepth(reader) > MAX_XML_DEPTH)
            fault = "is nested deeper than the limit of 32";
        else if (type == XML_READER_TYPE_ELEMENT || type == XML_READER_TYPE_END_ELEMENT)
            element = type == XML_READER_TYPE_ELEMENT ? element_of(reader) : ELEMENTS;
        else if ((type == XML_READER_TYPE_TEXT || type == XML_READER_TYPE_CDATA) && text &&
                 element < ELEMENTS && !self->values[element][0])
            keep_text(self->values[element], text);
    }
    lib.xmlFreeTextReader(reader);
    return fault || status == 0 ? fault : self->fault[0] ? self->fault : "is not valid XML";
}

/* NaN unless it is a number. */
static double number_of(const char *text)
{
    const char *end = NULL;
    double value = rt_parse_decimal(text, &end);
    return end > text && !*end ? value : NAN;
}

static bool read_type(rt_layout *layout, const description *from, const rt_input *input,
                      roomtail_error *error)
{
    const char *format = from->values[FORMAT], *type = from->values[DATA_TYPE];
    if (rt_is_among(type, strlen(type), "int8 int16 int32 float32 float64"))
        layout->type = (rt_datatype){.width = (int)strtol(strpbrk(type, "1368"), NULL, 10) / 8,
                                     .kind = (char)(type[0] | 0x20)};
    layout->type.real = strcasecmp(format, "real") == 0;
    layout->type.polar = strcasecmp(format, "polar") == 0 && layout->type.kind == 'f';
    layout->unscaled = layout->type.kind == 'f'; /* volts */
    if (layout->type.kind &&
        (layout->type.real || layout->type.polar || strcasecmp(format, "complex") == 0))
        return true;
    return rt_malformed(input, error,
                        "its Format '%s' and DataType '%s' are not a pair that iq-tar defines",
                        format, type);
}

static bool read_extent(rt_layout *layout, const description *from, rt_input *input,
                        roomtail_error *error)
{
    double channels = from->values[CHANNELS][0] ? number_of(from->values[CHANNELS]) : 1;
    double step_s = 0, centre_hz = number_of(from->values[CENTRE]);
    if (!(channels >= 1 && channels <= RT_MAX_INPUT_CHANNELS))
        return rt_malformed(input, error, "its NumberOfChannels is '%s'; it must be from 1 to %d",
                            from->values[CHANNELS], RT_MAX_INPUT_CHANNELS);
    rt_segment *segment = layout->segments;
    layout->channels = (uint64_t)channels;
    layout->rate_hz = number_of(from->values[CLOCK]);
    segment->frequency_hz = centre_hz > 0 && isfinite(centre_hz) ? centre_hz : NAN;
    segment->time_ns = rt_datetime_parse(from->values[DATE], &step_s);
    uint64_t held = input->size / (2 * layout->channels * layout->type.width);
    if (!layout->type.real && number_of(from->values[SAMPLES]) != (double)held)
        rt_source_notice(layout->source,
                         "%s states a length of '%s' samples, but holds %ju; reading those",
                         input->name, from->values[SAMPLES], held);
    return true;
}

bool rt_parse_iq_tar(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    if (!rt_load_library(&library, error))
        return false;
    input->expansion_limited = true;
    if (!rt_input_enter_member(input, ".xml", NULL))
        return !rt_fail(error, input->failure.result,
                        "%.800s. An iq-tar file has one description in XML, and a SigMF archive "
                        "must be named NAME.sigmf",
                        input->failure.message);
    const uint8_t *bytes = NULL;
    size_t size = input->size <= MAX_XML_BYTES ? rt_input_peek(input, &bytes, MAX_XML_BYTES) : 0;
    description found = {0};
    const char *fault = input->size <= MAX_XML_BYTES ? read_description(&found, bytes, size)
                                                     : "is larger than the limit of 4 MiB";
    if (!fault && !found.values[FILE_NAME][0])
        fault = "has no DataFilename, so this is no iq-tar file";
    if (fault)
        return rt_malformed(input, error, "its description %s", fault);
    return read_type(layout, &found, input, error) &&
           rt_input_enter_member(input, found.values[FILE_NAME], error) &&
           read_extent(layout, &found, input, error);
}
