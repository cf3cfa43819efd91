/* Inputs for Eva. Each stands for all of its values at once. */
#include <__fc_builtin.h>
#include <stdint.h>
#include <stdlib.h>

#define WITHIN(lowest, highest) Frama_C_interval(lowest, highest)
#define ANY WITHIN(INT32_MIN, INT32_MAX)

/* Of just that size, so that one byte too far is an alarm. So is reading what was not written. */
#define ROOM(size) malloc(size)

static void *any_bytes(int32_t size) {
    char *bytes = ROOM(size);
    Frama_C_make_unknown(bytes, size);
    return bytes;
}

/* Eva takes each value apart from the others, until the function returns. */
#define EACH(lowest, highest) Frama_C_interval_split(lowest, highest)
