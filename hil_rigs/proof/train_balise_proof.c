#include "any.h"
#include "train_balise.c"

void main(void) {
    const int32_t is_long = EACH(0, 1);
    vr_unshape(any_bytes(VR_SHAPED_BYTES), is_long, any_bytes(VR_ALPHABET_BYTES),
               ROOM(VR_USER_BYTES));
}
