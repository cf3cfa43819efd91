#include "train_maths.h"

/* A native module has no library to multiply or divide 64 bits, and a Cortex-M0 no instruction. */
#if UINTPTR_MAX > UINT32_MAX
static uint64_t times(uint64_t wide, uint32_t factor) { return wide * factor; }
static uint64_t over(uint64_t wide, uint32_t divisor) { return wide / divisor; }
#else
static uint64_t times(uint64_t wide, uint32_t factor) {
    uint64_t sum = 0;
    for (; factor != 0; factor >>= 1, wide += wide) {
        sum += (factor & 1u) ? wide : 0;
    }
    return sum;
}

/* The quotient's bits enter at the bottom as the dividend's leave at the top. */
static uint64_t over(uint64_t wide, uint32_t divisor) {
    uint32_t left = 0;
    for (int bit = 0; bit < 64; bit++) {
        left = left << 1 | (uint32_t)(wide >> 63);
        wide += wide;
        if (left >= divisor) {
            left -= divisor;
            wide |= 1u;
        }
    }
    return wide;
}
#endif

static uint32_t size(int32_t value) { return value < 0 ? 0u - (uint32_t)value : (uint32_t)value; }

static int32_t bounded(uint64_t value) { return value < VR_FAR ? (int32_t)value : VR_FAR; }

/* Of a speed that stops at 16 km/s, so that 500 times the square still fits. */
static uint64_t square(int32_t speed_mm_s) {
    const uint32_t speed = size(speed_mm_s) < 1u << 24 ? size(speed_mm_s) : 1u << 24;
    return times(speed, speed);
}

int32_t vr_scale(int32_t value, int32_t factor, int32_t divisor) {
    if (factor < 0 || divisor <= 0) {
        return VR_FAR;
    }
    const uint64_t product = times(size(value), (uint32_t)factor);
    return value < 0 ? -bounded(over(product, (uint32_t)divisor))
                     : bounded(over(product + (uint32_t)divisor - 1u, (uint32_t)divisor));
}

int32_t vr_braking_mm(int32_t slow_mm_s, int32_t fast_mm_s, int32_t rate_um_s2) {
    if (fast_mm_s <= slow_mm_s || slow_mm_s < 0) {
        return 0;
    }
    if (rate_um_s2 <= 0) {
        return VR_FAR;
    }
    const uint64_t shed = times(square(fast_mm_s) - square(slow_mm_s), 500);
    return bounded(over(shed + (uint32_t)rate_um_s2 - 1u, (uint32_t)rate_um_s2));
}

int32_t vr_speed_before(int32_t speed_mm_s, int32_t rate_um_s2, int32_t distance_mm) {
    const uint64_t change = times(size(distance_mm), size(rate_um_s2));
    uint64_t left = square(speed_mm_s);
    if (distance_mm >= 0) {
        left += over(change, 500);
    } else {
        const uint64_t shed = over(change + 499u, 500);
        left = shed < left ? left - shed : 0;
    }
    uint64_t root = 0;
    for (uint64_t bit = (uint64_t)1 << 54; bit != 0; bit >>= 2) {
        const uint64_t trial = root + bit;
        root >>= 1;
        if (left >= trial) {
            left -= trial;
            root += bit;
        }
    }
    return bounded(root);
}
