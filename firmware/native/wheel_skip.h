/* Skipping the samples that can change nothing, which is where nearly all the time goes. */
#ifndef VR_WHEEL_SKIP_H
#define VR_WHEEL_SKIP_H
#include <stdint.h>

/* For each contact, the values from `from` to `span` above it, modulo 65536. */
typedef struct {
    uint16_t from[2];
    uint16_t span[2];
} vr_window;

/* The first pair from `pair` on that is outside the window, or else `end`. */
static inline int32_t vr_skip(const vr_window *window, const uint16_t *values, int32_t pair,
                              int32_t end) {
    const vr_window held = *window;
    const uint16_t *at = values + 2 * (uintptr_t)pair;
    while (pair < end && (uint16_t)(at[0] - held.from[0]) <= held.span[0] &&
           (uint16_t)(at[1] - held.from[1]) <= held.span[1]) {
        pair++;
        at += 2;
    }
    return pair;
}

/* The same, with AVX2 if the processor has it. Only in the host's build (VR_VECTOR). */
int32_t vr_skip_vector(const vr_window *window, const uint16_t *values, int32_t pair, int32_t end);

#endif
