#include "messages.h"

#include <algorithm>
#include <cstring>
#include <jansson.h>

namespace gr::roomtail
{
namespace
{

// Calls visit(key, field) for every plain number. Each key is interned once.
template <typename Frame, typename Visit> void each_number(Frame &frame, Visit visit)
{
#define FIELD(name)                                       \
    {                                                     \
        static const pmt::pmt_t key = pmt::intern(#name); \
        visit(key, frame.name);                           \
    }
    FIELD(sample)
    FIELD(span)
    FIELD(stream_s)
    FIELD(frequency_hz)
    FIELD(gain_db)
    FIELD(rate_mbps)
    FIELD(mcs)
    FIELD(length)
    FIELD(snr_db)
    FIELD(cfo_hz)
    FIELD(noise)
    FIELD(channel_noise)
    FIELD(data_share)
    FIELD(data_reach_ns)
    FIELD(shift_ns)
#undef FIELD
}

const pmt::pmt_t FORMAT = pmt::intern("format"), FLAW = pmt::intern("flaw"),
                 FCS_OK = pmt::intern("fcs_ok"), TRANSMITTER = pmt::intern("transmitter"),
                 SSID = pmt::intern("ssid"), EPOCH = pmt::intern("epoch_ns"),
                 WHOLE = pmt::intern("whole");

template <typename T> pmt::pmt_t from_number(T value)
{
    if constexpr (std::is_floating_point_v<T>)
        return pmt::from_double(value);
    else if constexpr (std::is_signed_v<T>)
        return pmt::from_long(value);
    else
        return pmt::from_uint64(value);
}

template <typename T> T to_number(const pmt::pmt_t &value)
{
    if constexpr (std::is_floating_point_v<T>)
        return pmt::to_double(value);
    else if constexpr (std::is_signed_v<T>)
        return static_cast<T>(pmt::to_long(value));
    else
        return pmt::to_uint64(value);
}

pmt::pmt_t symbol_or_nil(const char *name)
{
    return name ? pmt::intern(name) : pmt::PMT_NIL;
}

pmt::pmt_t channel_of(const roomtail_frame &frame)
{
    return pmt::init_c32vector(ROOMTAIL_SUBCARRIERS,
                               reinterpret_cast<const gr_complex *>(frame.channel));
}

template <typename Enum> Enum named(const pmt::pmt_t &name, const char *(*name_of)(Enum), Enum last)
{
    for (int value = 0; value <= last; value++)
        if (pmt::eq(name, symbol_or_nil(name_of(static_cast<Enum>(value)))))
            return static_cast<Enum>(value);
    throw std::invalid_argument("no such name");
}

// A PDU's metadata. It gathers the keys whose values are not valid, to name them all in one error.
struct metadata {
    template <typename Take> void read(const pmt::pmt_t &key, Take take)
    try {
        if (pmt::pmt_t entry = pmt::assq(key, entries); pmt::is_pair(entry))
            take(pmt::cdr(entry));
    } catch (const std::logic_error &) {
        faults += (faults.empty() ? "" : ", ") + pmt::write_string(key);
    }

    pmt::pmt_t entries;
    std::string faults;
};

void read_sender(metadata &meta, roomtail_frame &frame)
{
    meta.read(TRANSMITTER, [&](const pmt::pmt_t &value) {
        frame.has_transmitter = !pmt::is_null(value);
        if (frame.has_transmitter &&
            !roomtail_address_parse(frame.transmitter, pmt::symbol_to_string(value).c_str()))
            throw std::invalid_argument("no address");
    });
    meta.read(SSID, [&](const pmt::pmt_t &value) {
        frame.ssid_length = -1;
        if (pmt::is_null(value))
            return;
        std::vector<uint8_t> ssid = pmt::u8vector_elements(value);
        if (ssid.size() > ROOMTAIL_SSID_MAX)
            throw std::invalid_argument("too long");
        frame.ssid_length = static_cast<int>(ssid.size());
        std::copy(ssid.begin(), ssid.end(), frame.ssid);
    });
}

// GNU Radio never frees a symbol, so text that differs in every message travels as bytes.
bool is_free_text(const std::string &key)
{
    return key == "time" || key == "text" || key == "headline";
}

pmt::pmt_t from_json(json_t *value, const std::string &key = "")
{
    if (json_is_object(value)) {
        std::vector<const char *> names;
        for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
            names.insert(names.begin(), json_object_iter_key(at)); // a dictionary grows at its head
        pmt::pmt_t dictionary = pmt::make_dict();
        for (const char *name : names)
            dictionary = pmt::acons(pmt::intern(name),
                                    from_json(json_object_get(value, name), name), dictionary);
        return dictionary;
    }
    if (json_is_array(value)) {
        pmt::pmt_t items = pmt::make_vector(json_array_size(value), pmt::PMT_NIL);
        for (size_t i = 0; i < json_array_size(value); i++)
            pmt::vector_set(items, i, from_json(json_array_get(value, i), key));
        return items;
    }
    if (json_is_string(value)) {
        std::string text(json_string_value(value), json_string_length(value));
        return is_free_text(key) ? pmt::init_u8vector(text.size(), {text.begin(), text.end()})
                                 : pmt::intern(text);
    }
    if (json_is_integer(value))
        return pmt::from_long(json_integer_value(value));
    if (json_is_real(value))
        return pmt::from_double(json_real_value(value));
    return json_is_null(value) ? pmt::PMT_NIL : pmt::from_bool(json_is_true(value));
}

using json_value = owned<json_t>;

json_value hold(json_t *value)
{
    return {value ? value : json_null(), json_decref};
}

json_value to_json(const pmt::pmt_t &value)
{
    if (pmt::is_null(value))
        return hold(json_null());
    if (pmt::is_dict(value)) {
        json_value object = hold(json_object());
        for (pmt::pmt_t rest = value; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            std::string key = pmt::symbol_to_string(pmt::caar(rest));
            json_object_set(object.get(), key.c_str(), to_json(pmt::cdar(rest)).get());
        }
        return object;
    }
    if (pmt::is_vector(value)) {
        json_value array = hold(json_array());
        for (size_t i = 0; i < pmt::length(value); i++)
            json_array_append(array.get(), to_json(pmt::vector_ref(value, i)).get());
        return array;
    }
    if (pmt::is_u8vector(value)) {
        std::vector<uint8_t> bytes = pmt::u8vector_elements(value);
        return hold(json_stringn(std::string(bytes.begin(), bytes.end()).c_str(), bytes.size()));
    }
    if (pmt::is_symbol(value)) {
        std::string text = pmt::symbol_to_string(value);
        return hold(json_stringn(text.c_str(), text.size()));
    }
    if (pmt::is_bool(value))
        return hold(json_boolean(pmt::to_bool(value)));
    if (pmt::is_integer(value))
        return hold(json_integer(pmt::to_long(value)));
    if (pmt::is_uint64(value))
        return hold(json_integer(static_cast<json_int_t>(pmt::to_uint64(value))));
    return hold(json_real(pmt::to_double(value)));
}

pmt::pmt_t frame_to_pdu(const roomtail_frame &frame, int64_t epoch_ns)
{
    pmt::pmt_t meta = pmt::make_dict();
    auto put = [&](const pmt::pmt_t &key, const pmt::pmt_t &value) {
        meta = pmt::acons(key, value, meta);
    };
    each_number(frame, [&](const pmt::pmt_t &key, auto value) { put(key, from_number(value)); });
    put(WHOLE, pmt::make_blob(&frame, sizeof frame));
    put(EPOCH, from_number(epoch_ns));
    put(FORMAT, pmt::intern(roomtail_frame_format_name(frame.format)));
    put(FLAW, symbol_or_nil(roomtail_flaw_name(frame.flaw)));
    put(FCS_OK, frame.fcs == ROOMTAIL_FCS_UNCHECKED
                    ? pmt::PMT_NIL
                    : pmt::from_bool(frame.fcs == ROOMTAIL_FCS_GOOD));
    put(SSID,
        frame.ssid_length < 0 ? pmt::PMT_NIL : pmt::init_u8vector(frame.ssid_length, frame.ssid));
    put(TRANSMITTER, frame.has_transmitter ? pmt::intern(sender_name(frame)) : pmt::PMT_NIL);
    return pmt::cons(meta, channel_of(frame));
}

} // namespace

pmt::pmt_t packet_pdu(const roomtail_frame &frame, const uint8_t *bytes, size_t length)
{
    constexpr long LINKTYPE_IEEE802_11 = 105, FCS_BYTES = 4;
    constexpr double ENCODINGS_MBPS[] = {6, 9, 12, 18, 24, 36, 48, 54};
    pmt::pmt_t meta = pmt::make_dict();
    auto put = [&](const char *key, const pmt::pmt_t &value) {
        meta = pmt::acons(pmt::intern(key), value, meta);
    };
    for (size_t n = 0; n < std::size(ENCODINGS_MBPS); n++)
        if (frame.format == ROOMTAIL_FORMAT_LEGACY && frame.rate_mbps == ENCODINGS_MBPS[n])
            put("encoding", from_number(n));
    put("frame bytes", from_number(length));
    put("snr", from_number(frame.snr_db));
    put("nominal frequency", from_number(frame.frequency_hz));
    put("frequency offset", from_number(frame.cfo_hz));
    put("csi", channel_of(frame));
    put("dlt", from_number(LINKTYPE_IEEE802_11));
    return pmt::cons(meta, pmt::make_blob(bytes, length - FCS_BYTES));
}

roomtail_frame frame_from_pdu(const pmt::pmt_t &pdu, double stream_s, int64_t &epoch_ns)
{
    roomtail_frame frame;
    roomtail_frame_defaults(&frame);
    frame.stream_s = stream_s;
    // The keys name the fields of release 0.1. They and the vector win over this.
    pmt::pmt_t whole = pmt::dict_ref(pmt::car(pdu), WHOLE, pmt::PMT_NIL);
    if (pmt::is_blob(whole) && pmt::blob_length(whole) >= offsetof(roomtail_frame, hosted))
        std::memcpy(&frame, pmt::blob_data(whole), std::min(pmt::blob_length(whole), sizeof frame));
    if (!pmt::is_c32vector(pmt::cdr(pdu)) || pmt::length(pmt::cdr(pdu)) != ROOMTAIL_SUBCARRIERS)
        throw std::invalid_argument("a frame's PDU must hold 52 complex floats");
    size_t size = 0;
    std::memcpy(frame.channel, pmt::uniform_vector_elements(pmt::cdr(pdu), size),
                sizeof frame.channel);

    metadata meta{pmt::car(pdu), ""};
    each_number(frame, [&](const pmt::pmt_t &key, auto &field) {
        meta.read(key,
                  [&](auto value) { field = to_number<std::decay_t<decltype(field)>>(value); });
    });
    meta.read(EPOCH, [&](auto value) { epoch_ns = to_number<int64_t>(value); });
    meta.read(FORMAT, [&](auto value) {
        frame.format = named(value, roomtail_frame_format_name, ROOMTAIL_FORMAT_DSSS);
    });
    meta.read(FLAW, [&](auto value) {
        frame.flaw = named(value, roomtail_flaw_name, ROOMTAIL_FLAW_OFF_CHANNEL);
    });
    meta.read(FCS_OK, [&](auto value) {
        frame.fcs = pmt::is_null(value)   ? ROOMTAIL_FCS_UNCHECKED
                    : pmt::to_bool(value) ? ROOMTAIL_FCS_GOOD
                                          : ROOMTAIL_FCS_BAD;
    });
    read_sender(meta, frame);
    if (!meta.faults.empty())
        throw std::invalid_argument("a frame's PDU has no valid " + meta.faults);
    auto is_known = [](const float(&value)[2]) {
        return std::isnormal(std::hypot(value[0], value[1]));
    };
    if (!frame.flaw && std::none_of(std::begin(frame.channel), std::end(frame.channel), is_known))
        throw std::invalid_argument("a frame's PDU holds only zeros or NaN");
    return frame;
}

pmt::pmt_t to_message(const roomtail_record &record, bool clocked)
{
    if (record.frame)
        return frame_to_pdu(*record.frame, record.epoch_ns);
    auto formatter = create(roomtail_formatter_create, roomtail_formatter_destroy, "unnamed");
    roomtail_message message = message_of(formatter.get(), record);
    json_value json = hold(json_loads(message.json, JSON_ALLOW_NUL, nullptr));
    json_object_del(json.get(), "sensor"); // whichever block sends it out gives it these two
    json_object_del(json.get(), "seq");
    if (!record.status || !clocked)
        return from_json(json.get());
    pmt::pmt_t clock =
        pmt::make_tuple(from_number(record.epoch_ns), from_number(record.status->stream_s));
    return pmt::acons(pmt::intern(CLOCK_KEY), clock, from_json(json.get()));
}

std::string dictionary_to_json(const pmt::pmt_t &dictionary)
{
    json_value json = to_json(pmt::dict_delete(dictionary, pmt::intern(CLOCK_KEY)));
    std::unique_ptr<char, void (*)(void *)> text(json_dumps(json.get(), JSON_COMPACT), std::free);
    return text ? text.get() : "";
}

std::vector<float> plot_points(const roomtail_estimate *estimate, const float *curve_db)
{
    constexpr float OFF_THE_PLOT_DB = -200; // Qt's sinks cannot draw NaN
    std::vector<float> points(PLOT_POINTS, OFF_THE_PLOT_DB);
    for (int i = 0; estimate && i < PLOT_POINTS; i++)
        points[i] =
            std::fmax(roomtail_apdp_at(&estimate->apdp, curve_db, PLOT_START_NS + i * PLOT_STEP_NS),
                      OFF_THE_PLOT_DB);
    return points;
}

} // namespace gr::roomtail
