#include "codes.h"

/* The compiler works the table out from the polynomial. A CRC is linear, so each entry is the
 * exclusive or of the entries for its bits. */
#define SHIFT(c) ((((c) << 1) ^ (((c) & 0x800000) ? BIT0 : 0)) & 0xFFFFFF)
enum {
    BIT0 = 0x5D6DCB,
    BIT1 = SHIFT(BIT0),
    BIT2 = SHIFT(BIT1),
    BIT3 = SHIFT(BIT2),
    BIT4 = SHIFT(BIT3),
    BIT5 = SHIFT(BIT4),
    BIT6 = SHIFT(BIT5),
    BIT7 = SHIFT(BIT6)
};
#define FOUR(c) (c), (c) ^ BIT0, (c) ^ BIT1, (c) ^ BIT1 ^ BIT0
#define SIXTEEN(c) FOUR(c), FOUR((c) ^ BIT2), FOUR((c) ^ BIT3), FOUR((c) ^ BIT3 ^ BIT2)
#define QUARTER(c) SIXTEEN(c), SIXTEEN((c) ^ BIT4), SIXTEEN((c) ^ BIT5), SIXTEEN((c) ^ BIT5 ^ BIT4)
static const uint32_t CRC24[256] = {QUARTER(0), QUARTER(BIT6), QUARTER(BIT7), QUARTER(BIT7 ^ BIT6)};

static uint32_t crc24_byte(uint32_t crc, uint32_t byte) {
    return (crc << 8) ^ CRC24[((crc >> 16) ^ byte) & 0xFFu];
}

static uint32_t crc24_word(uint32_t crc, int32_t word) {
    for (int shift = 0; shift < 32; shift += 8) {
        crc = crc24_byte(crc, (uint32_t)word >> shift);
    }
    return crc;
}

#ifdef VR_VECTOR
/* A host has room to take many bytes a step. Row n is the table for a byte that n more follow. */
#define STRIDE 16
static uint32_t followed[STRIDE][256];

__attribute__((constructor)) static void fill_followed(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        followed[0][byte] = CRC24[byte];
        for (int n = 1; n < STRIDE; n++) {
            followed[n][byte] = crc24_byte(followed[n - 1][byte], 0);
        }
    }
}

static uint32_t crc24_stride(uint32_t crc, const uint8_t *bytes) {
    uint32_t next = 0;
#pragma GCC unroll 16
    for (int n = STRIDE - 1; n >= 0; n--) {
        uint32_t carried = n < 3 ? crc >> (16 - 8 * n) : 0;
        next ^= followed[STRIDE - 1 - n][(bytes[n] ^ carried) & 0xFFu];
    }
    return next;
}
#endif

int32_t vr_crc24(const void *data, int32_t length, int32_t crc) {
    const uint8_t *bytes = data;
    uint32_t state = (uint32_t)crc;
    int32_t i = 0;
#ifdef VR_VECTOR
    for (; i + STRIDE <= length; i += STRIDE) {
        state = crc24_stride(state, bytes + i);
    }
#endif
    for (; i < length; i++) {
        state = crc24_byte(state, bytes[i]);
    }
    return (int32_t)(state & 0xFFFFFFu);
}

int32_t vr_safety_code(const void *data, int32_t at, int32_t length, int32_t key,
                       int32_t identifier, int32_t sessions, int32_t stamp) {
    uint32_t crc = crc24_word(crc24_word(crc24_word((uint32_t)key, identifier), sessions), stamp);
    return vr_crc24((const uint8_t *)data + at, length, (int32_t)(crc & 0xFFFFFFu));
}

uint32_t vr_crc32(const void *data, int32_t length) {
    const uint8_t *bytes = data;
    uint32_t crc = 0xFFFFFFFFu;
    for (int32_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1u) ? 0xEDB88320u : 0u);
        }
    }
    return ~crc;
}

int32_t vr_get_bits(const void *data, int32_t start, int32_t width) {
    const uint8_t *byte = (const uint8_t *)data + (start >> 3);
    uint32_t value = (uint32_t)*byte >> (start & 7);
    for (int32_t have = 8 - (start & 7); have < width; have += 8) {
        value |= (uint32_t)*++byte << have;
    }
    return (int32_t)(value & ((1u << width) - 1u));
}

void vr_put_bits(void *data, int32_t start, int32_t width, int32_t value) {
    uint8_t *byte = (uint8_t *)data + (start >> 3);
    uint32_t mask = (1u << width) - 1u;
    uint32_t bits = (uint32_t)value & mask;
    for (int32_t shift = start & 7; mask != 0; shift = 0, byte++) {
        *byte = (uint8_t)((*byte & ~(mask << shift)) | (bits << shift));
        mask >>= 8 - shift;
        bits >>= 8 - shift;
    }
}

void vr_copy(void *to, int32_t to_at, const void *from, int32_t from_at, int32_t length) {
    /* Volatile, or the compiler calls a memcpy that a native module does not have. */
    volatile uint8_t *target = (uint8_t *)to + to_at;
    const uint8_t *source = (const uint8_t *)from + from_at;
    for (int32_t i = 0; i < length; i++) {
        target[i] = source[i];
    }
}

int32_t vr_equal(const void *a, int32_t a_at, const void *b, int32_t b_at, int32_t length) {
    const uint8_t *left = (const uint8_t *)a + a_at;
    const uint8_t *right = (const uint8_t *)b + b_at;
    for (int32_t i = 0; i < length; i++) {
        if (left[i] != right[i]) {
            return 0;
        }
    }
    return 1;
}

int32_t vr_root(int32_t value) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << 15; value > 0 && bit != 0; bit >>= 1) {
        if ((root | bit) * (root | bit) <= (uint32_t)value) {
            root |= bit;
        }
    }
    return (int32_t)root;
}
