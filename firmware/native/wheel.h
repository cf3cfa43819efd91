/* Wheel counting: blocks of two-contact samples in, wheel events out.
 *
 * A flange lowers a contact's level. The contacts overlap, so a wheel that passes covers
 * 1, both, 2, neither, and the order gives its direction. */
#ifndef VR_WHEEL_H
#define VR_WHEEL_H
#include <stdint.h>

enum {
    VR_FORWARD = 1,    /* passed, contact 1 first */
    VR_REVERSE = 2,    /* passed, contact 2 first */
    VR_BACKED_OFF = 3, /* covered both contacts and left the way it came */
    VR_DOUBT = 4,      /* a sequence that a wheel over two sound contacts need not have made */
    VR_FAILED = 5      /* a contact left its working range, or will not settle */
};

/* Mirrored as array indices in firmware/axle_counter/wheels.py. The state starts at zero. */
typedef struct {
    /* Settings, in ADC counts and samples. */
    int32_t lowest;
    int32_t covered_below;
    int32_t free_above;
    int32_t highest;
    int32_t settle_samples; /* a change must last this long, so spikes do not count */
    /* State. */
    int32_t contacts; /* bit 0: contact 1 covered; bit 1: contact 2; bit 2: out of range */
    int32_t candidate;
    int32_t candidate_samples;
    int32_t unsettled_samples; /* in a row that did not show `contacts` */
    int16_t quarters;          /* quarter steps since the head was last free, forward positive */
    int16_t seen;              /* what this wheel has shown so far */
} vr_wheel_counter;

/* `samples` holds `pairs` pairs of unsigned 16-bit levels, contact 1 first. Each event is two
 * int32 words: its kind and the index of the pair that ended it. Returns the number of events.
 * If they do not fit `capacity` (at least 1), the last one is VR_DOUBT. */
int32_t vr_count_wheels(void *counter, const void *samples, int32_t pairs, void *events,
                        int32_t capacity);

#endif
