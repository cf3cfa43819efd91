#include "train_balise.h"

typedef struct {
    int32_t bits;
    uint32_t g[3]; /* the check polynomial, lowest word first */
    uint32_t f;    /* the polynomial that finds the telegram's start */
    uint32_t g_mod_f;
} format;

static const format SHORT = {341, {0xCA4A3C4B, 0x90C2FEF7, 0x9F7}, 0x5AB, 0x336};
static const format LONG = {1023, {0xD523BA13, 0x739A7A2E, 0xB88}, 0x6DF, 0x303};

enum { WORD_BITS = 11, INVERSION_BIT = 109, FIRST_DATA_BIT = 110, SCRAMBLING_BIT = 95 };

typedef struct {
    const uint8_t *bytes;
    int32_t bits, turn; /* the telegram's bit 0 is at `turn` */
    uint32_t inverted;
} window;

static uint32_t bit_of(const uint8_t *bytes, uint32_t at) { return bytes[at >> 3] >> (at & 7) & 1u; }

static uint32_t field(const window *in, int32_t lowest, int32_t width) {
    uint32_t value = 0;
    while (width-- > 0) {
        const int32_t at = lowest + width + in->turn;
        const uint32_t bit = bit_of(in->bytes, (uint32_t)(at < in->bits ? at : at - in->bits));
        value = value << 1 | (bit ^ in->inverted);
    }
    return value;
}

static uint32_t times_x(uint32_t remainder, uint32_t f) {
    return (remainder << 1) ^ ((remainder & 0x200u) ? f : 0);
}

/* How far the telegram is turned, or -1 if its check bits are wrong. */
static int32_t find_turn(const uint8_t *bytes, const format *kind) {
    uint32_t low = 0, middle = 0, high = 0, mod_f = 0;
    for (int32_t at = kind->bits - 1; at >= 0; at--) {
        const uint32_t bit = bit_of(bytes, (uint32_t)at);
        mod_f = times_x(mod_f, kind->f) ^ bit;
        high = high << 1 | middle >> 31;
        middle = middle << 1 | low >> 31;
        low = low << 1 | bit;
        if (high & 0x800u) {
            low ^= kind->g[0], middle ^= kind->g[1], high ^= kind->g[2];
        }
    }
    uint32_t expected = kind->g_mod_f;
    for (int32_t turn = 0; turn < kind->bits && !(low | middle | high); turn++) {
        if (expected == mod_f) {
            return turn;
        }
        expected = times_x(expected, kind->f);
    }
    return -1;
}

/* A word stands for its place among the valid words. `before` counts them, 32 words at a time. */
static uint32_t value_of(uint32_t word, const uint8_t *alphabet, const uint16_t *before) {
    uint32_t value = before[word >> 5];
    for (uint32_t other = word & ~31u; other < word; other++) {
        value += bit_of(alphabet, other);
    }
    return value;
}

static void put_block(uint8_t *user, int32_t number, uint32_t block) {
    const int32_t lowest = 8 * VR_USER_BYTES - 10 * (number + 1);
    for (int32_t at = lowest; at < lowest + 10; at++, block >>= 1) {
        user[at >> 3] = (uint8_t)((user[at >> 3] & ~(1u << (at & 7))) | (block & 1u) << (at & 7));
    }
}

static void descramble(const window *in, const uint8_t *alphabet, uint8_t *user) {
    uint16_t before[64];
    for (uint32_t word = 0, count = 0; word < 2048; count += bit_of(alphabet, word++)) {
        if ((word & 31u) == 0) {
            before[word >> 5] = (uint16_t)count;
        }
    }
    for (int32_t i = 0; i < VR_USER_BYTES; i++) {
        ((volatile uint8_t *)user)[i] = 0xFF; /* or the compiler calls a memset */
    }
    uint32_t state = 2801775573u * field(in, SCRAMBLING_BIT, 12);
    uint32_t first = 0;
    for (int32_t number = 0, at = in->bits - WORD_BITS; at >= FIRST_DATA_BIT; at -= WORD_BITS) {
        const uint32_t scrambled = value_of(field(in, at, WORD_BITS), alphabet, before);
        uint32_t block = 0;
        for (int32_t place = 9; place >= 0; place--) {
            const uint32_t bit = scrambled >> place & 1u;
            block = block << 1 | (bit ^ state >> 31);
            state = (state << 1) ^ (bit ? 0xEA000001u : 0);
        }
        first = number ? first - block : block; /* It was sent as the sum of all. */
        put_block(user, number++, block);
    }
    put_block(user, 0, first);
}

int32_t vr_unshape(const void *shaped, int32_t is_long, const void *alphabet, void *user) {
    const format *kind = is_long ? &LONG : &SHORT;
    window in = {shaped, kind->bits, find_turn(shaped, kind), 0};
    if (in.turn < 0) {
        return VR_BAD_CHECK;
    }
    in.inverted = field(&in, INVERSION_BIT, 1);
    for (int32_t at = 0; at < in.bits; at += WORD_BITS) {
        if (!bit_of(alphabet, field(&in, at, WORD_BITS))) {
            return VR_BAD_WORD;
        }
    }
    if (field(&in, INVERSION_BIT - 2, 2) != 1) {
        return VR_BAD_FORMAT;
    }
    descramble(&in, alphabet, user);
    return (int32_t)in.inverted;
}
