/* Check codes, bit fields and roots. Freestanding: no libc, no division, no writable globals. */
#ifndef VR_CODES_H
#define VR_CODES_H
#include <stdint.h>

/* CRC-24 with the FlexRay polynomial, continued from `crc`. It fits a board's small integer. */
int32_t vr_crc24(const void *data, int32_t length, int32_t crc);

/* CRC-24 of `length` bytes at `at`, preceded by three words that both ends know without sending. */
int32_t vr_safety_code(const void *data, int32_t at, int32_t length, int32_t key,
                       int32_t identifier, int32_t sessions, int32_t stamp);

/* CRC-32 as in IEEE 802.3. */
uint32_t vr_crc32(const void *data, int32_t length);

/* Fields of 1 to 30 bits, least significant bit first. */
int32_t vr_get_bits(const void *data, int32_t start, int32_t width);
void vr_put_bits(void *data, int32_t start, int32_t width, int32_t value);

/* Copy and compare without the slices that would allocate on a board. */
void vr_copy(void *to, int32_t to_at, const void *from, int32_t from_at, int32_t length);
int32_t vr_equal(const void *a, int32_t a_at, const void *b, int32_t b_at, int32_t length);

/* Square root rounded down; 0 for a negative value. */
int32_t vr_root(int32_t value);

#endif
