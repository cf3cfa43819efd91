#include "rasta_codes.h"

enum { BLOCK_BYTES = 64, LENGTH_BYTES = 8 };

static const uint8_t WORD_ORDER[3][16] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
    {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15},
    {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15},
};
static const uint8_t TURNS[3][4] = {{3, 7, 11, 19}, {3, 5, 9, 13}, {3, 9, 11, 15}};

static uint32_t get_word(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void put_word(uint8_t *at, uint32_t word) {
    for (int32_t n = 0; n < 4; n++) {
        at[n] = (uint8_t)(word >> 8 * n);
    }
}

static uint32_t mixed(int32_t round, uint32_t b, uint32_t c, uint32_t d) {
    if (round == 0) {
        return (b & c) | (~b & d);
    }
    if (round == 1) {
        return ((b & c) | (b & d) | (c & d)) + 0x5A827999u;
    }
    return (b ^ c ^ d) + 0x6ED9EBA1u;
}

static void absorb(uint32_t *state, const uint8_t *block) {
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
    for (int32_t round = 0; round < 3; round++) {
        for (int32_t step = 0; step < 16; step++) {
            uint32_t word = get_word(block + 4 * WORD_ORDER[round][step]);
            uint32_t sum = a + mixed(round, b, c, d) + word;
            int32_t turn = TURNS[round][step & 3];
            a = d;
            d = c;
            c = b;
            b = sum << turn | sum >> (32 - turn);
        }
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
}

void vr_md4(const void *data, int32_t length, const void *start, void *digest) {
    const uint8_t *bytes = data;
    const uint8_t *words = start;
    uint32_t state[4] = {get_word(words), get_word(words + 4), get_word(words + 8),
                         get_word(words + 12)};
    int32_t left = length;
    for (; left >= BLOCK_BYTES; left -= BLOCK_BYTES, bytes += BLOCK_BYTES) {
        absorb(state, bytes);
    }
    /* The rest, a one bit, zeros and the length in bits make one block or two. */
    uint8_t tail[2 * BLOCK_BYTES];
    int32_t size = left < BLOCK_BYTES - LENGTH_BYTES ? BLOCK_BYTES : 2 * BLOCK_BYTES;
    for (int32_t n = 0; n < size; n++) {
        tail[n] = n < left ? bytes[n] : n == left ? 0x80 : 0;
    }
    put_word(tail + size - 8, (uint32_t)length << 3);
    put_word(tail + size - 4, (uint32_t)length >> 29);
    for (int32_t at = 0; at < size; at += BLOCK_BYTES) {
        absorb(state, tail + at);
    }
    for (int32_t n = 0; n < 4; n++) {
        put_word((uint8_t *)digest + 4 * n, state[n]);
    }
}

static uint32_t crc_high_bit_first(const uint8_t *bytes, int32_t length, uint32_t polynomial) {
    uint32_t crc = 0;
    for (int32_t n = 0; n < length; n++) {
        crc ^= (uint32_t)bytes[n] << 24;
        for (int32_t bit = 0; bit < 8; bit++) {
            crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
        }
    }
    return crc;
}

/* `polynomial` is reflected. `invert` is both the start and the final XOR. */
static uint32_t crc_low_bit_first(const uint8_t *bytes, int32_t length, uint32_t polynomial,
                                  uint32_t invert) {
    uint32_t crc = invert;
    for (int32_t n = 0; n < length; n++) {
        crc ^= bytes[n];
        for (int32_t bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
        }
    }
    return crc ^ invert;
}

void vr_check_code(const void *data, int32_t length, int32_t option, void *code) {
    uint32_t crc = 0;
    if (option == 'b') {
        crc = crc_high_bit_first(data, length, 0xEE5B42FDu);
    } else if (option == 'c') {
        crc = crc_low_bit_first(data, length, 0x82F63B78u, 0xFFFFFFFFu);
    } else if (option == 'd' || option == 'e') {
        crc = crc_low_bit_first(data, length, option == 'd' ? 0x8408u : 0xA001u, 0);
    }
    put_word(code, crc);
}
