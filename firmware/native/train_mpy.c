/* An ATP's arithmetic and balise decoding, as a MicroPython native module. */
#include "py/dynruntime.h"

#include "train_balise.h"
#include "train_maths.h"

#define OF_THREE_INTEGERS(name)                                                               \
    static mp_obj_t name(mp_obj_t a, mp_obj_t b, mp_obj_t c) {                                \
        return MP_OBJ_NEW_SMALL_INT(vr_##name((int32_t)mp_obj_get_int(a),                     \
                                              (int32_t)mp_obj_get_int(b),                     \
                                              (int32_t)mp_obj_get_int(c)));                   \
    }                                                                                         \
    static MP_DEFINE_CONST_FUN_OBJ_3(name##_object, name)

OF_THREE_INTEGERS(scale);
OF_THREE_INTEGERS(braking_mm);
OF_THREE_INTEGERS(speed_before);

static void *span(mp_obj_t buffer, int access, size_t bytes) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, access);
    if (bytes > info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

static mp_obj_t unshape(size_t count __attribute__((unused)), const mp_obj_t *args) {
    return MP_OBJ_NEW_SMALL_INT(vr_unshape(span(args[0], MP_BUFFER_READ, VR_SHAPED_BYTES),
                                           (int32_t)mp_obj_get_int(args[1]),
                                           span(args[2], MP_BUFFER_READ, VR_ALPHABET_BYTES),
                                           span(args[3], MP_BUFFER_WRITE, VR_USER_BYTES)));
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(unshape_object, 4, 4, unshape);

mp_obj_t vr_module_init(mp_obj_fun_bc_t *self) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_vr_scale, MP_OBJ_FROM_PTR(&scale_object));
    mp_store_global(MP_QSTR_vr_braking_mm, MP_OBJ_FROM_PTR(&braking_mm_object));
    mp_store_global(MP_QSTR_vr_speed_before, MP_OBJ_FROM_PTR(&speed_before_object));
    mp_store_global(MP_QSTR_vr_unshape, MP_OBJ_FROM_PTR(&unshape_object));
    MP_DYNRUNTIME_INIT_EXIT
}
