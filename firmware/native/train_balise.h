/* Reads a Eurobalise telegram as SUBSET-036 4.3.4 lays down. Freestanding, as codes.h.
 * Bits are numbered as there: bit n-1 is sent first, and bit 0 is the lowest of the first byte. */
#ifndef VR_TRAIN_BALISE_H
#define VR_TRAIN_BALISE_H
#include <stdint.h>

enum { VR_SHAPED_BYTES = 128, VR_USER_BYTES = 104, VR_ALPHABET_BYTES = 256 };
enum { VR_BAD_CHECK = -1, VR_BAD_WORD = -2, VR_BAD_FORMAT = -3 };

/* `shaped` holds 1023 bits, or 341 if short, of the repeating telegram from any start. `alphabet`
 * has a bit set for each valid word. The user's bits go to the top of `user`, above ones.
 * Returns 0, or 1 if the telegram was inverted, or why it is refused. */
int32_t vr_unshape(const void *shaped, int32_t is_long, const void *alphabet, void *user);

#endif
