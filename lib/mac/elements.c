#include "mac/elements.h"

#include <math.h>
#include <string.h>

#include "base/units.h"
#include "theory/mcs.h"

/* Table 9-92. Those under the extension element are numbered from 256 here. */
enum {
    SSID = 0,
    TPC_REPORT = 35,
    HT_CAPABILITIES = 45,
    HT_OPERATION = 61,
    MULTIPLE_BSSID = 71,
    MULTIPLE_BSSID_INDEX = 85,
    VHT_CAPABILITIES = 191,
    VHT_OPERATION = 192,
    POWER_ENVELOPE = 195,
    EXTENSION = 255,
    HE_CAPABILITIES = 256 + 35,
    HE_OPERATION = 256 + 36,
    EHT_OPERATION = 256 + 106,
    EHT_CAPABILITIES = 256 + 108,
};

typedef struct {
    const uint8_t *at; /* NULL for an element that is absent */
    size_t size;
} span;

/* Takes the next element off `rest`. */
static bool next_element(span *rest, int *id, span *body)
{
    if (rest->size < 2 || rest->size - 2 < rest->at[1])
        return false;
    *id = rest->at[0];
    *body = (span){rest->at + 2, rest->at[1]};
    *rest = (span){body->at + body->size, rest->size - 2 - body->size};
    if (*id == EXTENSION && body->size > 0) {
        *id = 256 + body->at[0];
        *body = (span){body->at + 1, body->size - 1};
    }
    return true;
}

/* The first, if it has at least `least` bytes. */
static span find(span all, int wanted, size_t least)
{
    span body;
    for (int id; next_element(&all, &id, &body);)
        if (id == wanted)
            return body.size >= least ? body : (span){0};
    return (span){0};
}

int rt_elements_ssid(const uint8_t *bytes, size_t length, uint8_t ssid[ROOMTAIL_SSID_MAX])
{
    static const uint8_t hidden[ROOMTAIL_SSID_MAX];
    span name = find((span){bytes, length}, SSID, 1);
    if (!name.at || name.size > ROOMTAIL_SSID_MAX || memcmp(name.at, hidden, name.size) == 0)
        return -1;
    memcpy(ssid, name.at, name.size);
    return (int)name.size;
}

/* VHT and HE give two bits to each number of streams: 3 for none, or else a step of the top MCS. */
static void read_mcs_map(const uint8_t *map, int per_step, roomtail_network *network)
{
    unsigned bits = map[0] | (unsigned)map[1] << 8;
    network->streams = 0;
    for (int streams = 1; streams <= 8; streams++)
        if ((bits >> 2 * (streams - 1) & 3) != 3)
            network->streams = (uint8_t)streams;
    network->top_mcs = (uint8_t)(RT_HT_TOP_MCS + ((bits & 3) == 3 ? 0 : bits & 3) * per_step);
}

/* Each of these returns the widest channel that its element allows. 9.4.2.55. */
static int read_ht(const uint8_t *element, roomtail_network *network)
{
    const uint8_t *mcs_set = element + 3;
    network->standard = ROOMTAIL_STANDARD_N;
    network->short_guard = element[0] & 0x60;
    network->top_mcs = RT_HT_TOP_MCS;
    for (int streams = 1; streams <= 4; streams++)
        if (mcs_set[streams - 1])
            network->streams = (uint8_t)streams;
    return element[0] & 2 ? 40 : 20;
}

/* 9.4.2.157. */
static int read_vht(const uint8_t *element, roomtail_network *network)
{
    network->standard = ROOMTAIL_STANDARD_AC;
    network->short_guard |= (element[0] & 0x60) != 0;
    read_mcs_map(element + 4, 1, network);
    return element[0] & 0x0c ? 160 : 80;
}

/* 9.4.2.248. */
static int read_he(const uint8_t *element, roomtail_network *network)
{
    unsigned widths = element[6];
    network->standard = ROOMTAIL_STANDARD_AX;
    read_mcs_map(element + 17, 2, network);
    return widths & 0x18 ? 160 : widths & 4 ? 80 : widths & 2 ? 40 : 20;
}

/* 9.4.2.323. An access point's first map has a byte for MCS 0 to 9, for 10 and 11, and for 12 and
 * 13, whose lower half is the streams that it can receive. */
static int read_eht(const uint8_t *element, int he_width_mhz, roomtail_network *network)
{
    const uint8_t *map = element + 11;
    network->standard = ROOMTAIL_STANDARD_BE;
    network->streams = (map[0] & 0xf) <= 8 ? map[0] & 0xf : 0; /* the rest are reserved */
    network->top_mcs = map[2] & 0xf   ? RT_EHT_TOP_MCS
                       : map[1] & 0xf ? RT_HE_TOP_MCS
                                      : RT_VHT_TOP_MCS;
    return element[2] & 2 ? 320 : he_width_mhz;
}

static int read_capabilities(span all, roomtail_network *network)
{
    span ht = find(all, HT_CAPABILITIES, 26), vht = find(all, VHT_CAPABILITIES, 12);
    span he = find(all, HE_CAPABILITIES, 21), eht = find(all, EHT_CAPABILITIES, 14);
    int width_mhz = ht.at ? read_ht(ht.at, network) : 20;
    width_mhz = vht.at ? read_vht(vht.at, network) : width_mhz;
    width_mhz = he.at ? read_he(he.at, network) : width_mhz;
    return eht.at ? read_eht(eht.at, width_mhz, network) : width_mhz;
}

/* Table 9-274: a second segment makes 160 MHz. Where fewer streams work that wide, HT's element
 * gives it. */
static int vht_width_mhz(const uint8_t *operation, span ht, int ht_width_mhz)
{
    bool second = operation[2] || (ht.at && ((ht.at[2] | ht.at[3] << 8) >> 5 & 0xff));
    return operation[0] == 0 ? ht_width_mhz : operation[0] == 1 && !second ? 80 : 160;
}

static bool offers_ldpc(span all)
{
    span ht = find(all, HT_CAPABILITIES, 26), vht = find(all, VHT_CAPABILITIES, 12);
    span he = find(all, HE_CAPABILITIES, 21);
    return (ht.at && ht.at[0] & 1) || (vht.at && vht.at[0] & 0x10) || (he.at && he.at[7] & 0x20);
}

/* The control byte of HE Operation's 6 GHz part, or -1. Optional parts follow six bytes, as the
 * first three say (9.4.2.249). */
static int six_ghz_control(span he)
{
    if (!he.at || !(he.at[2] & 2))
        return -1;
    bool has_vht = he.at[1] & 0x40, co_hosted = he.at[1] & 0x80;
    size_t at = 6 + 3 * has_vht + co_hosted;
    return he.size >= at + 5 ? he.at[at + 1] : -1;
}

/* 9.4.2.161. An envelope gives a limit for each width, or else per megahertz, in half decibels. The
 * density decides if the whole channel may have over half of the power that its width alone would
 * add. A high density and no total says nothing: in Europe, 10 dBm a megahertz reaches the total of
 * 23 dBm in 20 MHz. */
static roomtail_power_limit power_limit(span all, int width_mhz)
{
    const int no_limit = 127, high_density_dbm = 10;
    double density_dbm = INFINITY, narrow_dbm = INFINITY, wide_dbm = INFINITY;
    span body;
    for (int id; next_element(&all, &id, &body);) {
        if (id != POWER_ENVELOPE || body.size < 2 || (int8_t)body.at[1] == no_limit)
            continue;
        size_t last = (size_t)fmin(body.at[0] & 7, log2(width_mhz / 20.0));
        int meaning = body.at[0] >> 3 & 7;
        if (meaning == 1 || meaning == 3) {
            density_dbm = fmin(density_dbm, (int8_t)body.at[1] / 2.0);
        } else if ((meaning == 0 || meaning == 2) && last + 1 < body.size) {
            narrow_dbm = fmin(narrow_dbm, (int8_t)body.at[1] / 2.0);
            wide_dbm = fmin(wide_dbm, (int8_t)body.at[1 + last] / 2.0);
        }
    }
    if (isinf(narrow_dbm) && density_dbm >= high_density_dbm)
        return ROOMTAIL_POWER_LIMIT_UNKNOWN;
    double more_db =
        fmin(wide_dbm, density_dbm + rt_db(width_mhz)) - fmin(narrow_dbm, density_dbm + rt_db(20));
    return isinf(narrow_dbm) || more_db > rt_db(width_mhz / 20.0) / 2 ? ROOMTAIL_POWER_LIMIT_DENSITY
                                                                      : ROOMTAIL_POWER_LIMIT_TOTAL;
}

static int he_width_mhz(span he, span ht, int width_mhz)
{
    const size_t vht_at = 6;
    if (six_ghz_control(he) >= 0)
        return 20 << (six_ghz_control(he) & 3);
    if (he.at[1] & 0x40 && he.size >= vht_at + 3)
        return vht_width_mhz(he.at + vht_at, ht, width_mhz);
    return width_mhz;
}

/* Each standard's element may widen the channel of the one before. 0 if there is none. */
static int operating_width_mhz(span all)
{
    span ht = find(all, HT_OPERATION, 22), vht = find(all, VHT_OPERATION, 5);
    span he = find(all, HE_OPERATION, 6), eht = find(all, EHT_OPERATION, 8);
    if (!ht.at && !vht.at && !he.at && !eht.at)
        return 0;
    bool has_secondary = ht.at && ht.at[1] & 1 && ht.at[1] & 4;
    int width_mhz = has_secondary ? 40 : 20;
    width_mhz = vht.at ? vht_width_mhz(vht.at, ht, width_mhz) : width_mhz;
    width_mhz = he.at ? he_width_mhz(he, ht, width_mhz) : width_mhz;
    return eht.at && eht.at[0] & 1 && (eht.at[5] & 7) <= 4 ? 20 << (eht.at[5] & 7) : width_mhz;
}

/* 9.4.2.45. A set has up to 2^n addresses, which count on from the sender's in their last n bits.
 * A profile that continues another has neither a name nor an index. */
static void read_profiles(span element, const uint8_t bssid[6], roomtail_hosted *hosted)
{
    const int profile_id = 0;
    if (element.size < 1 || element.at[0] < 1 || element.at[0] > 8)
        return;
    unsigned mask = (1U << element.at[0]) - 1;
    span rest = {element.at + 1, element.size - 1}, profile;
    for (int id; hosted->count < ROOMTAIL_MAX_HOSTED && next_element(&rest, &id, &profile);) {
        span index = find(profile, MULTIPLE_BSSID_INDEX, 1);
        if (id != profile_id || !index.at || index.at[0] == 0 || index.at[0] > mask)
            continue;
        roomtail_hosted_network *next = &hosted->networks[hosted->count++];
        *next = (roomtail_hosted_network){0};
        memcpy(next->bssid, bssid, sizeof next->bssid);
        next->bssid[5] = (uint8_t)((bssid[5] & ~mask) | ((bssid[5] + index.at[0]) & mask));
        next->ssid_length = rt_elements_ssid(profile.at, profile.size, next->ssid);
    }
}

void rt_elements_read(const uint8_t *bytes, size_t length, const uint8_t bssid[6],
                      roomtail_network *network, roomtail_network_features *features,
                      roomtail_hosted *hosted)
{
    span all = {bytes, length}, power = find(all, TPC_REPORT, 2), body;
    *network =
        (roomtail_network){.standard = ROOMTAIL_STANDARD_A, .tx_power_dbm = ROOMTAIL_NO_TX_POWER};
    int widest_mhz = read_capabilities(all, network), width_mhz = operating_width_mhz(all);
    network->width_mhz = (int16_t)(width_mhz ? width_mhz : widest_mhz);
    if (network->standard == ROOMTAIL_STANDARD_A)
        network->streams = 1;
    int control = six_ghz_control(find(all, HE_OPERATION, 6));
    *features =
        (roomtail_network_features){.ldpc = offers_ldpc(all),
                                    .duplicate_beacons = control >= 0 && control & 4,
                                    .power_limit = (uint8_t)power_limit(all, network->width_mhz)};

    /* Some send 63 or 127 for a power that they do not know. No country allows over 36 dBm. */
    const int most_dbm = 40;
    if (power.at && (int8_t)power.at[0] <= most_dbm)
        network->tx_power_dbm = (int8_t)power.at[0];

    hosted->count = 0;
    for (int id; next_element(&all, &id, &body);)
        if (id == MULTIPLE_BSSID)
            read_profiles(body, bssid, hosted);
    network->hosted_count = (uint8_t)hosted->count;
}
