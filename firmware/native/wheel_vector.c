/* The host's vector path. It only finds the next pair worth a look: wheel.c decides everything. */
#include "wheel_skip.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

enum { LANE_PAIRS = 8, STRIDE_PAIRS = 4 * LANE_PAIRS };

AVX2 static inline __m256i offsets(const uint16_t *values, int32_t pair, __m256i from) {
    return _mm256_sub_epi16(_mm256_loadu_si256((const void *)(values + 2 * (uintptr_t)pair)), from);
}

AVX2 static inline int within(__m256i offset, __m256i span) {
    const __m256i excess = _mm256_subs_epu16(offset, span);
    return _mm256_testz_si256(excess, excess);
}

AVX2 static inline __m256i each_pair(const uint16_t contacts[2]) {
    return _mm256_set1_epi32((int32_t)(contacts[0] | (uint32_t)contacts[1] << 16));
}

AVX2 static int32_t skip_lanes(const vr_window *window, const uint16_t *values, int32_t pair,
                               int32_t end) {
    const __m256i from = each_pair(window->from), span = each_pair(window->span);
    const int32_t first = pair;
    for (; end - pair >= STRIDE_PAIRS; pair += STRIDE_PAIRS) {
        __m256i most = offsets(values, pair, from);
        most = _mm256_max_epu16(most, offsets(values, pair + LANE_PAIRS, from));
        most = _mm256_max_epu16(most, offsets(values, pair + 2 * LANE_PAIRS, from));
        most = _mm256_max_epu16(most, offsets(values, pair + 3 * LANE_PAIRS, from));
        if (!within(most, span)) {
            break;
        }
    }
    while (pair < end && end - first >= LANE_PAIRS) {
        /* The last lane is drawn back over pairs already passed, so that none are left over. */
        pair = pair < end - LANE_PAIRS ? pair : end - LANE_PAIRS;
        const __m256i excess = _mm256_subs_epu16(offsets(values, pair, from), span);
        const __m256i quiet = _mm256_cmpeq_epi32(excess, _mm256_setzero_si256());
        const uint32_t outside = ~(uint32_t)_mm256_movemask_epi8(quiet);
        if (outside) {
            return pair + (__builtin_ctz(outside) >> 2);
        }
        pair += LANE_PAIRS;
    }
    return pair;
}
#endif

int32_t vr_skip_vector(const vr_window *window, const uint16_t *values, int32_t pair, int32_t end) {
#ifdef AVX2
    if (__builtin_cpu_supports("avx2")) {
        pair = skip_lanes(window, values, pair, end);
    }
#endif
    return vr_skip(window, values, pair, end);
}
