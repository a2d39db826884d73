#include "csi/rows.h"

#include <stdlib.h>
#include <string.h>

#include <roomtail/text.h>

#include "base/settings.h"
#include "base/units.h"

typedef struct {
    roomtail_frame frame;
    int64_t epoch_ns;
    uint32_t transmitter[ROOMTAIL_ADDRESS_TEXT - 1]; /* NumPy's text is UTF-32 */
} row;

struct rt_column {
    const char *name;
    size_t offset;
    rt_npy_type type;
    int count;
    double most; /* that is believed, where a larger one could do harm; or 0 */
};

#define SIZE(member) (int)sizeof(((row *)0)->member)
#define OWN(name, member, kind) name, offsetof(row, member), {kind, SIZE(member), false}, .count = 1
#define NAMED(name, member, kind) OWN(name, frame.member, kind)
#define FIELD(member, kind) NAMED(#member, member, kind)

/* All that the tracker takes from a frame, under the names of frame.h. */
static const struct rt_column columns[] = {
    {"channel", offsetof(row, frame.channel), {'c', 8, false}, .count = ROOMTAIL_SUBCARRIERS},
    {FIELD(stream_s, 'f'), 1e9},
    {OWN("transmitter", transmitter, 'U')},
    {FIELD(ssid, 'S')},
    {FIELD(ssid_length, 'i'), ROOMTAIL_SSID_MAX},
    {OWN("epoch_ns", epoch_ns, 'i'), 5e18},
    {FIELD(sample, 'u')},
    {FIELD(span, 'u')},
    {FIELD(frequency_hz, 'f')},
    {FIELD(gain_db, 'f')},
    {FIELD(snr_db, 'f')},
    {FIELD(cfo_hz, 'f')},
    {FIELD(noise, 'f')},
    {FIELD(channel_noise, 'f')},
    {FIELD(flaw, 'u'), 255},
    {FIELD(fcs, 'u'), ROOMTAIL_FCS_BAD},
    {FIELD(format, 'u'), 255},
    {FIELD(rate_mbps, 'f')},
    {FIELD(mcs, 'i'), 255},
    {FIELD(length, 'i')},
    {FIELD(width_mhz, 'i')},
    {FIELD(guard_ns, 'i')},
    {FIELD(streams, 'u')},
    {FIELD(to_group, 'b')},
    {FIELD(beamformed, 'b')},
    {FIELD(carries_data, 'b')},
    {FIELD(credited, 'b')},
    {FIELD(shift_ns, 'f')},
    {FIELD(data_share, 'f')},
    {FIELD(data_reach_ns, 'f')},
    {FIELD(disagreement, 'f')},
    {FIELD(data_error, 'f')},
    {FIELD(late_power, 'f')},
    {FIELD(late_delay_ns, 'f')},
    {FIELD(data_window_ns, 'f')},
    {FIELD(tapered, 'b')},
    {FIELD(level_fall_tenths_db, 'u')},
    {FIELD(rounding_percent, 'u')},
    {FIELD(no_idle_air, 'b')},
    {"narrow", offsetof(row, frame.narrow), {'i', 2, false}, .count = SIZE(frame.narrow) / 2},
    {NAMED("network_standard", network.standard, 'u')},
    {NAMED("network_streams", network.streams, 'u')},
    {NAMED("network_top_mcs", network.top_mcs, 'u')},
    {NAMED("network_short_guard", network.short_guard, 'b')},
    {NAMED("network_width_mhz", network.width_mhz, 'i')},
    {NAMED("network_tx_power_dbm", network.tx_power_dbm, 'i')},
    {NAMED("network_hosted_count", network.hosted_count, 'u')},
    {NAMED("network_ldpc", features.ldpc, 'b')},
    {NAMED("network_duplicate_beacons", features.duplicate_beacons, 'b')},
    {NAMED("network_power_limit", features.power_limit, 'u'), ROOMTAIL_POWER_LIMIT_DENSITY},
    {FIELD(tries, 'i'), 1024},
    {FIELD(retries, 'i'), 1024},
};
#define EACH_COLUMN(each) \
    for (const struct rt_column *(each) = columns; (each) < columns + RT_COUNT(columns); (each)++)

void rt_rows_write_header(FILE *out, const roomtail_monitor_settings *settings)
{
    char text[RT_NPY_HEADER_BYTES];
    int size = sprintf(text, "{'shape': (%*d,), 'fortran_order': False, 'descr': [",
                       RT_ROWS_COUNT_DIGITS, 0);
    EACH_COLUMN(each)
    {
        size += sprintf(text + size, "('%s', '%c%c%d'", each->name, RT_HOST_BIG_ENDIAN ? '>' : '<',
                        each->type.kind, each->type.size / (each->type.kind == 'U' ? 4 : 1));
        size += each->count > 1 ? sprintf(text + size, ", (%d,)", each->count) : 0;
        size += sprintf(text + size, "), ");
    }
    size += sprintf(text + size, "]} " RT_ROWS_MARK "%d ", RT_ROWS_VERSION);
    json_t *packed = settings ? rt_settings_pack(settings) : NULL;
    size += (int)json_dumpb(packed, text + size, sizeof text - size, JSON_COMPACT);
    json_decref(packed);
    const int before = 10, aligned = 64;
    int length = (before + size + aligned) / aligned * aligned - before;
    fprintf(out, "\x93NUMPY\1%c%c%c%-*.*s\n", 0, length % 256, length / 256, length - 1, size,
            text);
}

void rt_rows_write(FILE *out, const roomtail_record *record)
{
    row self = {.frame = *record->frame, .epoch_ns = record->epoch_ns};
    char address[ROOMTAIL_ADDRESS_TEXT] = "unknown";
    if (self.frame.has_transmitter)
        roomtail_address_format(address, self.frame.transmitter);
    for (int n = 0; address[n]; n++)
        self.transmitter[n] = (uint8_t)address[n];
    for (int n = self.frame.ssid_length < 0 ? 0 : self.frame.ssid_length; n < ROOMTAIL_SSID_MAX;
         n++)
        self.frame.ssid[n] = 0;
    EACH_COLUMN(each)
    fwrite((const char *)&self + each->offset, each->type.size, each->count, out);
}

static bool is_text(char kind)
{
    return kind == 'U' || kind == 'S';
}

const char *rt_rows_parse(rt_row_layout *self, const char *descr)
{
    bool has_channel = false;
    *self = (rt_row_layout){0};
    for (descr++; *descr != ']'; descr += strspn(descr, ", ")) {
        char name[64] = "", type[16];
        int used = 0, count = 1, more = 0;
        rt_npy_type parsed;
        if (sscanf(descr, "('', '%15[^']'%n", type, &used) < 1)
            sscanf(descr, "('%63[^']', '%15[^']'%n", name, type, &used);
        sscanf(descr + used, ", (%6d,)%n", &count, &more);
        descr += used + more;
        if (!used || *descr++ != ')' || !rt_npy_parse_type(&parsed, type) || count < 1)
            return "its fields are not all numbers, text or vectors";
        EACH_COLUMN(each)
        {
            if (strcmp(each->name, name) != 0 || each->count != count ||
                is_text(each->type.kind) != is_text(parsed.kind) ||
                (each->type.kind == 'c') != (parsed.kind == 'c') || self->count == RT_MOST_FIELDS)
                continue;
            has_channel |= each == columns;
            self->fields[self->count].column = each;
            self->fields[self->count].type = parsed;
            self->fields[self->count++].at = self->size;
        }
        self->size += (size_t)count * parsed.size;
        if (self->size > 1 << 20)
            return "its rows are over the limit of 1 MiB each";
    }
    return has_channel ? NULL : "it has no field `channel` of 52 complex numbers";
}

#define PUT(type, value) memcpy(to, &(type){(type)(value)}, sizeof(type))

static void put_number(uint8_t *to, rt_npy_type type, double value)
{
    int64_t whole = fabs(value) < 0x1p63 ? (int64_t)value : 0;
    if (type.kind == 'f')
        type.size == sizeof(float) ? PUT(float, value) : PUT(double, value);
    else if (type.kind == 'b')
        PUT(bool, value != 0);
    else
        memcpy(to, (uint8_t *)&whole + RT_HOST_BIG_ENDIAN * (sizeof whole - type.size), type.size);
}

static void read_field(const struct rt_column *column, rt_npy_type type, const uint8_t *from,
                       uint8_t *to)
{
    rt_npy_type own = rt_npy_unit(column->type), given = rt_npy_unit(type);
    int wanted = column->count * column->type.size / own.size;
    int offered = column->count * type.size / given.size;
    for (int n = 0; n < wanted && n < offered; n++, from += given.size, to += own.size) {
        double value = rt_npy_number(given, from);
        if (!column->most || (value >= -(own.kind == 'i') && value <= column->most))
            put_number(to, own, value);
    }
}

void rt_rows_read(const rt_row_layout *layout, const uint8_t *bytes, roomtail_frame *frame,
                  int64_t *epoch_ns)
{
    row self = {.frame = *frame};
    for (int n = 0; n < layout->count; n++)
        read_field(layout->fields[n].column, layout->fields[n].type, bytes + layout->fields[n].at,
                   (uint8_t *)&self + layout->fields[n].column->offset);
    char address[ROOMTAIL_ADDRESS_TEXT] = "";
    for (int n = 0; n < RT_COUNT(self.transmitter); n++)
        address[n] = (char)self.transmitter[n];
    *frame = self.frame;
    frame->has_transmitter = roomtail_address_parse(frame->transmitter, address);
    *epoch_ns = self.epoch_ns;
}
