#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/trace.h>

#include "base/units.h"
#include "support/unit.h"

#define VERSION_2 "[Version] 2.0\n# MHz S RI R 50\n[Number of Ports] "

typedef struct {
    const char *name, *text;
    const char *detail; /* the columns of a good file, or the cause for a bad one */
} sample;

static roomtail_result parse(roomtail_trace *trace, const char *name, const void *bytes,
                             size_t size, const char *columns, roomtail_error *error)
{
    roomtail_trace_settings settings;
    roomtail_trace_defaults(&settings);
    settings.columns = columns;
    return roomtail_trace_parse(trace, name, bytes, size, &settings, error);
}

/* Each holds an S21 of 0.1j at 2.5 GHz, and other values elsewhere. */
static const sample GOOD[] = {
    {"a.s2p", "# GHz S RI R 50\n2.5 1 2 0 0.1 3 4 5 6", NULL},
    {"a.S2P", "!x\r\n  #\tdb hz s r 50 ! y\r\n2.5e9 1 2 -20 90 3 4 5 6 ! z\r\n\x1a", NULL},
    {"defaults.s2p", "#\n2.5 1 2 .1 90 3 4 5 6\n1 .7 .6 69 .3\n3 .7 .6 69 .3\n", NULL},
    {"german.s2p", "\xef\xbb\xbf! \xe9\r# kHz S RI\r2500000,0 1 2 0,0 0,1\r 3 4 5 6\r", NULL},
    {"rows.s3p", "# GHz S RI\n2.5 1 1 2 2 3 3\n0 .1 5 5 6 6\n7 7 8 8 9 9\n", NULL},
    {"a.txt", "# GHz S RI R 50\n2.5 1 2 0 0.1 3 4 5 6", NULL},
    {"a.ts",
     VERSION_2 "2\n[Two-Port Data Order] 12_21\n[Reference] 50\n75\n[Network Data]\n"
               "2500 1 2 3 4 0 .1 5 6\n[Noise Data]\n4 .7 .6 69 19\n[End]",
     NULL},
    {"a.ts",
     VERSION_2 "2\n[two-port data order] 21_12\n[Begin Information]\n[Maker] x\n7\n"
               "[End Information]\n[Network Data]\n2500 1 2 0 .1 3 4 5 6\n",
     NULL},
    {"a.ts", VERSION_2 "3\n[Matrix Format] Upper\n2500 1 1 0 .1 3 3\n4 4 5 5\n6 6\n", NULL},
    {"a.ts", VERSION_2 "3\n[Matrix Format] Lower\n2500 1 1\n0 .1 3 3\n4 4 5 5 6 6\n", NULL},
    /* A matched one-way amplifier has Z21 = 2 R S21 and Y21 = -2 S21 / R. */
    {"z.s2p", "# GHz Z RI R 50\n2.5 1 0 0 .2 0 0 1 0", NULL},
    {"y.ts",
     "[Version] 2.0\n# GHz Y RI R 50\n[Two-Port Data Order] 21_12\n2.5 .02 0 0 -.004 0 0 .02 0",
     NULL},
    {"pna.csv",
     "!CSV A.01.01\n!Date: 3, 4\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n"
     "2500000000,1,2,-20,90\nEND\n",
     NULL},
    {"rs.csv", "# Version 1.00\n#\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n2,5E+009;0;1,0E-001;\n",
     NULL},
    {"sheet.CSV",
     "Hall\n\"Phase (rad)\",\"Magnitude\",\"Frequency, MHz\"\n\"1.5707963268\",0.1,2500\n,,\n",
     NULL},
    {"units.tsv",
     "Frequency\tS21 magnitude\tS21 phase\nGHz\tdB\t\xc2\xb0\n2.5\t\xe2\x88\x92"
     "20\t90\n",
     NULL},
    {"zva.csv", "freq;reTrc1_S11;imTrc1_S11;RETRC2_S21;imTrc2_S21;\r\n2500000000;1;2;0;.1;\r\n",
     NULL},
    {"zva.dat", "%freq[Hz],dbMem2[Trc1]_S21,dbTrc1_S21,angTrc1_S21\n2.5e9,-3,-20,90\n", NULL},
    {"anritsu.csv",
     "MS46122B\n!IF.BANDWIDTH: 1KHZ\n!PARAMETER:,S12,S21\n"
     "PNT,FREQ1.GHZ,REAL1,IMAG1,FREQ2.MHZ,REAL2,IMAG2\n1,7,1,2,2500,0,.1\n",
     NULL},
    {"librevna.csv",
     "Frequency,S11_Magnitude,S21_Magnitude,S21_Unwrapped Phase,S21_Phase,\n"
     "2.5e9,-3,-20,7,90,\n",
     NULL},
    {"loss.csv", "Hz,Return loss (dB),Insertion Loss (dB),Phase (deg)\n2.5e9,3,20,90\n", NULL},
    {"loss.csv", "Hz,Insertion Loss (dB),Phase (deg)\n2.5e9,-20,90\n", NULL},
    {"words.csv", "Span,2,3\nFrequency (G Hz),S21 (D B),phaseDeg\n2.5,(20),270-\n", NULL},
    {"typed.csv", "```csv\nFrequency,Magnitude,Phase\n2.5 GHz,-20 dB,90\xb0\n```\n", NULL},
    {"grouped.csv", "Hz;re;im\n2.500.000.000;0;0,100\n", NULL},
    {"grouped.csv", "kHz,re,im\n\"2,500,000.0\",0,0.1\n", NULL},
    {"grouped.csv",
     "MHz;re;im\n2\xc2\xa0"
     "500;0;0,\xef\xbc\x91\n",
     NULL},
    {"titled.s2p", "Hall 3\n# GHz S RI R 50;;\n2.5;1;2;0;0.1;3;4;5;6", NULL},
    {"bare.txt", "  2.5   -20   90\n", "GHz,dB,deg"},
    {"ena.csv", "Frequency, Formatted Data, Formatted Data\n+2.5E+009, 0, +1E-001\n", "Hz,re,im"},
};

static void assert_is_the_good_value(roomtail_trace *trace)
{
    assert_int_equal(trace->count, 1);
    assert_near(trace->frequency_hz[0], 2.5e9, 1e-3);
    assert_near(trace->value[0][0], 0, 1e-9);
    assert_near(trace->value[0][1], 0.1, 1e-9);
    roomtail_trace_clear(trace);
}

static void one_value_is_read_alike_from_every_form(void **state UNUSED)
{
    for (const sample *each = GOOD; each < GOOD + RT_COUNT(GOOD); each++) {
        roomtail_trace trace;
        roomtail_error error;
        if (parse(&trace, each->name, each->text, strlen(each->text), each->detail, &error))
            fail_msg("%s", error.message);
        assert_is_the_good_value(&trace);
    }
}

static void utf16_is_read_in_both_byte_orders(void **state UNUSED)
{
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        unsigned char bytes[200] = {0xff - big_endian, 0xfe + big_endian};
        size_t length = strlen(GOOD[0].text);
        for (size_t n = 0; n < length; n++)
            bytes[2 + 2 * n + big_endian] = GOOD[0].text[n];
        roomtail_trace trace;
        assert_int_equal(parse(&trace, "a.s2p", bytes, 2 + 2 * length, NULL, NULL), ROOMTAIL_OK);
        assert_is_the_good_value(&trace);
    }
}

static void a_bad_or_unclear_file_is_refused_with_its_cause(void **state UNUSED)
{
    static const sample bad[] = {
        {"a.s2p", "", "no rows"},
        {"a.s2p", "2.5 1 2 0 0.1 3 4 5 6", "option line"},
        {"a.s2p", "# GHz S XY\n", "'XY'"},
        {"a.s2p", "# GHz S RI\n2.5 1 2 0 0.1 3", "cut short"},
        {"a.s2p", "# GHz S RI\n1 1 2 0 0.1 3\n2 1 2 0 0.1 3 4 5 6", "line 3: the rows"},
        {"a.s2p", "# GHz S RI\n2 1 2 0 0.1 3 4 5 6\n2 1 2 0 0.1 3 4 5 6", "does not rise"},
        {"a.s2p", "# GHz S RI\n2 1 2 nan 0.1 3 4 5 6", "not finite"},
        {"a.s1p", "# GHz S RI\n2.5 1 2", "no S21"},
        {"a.ts", VERSION_2 "2\n2500 1 2 3 4 0 .1 5 6", "Data Order"},
        {"a.ts", VERSION_2 "1e9\n", "ports"},
        {"a.ts", VERSION_2 "2\n[Matrix Format] Lower\n[Number of Frequencies] 2\n1 1 1 2 2 3 3",
         "announces 2"},
        {"a.csv", "2.5,0,0.1\n", "--columns"},
        {"a.csv", "freq,re,im\n2.5,0,0.1\n", "no unit"},
        {"a.csv", "Hz,S21 (dB)\n2.5e9,-20\n", "phase is needed"},
        {"a.csv", "Hz,dB,phase\n2.5e9,-20,1.57\n", "radians"},
        {"a.csv", "Hz,mag,deg\n2.5e9,-20,90\n2.6e9,1,90\n", "may be in dB"},
        {"a.csv", "Hz,re,im\n2.5e9,1 dB,2\n", "not that of its column"},
        {"a.csv", "Hz,re,im\n2.5e9,1,\n", "column 3 has no value"},
        {"a.csv", "PNT,FREQ1.GHZ,REAL1,IMAG1,FREQ2.GHZ,REAL2,IMAG2\n1,2,3,4,2,5,6", "same meaning"},
        {"a.csv", "Hz,re,im,re,im\n2.5e9,1,2,3,4\n", "same meaning"},
        {"a.csv", "GHz,re,im\n2,5,0,1,0,2\n", "6 fields"},
        {"a.csv", "MHz;re;im\n2,500;0.1;0.2\n", "thousands"},
        {"a.csv", "GHz,re,im\n#DIV/0!,1,2\n2.5,1,2\n", "#DIV/0!"},
    };
    for (const sample *each = bad; each < bad + RT_COUNT(bad); each++) {
        roomtail_trace trace;
        roomtail_error error = {0};
        parse(&trace, each->name, each->text, strlen(each->text), NULL, &error);
        if (error.result != ROOMTAIL_BAD_INPUT || !strstr(error.message, each->detail))
            fail_msg("wanted '%s', got '%s'", each->detail, error.message);
        assert_non_null(strstr(error.message, each->name));
        assert_int_equal(trace.count, 0);
    }
}

static void a_damaged_file_gives_an_error_or_a_sound_trace(void **state UNUSED)
{
    static const char alphabet[] = "0123456789.,;-e #![]\"\t\n\xe2\xff";
    unsigned short seed[3] = {7, 8, 9};
    for (int round = 0; round < 20000; round++) {
        const sample *from = &GOOD[round % RT_COUNT(GOOD)];
        char text[400];
        size_t size = snprintf(text, sizeof text, "%s", from->text);
        for (int n = 0; n <= round % 3; n++)
            text[nrand48(seed) % size] = alphabet[nrand48(seed) % sizeof alphabet];
        roomtail_trace trace;
        bool read = parse(&trace, from->name, text, size, from->detail, NULL) == ROOMTAIL_OK;
        assert_true(read == (trace.count > 0));
        for (size_t n = 0; n < trace.count; n++) {
            assert_true(n == 0 || trace.frequency_hz[n] > trace.frequency_hz[n - 1]);
            assert_true(isfinite(trace.value[n][0]) && isfinite(trace.value[n][1]));
        }
        roomtail_trace_clear(&trace);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_value_is_read_alike_from_every_form),
        cmocka_unit_test(utf16_is_read_in_both_byte_orders),
        cmocka_unit_test(a_bad_or_unclear_file_is_refused_with_its_cause),
        cmocka_unit_test(a_damaged_file_gives_an_error_or_a_sound_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
