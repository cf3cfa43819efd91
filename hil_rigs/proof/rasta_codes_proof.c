#include "any.h"
#include "rasta_codes.c"

void main(void) {
    /* Every size of MD4's tail, and a whole block before the tail. */
    const int32_t length = EACH(0, 65);
    const void *data = any_bytes(length);
    vr_md4(data, length, any_bytes(VR_MD4_BYTES), ROOM(VR_MD4_BYTES));
    vr_check_code(data, length, ANY, ROOM(VR_CHECK_BYTES));
}
