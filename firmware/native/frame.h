/* Frames on a byte stream: a 16-bit tag, a body and a CRC-24, delimited as in SLIP (RFC 1055). */
#ifndef VR_FRAME_H
#define VR_FRAME_H
#include <stdint.h>

/* Mirrored as array indices in firmware/vital/frames.py. All zeros is a valid start. */
typedef struct {
    int32_t read;     /* next byte of the chunk to look at */
    int32_t tag;      /* of the frame just returned */
    int32_t damaged;  /* frames thrown away, modulo 65,536 */
    int32_t length;   /* bytes of the frame in progress, tag and CRC included */
    int32_t escaped;
} vr_deframer;

/* Returns the bytes written to `line`, which must hold 2 * length + 12. */
int32_t vr_frame(void *line, int32_t tag, const void *body, int32_t length, int32_t key);

/* Reads on in `chunk` to the end of the next good frame, and returns its body's length.
 * Returns -1 when the chunk is used up. `body` must hold `capacity` + 3 bytes. */
int32_t vr_deframe(void *deframer, const void *chunk, int32_t chunk_length, void *body,
                   int32_t capacity, int32_t key);

#endif
