#include "any.h"
#include "codes.c"

static void spans(int32_t length) {
    const void *data = any_bytes(length), *longer = any_bytes(3 + length);
    vr_crc24(data, length, ANY);
    vr_crc32(data, length);
    vr_safety_code(longer, 3, length, ANY, ANY, ANY, ANY);
    vr_copy(ROOM(length), 0, longer, 3, length);
    vr_copy(ROOM(3 + length), 3, data, 0, length);
    vr_equal(data, 0, longer, 3, length);
    vr_equal(longer, 3, data, 0, length);
}

static void short_spans(void) { spans(EACH(0, 32)); }

static void fields(void) {
    const int32_t start = EACH(0, 15);
    const int32_t width = EACH(1, 30);
    void *data = any_bytes((start + width + 7) / 8);
    vr_get_bits(data, start, width);
    vr_put_bits(data, start, width, ANY);
}

void main(void) {
    switch (EACH(0, 3)) {
    case 0: short_spans(); break;
    case 1: spans(1 << 27); break; /* the most that a board's glue lets through */
    case 2: fields(); break;
    default: vr_root(ANY);
    }
}
