#include "any.h"
#include "train_maths.c"

void main(void) {
    const int32_t scaled = vr_scale(ANY, ANY, ANY);
    const int32_t distance_mm = vr_braking_mm(ANY, ANY, ANY);
    const int32_t speed_mm_s = vr_speed_before(ANY, ANY, ANY);
    /*@ check results_stop: -VR_FAR <= scaled <= VR_FAR && 0 <= distance_mm <= VR_FAR &&
          0 <= speed_mm_s <= VR_FAR; */
}
