/* Braking arithmetic that is too wide for a board's small integers. Freestanding, as codes.h.
 * Results stop at VR_FAR either side of zero. */
#ifndef VR_TRAIN_MATHS_H
#define VR_TRAIN_MATHS_H
#include <stdint.h>

enum { VR_FAR = 268435456 };

/* value * factor / divisor, rounded up. The factor is not negative, and the divisor is positive. */
int32_t vr_scale(int32_t value, int32_t factor, int32_t divisor);

/* How far it takes to slow between two speeds, rounded up. VR_FAR if the rate is not positive. */
int32_t vr_braking_mm(int32_t slow_mm_s, int32_t fast_mm_s, int32_t rate_um_s2);

/* The speed that far before a place on the same parabola, or after it if the distance is negative.
 * Rounded down, and 0 where the train would have stopped. The rate is not negative. */
int32_t vr_speed_before(int32_t speed_mm_s, int32_t rate_um_s2, int32_t distance_mm);

#endif
