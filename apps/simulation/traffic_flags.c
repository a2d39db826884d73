#include "simulation/traffic_flags.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

enum {
    LONGEST = 96, /* bytes of a flag's value */
};

/* A whole number between this start and this ending, as in "mcs7" and "17dbm". */
static bool is_number(const char *word, const char *start, const char *ending, long least,
                      long most, long *number)
{
    if (strncmp(word, start, strlen(start)) != 0)
        return false;
    char *end = NULL;
    *number = strtol(word + strlen(start), &end, 10);
    return end > word + strlen(start) && strcmp(end, ending) == 0 && *number >= least &&
           *number <= most;
}

static bool parse_kind(const char *name, roomtail_sim_traffic *traffic)
{
    static const struct {
        const char *name;
        roomtail_sim_traffic traffic;
    } named[] = {
        {"beacon", {ROOMTAIL_SIM_BEACON, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6}},
        {"ack", {ROOMTAIL_SIM_ACK, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"cts", {ROOMTAIL_SIM_CTS, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24}},
        {"ampdu",
         {ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_HT, .mcs = 4, .short_guard = true, .aggregate = 4}},
        {"vht", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_VHT, .mcs = 3}},
        {"he", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_HE, .mcs = 3}},
        {"eht", {ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_EHT, .mcs = 3}},
    };
    for (size_t n = 0; n < sizeof named / sizeof named[0]; n++)
        if (strcmp(name, named[n].name) == 0) {
            *traffic = named[n].traffic;
            return true;
        }
    bool ht = strncmp(name, "mcs", 3) == 0;
    const char *digits = ht ? name + 3 : name;
    char *end = NULL;
    int number = (int)strtol(digits, &end, 10);
    *traffic =
        (roomtail_sim_traffic){ROOMTAIL_SIM_DATA, ht ? ROOMTAIL_FORMAT_HT : ROOMTAIL_FORMAT_LEGACY,
                               .rate_mbps = ht ? 0 : number, .mcs = ht ? number : 0};
    return end > digits && end <= digits + 2 && *end == '\0';
}

static bool parse_traffic_word(const char *word, roomtail_sim_traffic *traffic)
{
    long number;
    bool has_short_guard =
        traffic->format == ROOMTAIL_FORMAT_HT || traffic->format == ROOMTAIL_FORMAT_VHT;
    if (strcmp(word, "steered") == 0)
        traffic->steered = true;
    else if (strcmp(word, "rts") == 0)
        traffic->rts_cts = true;
    else if (strcmp(word, "ba") == 0)
        traffic->block_ack = true;
    else if (is_number(word, "", "", 1, 999, &number))
        traffic->width_mhz = (int)number;
    else if (is_number(word, "mcs", "", 0, 99, &number))
        traffic->mcs = (int)number;
    else if (is_number(word, "", "ss", 1, 99, &number))
        traffic->streams = (uint8_t)number;
    else if (has_short_guard && (strcmp(word, "400ns") == 0 || strcmp(word, "800ns") == 0))
        traffic->short_guard = word[0] == '4';
    else if (is_number(word, "", "ns", 1, 9999, &number))
        traffic->guard_ns = (int16_t)number;
    else
        return false;
    return true;
}

bool traffic_parse(const char *text, roomtail_sim_traffic *traffic)
{
    char words[LONGEST], *rest = words;
    bool good = snprintf(words, sizeof words, "%s", text) < (int)sizeof words &&
                parse_kind(strsep(&rest, "/"), traffic);
    while (good && rest)
        good = parse_traffic_word(strsep(&rest, "/"), traffic);
    if (!good)
        say("--traffic is '%s'; it must be beacon, ack, cts, a legacy rate, mcs0 to mcs7, ampdu, "
            "vht, he or eht, which more may follow, as in vht/80/mcs7/400ns/2ss/steered/rts/ba",
            text);
    return good;
}

static bool parse_standard(const char *name, roomtail_network *network)
{
    static const struct {
        const char *name;
        uint8_t top_mcs;
    } standards[] = {{"a", 0}, {"n", 7}, {"ac", 9}, {"ax", 11}, {"be", 13}};
    for (size_t n = 0; n < sizeof standards / sizeof standards[0]; n++) {
        if (strcmp(name, standards[n].name) != 0)
            continue;
        *network = (roomtail_network){.standard = (uint8_t)(ROOMTAIL_STANDARD_A + n),
                                      .streams = 1,
                                      .top_mcs = standards[n].top_mcs,
                                      .short_guard = n > 0,
                                      .width_mhz = 20,
                                      .tx_power_dbm = ROOMTAIL_NO_TX_POWER};
        return true;
    }
    return false;
}

static bool parse_network_word(const char *word, roomtail_network *network)
{
    long number;
    if (strcmp(word, "long") == 0)
        network->short_guard = false;
    else if (is_number(word, "", "", 1, 999, &number))
        network->width_mhz = (int16_t)number;
    else if (is_number(word, "mcs", "", 0, 99, &number))
        network->top_mcs = (uint8_t)number;
    else if (is_number(word, "", "ss", 1, 99, &number))
        network->streams = (uint8_t)number;
    else if (is_number(word, "", "dbm", -99, 99, &number))
        network->tx_power_dbm = (int8_t)number;
    else if (is_number(word, "", "guests", 0, 99, &number))
        network->hosted_count = (uint8_t)number;
    else
        return false;
    return true;
}

bool network_parse(const char *text, roomtail_network *network)
{
    char words[LONGEST], *rest = words;
    bool good = snprintf(words, sizeof words, "%s", text) < (int)sizeof words &&
                parse_standard(strsep(&rest, "/"), network);
    while (good && rest)
        good = parse_network_word(strsep(&rest, "/"), network);
    if (!good)
        say("--network is '%s'; it must be a, n, ac, ax or be, which more may follow, as in "
            "ax/80/4ss/mcs9/17dbm/long/2guests",
            text);
    return good;
}
