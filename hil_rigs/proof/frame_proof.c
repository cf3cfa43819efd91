#include "any.h"
#include "codes.c"
#include "frame.c"

static void sending(void) {
    const int32_t length = EACH(0, 16);
    vr_frame(ROOM(2 * length + 12), ANY, any_bytes(length), length, ANY);
}

static void receiving(int32_t capacity) {
    vr_deframer state;
    void *body = any_bytes(capacity + 3);
    const void *chunk = any_bytes(capacity + 32);
    /* Any state within these ranges leads to another, and the first is all zeros. */
    state.read = ANY, state.tag = ANY, state.escaped = ANY;
    state.damaged = WITHIN(0, 0xFFFF);
    state.length = WITHIN(0, capacity + 6);
    const int32_t length = vr_deframe(&state, chunk, capacity + 32, body, capacity, ANY);
    //@ check length_fits: -1 <= length <= capacity;
    //@ check ranges_stand: 0 <= state.damaged <= 0xFFFF && 0 <= state.length <= capacity + 6;
}

void main(void) {
    switch (EACH(0, 2)) {
    case 0: sending(); break;
    case 1: receiving(EACH(0, 1)); break;
    default: receiving(8192); /* the rig's end of the plant link, which is the largest */
    }
}
