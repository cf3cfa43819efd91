#include "frame.h"

#include "codes.h"

enum { END = 0xC0, ESC = 0xDB, ESC_END = 0xDC, ESC_ESC = 0xDD };
enum { TAG_BYTES = 2, CRC_BYTES = 3 };

static int32_t frame_crc(int32_t tag, const void *body, int32_t length, int32_t key) {
    const uint8_t tag_bytes[TAG_BYTES] = {(uint8_t)tag, (uint8_t)(tag >> 8)};
    return vr_crc24(body, length, vr_crc24(tag_bytes, TAG_BYTES, key));
}

static uint8_t *stuff(uint8_t *out, uint8_t byte) {
    if (byte == END || byte == ESC) {
        *out++ = ESC;
        byte = byte == END ? ESC_END : ESC_ESC;
    }
    *out++ = byte;
    return out;
}

int32_t vr_frame(void *line, int32_t tag, const void *body, int32_t length, int32_t key) {
    const int32_t crc = frame_crc(tag, body, length, key);
    uint8_t *out = line;
    *out++ = END; /* Closes any noise or half frame that went before. */
    out = stuff(stuff(out, (uint8_t)tag), (uint8_t)(tag >> 8));
    for (int32_t i = 0; i < length; i++) {
        out = stuff(out, ((const uint8_t *)body)[i]);
    }
    for (int shift = 0; shift < 8 * CRC_BYTES; shift += 8) {
        out = stuff(out, (uint8_t)(crc >> shift));
    }
    *out++ = END;
    return (int32_t)(out - (uint8_t *)line);
}

static void keep(vr_deframer *state, uint8_t byte, uint8_t *body, int32_t capacity) {
    const int32_t at = state->length - TAG_BYTES;
    if (state->length == 0) {
        state->tag = byte;
    } else if (at < 0) {
        state->tag |= byte << 8;
    } else if (at < capacity + CRC_BYTES) {
        body[at] = byte;
    } else if (at > capacity + CRC_BYTES) {
        return; /* Already too long to pass. */
    }
    state->length++;
}

int32_t vr_deframe(void *deframer, const void *chunk, int32_t chunk_length, void *body,
                   int32_t capacity, int32_t key) {
    vr_deframer *state = deframer;
    while (state->read >= 0 && state->read < chunk_length) {
        const uint8_t byte = ((const uint8_t *)chunk)[state->read++];
        const int32_t escaped = state->escaped;
        state->escaped = byte == ESC;
        if (byte == END && state->length != 0) {
            const int32_t length = state->length - TAG_BYTES - CRC_BYTES;
            state->length = 0;
            if (length >= 0 && length <= capacity &&
                frame_crc(state->tag, body, length, key) ==
                    vr_get_bits((uint8_t *)body + length, 0, 24)) {
                return length;
            }
            state->damaged = (state->damaged + 1) & 0xFFFF;
        } else if (byte != END && byte != ESC) {
            keep(state, escaped ? (byte == ESC_END ? END : ESC) : byte, body, capacity);
        }
    }
    state->read = 0;
    return -1;
}
