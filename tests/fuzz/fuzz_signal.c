/* The input is the bits of L-SIG and of two later fields. Each is given a good parity or CRC.
 * The first are also read as an 802.11b header. */
#include <math.h>
#include <string.h>

#include "fuzz.h"
#include "phy/dsss.h"

static uint64_t with_crc(uint64_t bits, int count, int crc_bits)
{
    bits &= (1ULL << count) - 1;
    return bits | (uint64_t)(rt_crc8(bits, count) & ((1U << crc_bits) - 1)) << count;
}

static void check(const rt_signal *signal)
{
    REQUIRE(signal->mcs >= -1 && signal->mcs < 128 && signal->streams >= 0 && signal->streams < 32);
    REQUIRE(signal->width_mhz == 0 || (signal->width_mhz >= 20 && 320 % signal->width_mhz == 0));
    REQUIRE(signal->guard_ns == 0 || (signal->guard_ns >= 400 && 3200 % signal->guard_ns == 0));
    REQUIRE(!(signal->rate_mbps < 0) && !isinf(signal->rate_mbps));
    REQUIRE(signal->duration > 0 && signal->duration <= RT_LONGEST_FRAME);
    if (signal->mode) /* a body that will be read lies within the frame, and so within the stream */
        REQUIRE(signal->body_start +
                    (RT_FFT + signal->guard) * rt_mode_symbols(signal->mode, signal->length) <=
                signal->duration + RT_SYMBOL);
}

static void check_dsss(uint64_t bits, bool short_preamble)
{
    unsigned crc = 0xffff;
    for (int n = 0; n < 32; n++)
        crc = crc >> 1 ^ ((crc ^ bits >> n) & 1 ? 0x8408 : 0);
    rt_signal signal;
    if (!rt_parse_dsss_header(&signal, (uint32_t)bits | (uint64_t)(crc ^ 0xffff) << 32,
                              short_preamble))
        return;
    REQUIRE(signal.length > 0 && signal.length <= RT_DSSS_MOST_BYTES && !signal.mode);
    REQUIRE(signal.body_start + 8 * signal.length / signal.rate_mbps * RT_DSSS_SYMBOL <=
            signal.duration + 1e-6);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint64_t words[3] = {0};
    memcpy(words, data, size < sizeof words ? size : sizeof words);
    check_dsss(words[0], words[1] & 1);
    uint64_t legacy_bits = (words[0] & 0x1ffe7) | 8;
    rt_signal legacy, signal;
    if (!rt_parse_l_sig(&legacy, legacy_bits | (uint64_t)__builtin_parityll(legacy_bits) << 17))
        return 0;
    check(&legacy);

    signal = legacy;
    REQUIRE(rt_parse_ht_sig(&signal, with_crc(words[1], 34, 8)));
    check(&signal);
    signal = legacy;
    REQUIRE(rt_parse_vht_sig_a(&signal, with_crc(words[1], 34, 8)));
    check(&signal);

    uint64_t wide_bits = with_crc(words[1], RT_HE_FIELD_BITS - RT_HE_CHECK_BITS, 4);
    rt_signal_forget_body(&legacy, ROOMTAIL_FORMAT_HE);
    for (int extended_range = 0; extended_range < 2; extended_range++) {
        signal = legacy;
        REQUIRE(rt_parse_he_sig_a(&signal, wide_bits, extended_range));
        check(&signal);
    }
    rt_eht_block block;
    signal = legacy;
    REQUIRE(rt_parse_u_sig(&signal, wide_bits, &block));
    if (block.mode) {
        REQUIRE(block.bits <= RT_HE_FIELD_BITS && block.bits <= 2 * block.mode->data_bits);
        REQUIRE(rt_parse_eht_sig(&signal, &block,
                                 with_crc(words[2], block.bits - RT_HE_CHECK_BITS, 4)));
    }
    check(&signal);
    return 0;
}
