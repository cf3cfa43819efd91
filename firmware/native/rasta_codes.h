/* RaSTA's safety code and check codes. Freestanding, as codes.h. Results go into buffers, least
 * significant byte first, since 32 bits do not fit a board's small integer. */
#ifndef VR_RASTA_CODES_H
#define VR_RASTA_CODES_H
#include <stdint.h>

enum { VR_MD4_BYTES = 16, VR_CHECK_BYTES = 4 };

/* MD4 as in RFC 1320, but from the four words at `start`. */
void vr_md4(const void *data, int32_t length, const void *start, void *digest);

/* The CRC of option 'b', 'c', 'd' or 'e', in four bytes. Any other option gives 0. */
void vr_check_code(const void *data, int32_t length, int32_t option, void *code);

#endif
