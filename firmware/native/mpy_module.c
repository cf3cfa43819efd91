/* The C core as a MicroPython native module. Every span is checked against its buffer. */
#include "py/dynruntime.h"

#include "codes.h"
#include "frame.h"
#include "wheel.h"

#define INT(index) ((int32_t)mp_obj_get_int(args[index]))
#define FUNCTION(name, arguments)                                                                \
    static mp_obj_t name##_call(size_t count, const mp_obj_t *args);                             \
    static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(name##_object, arguments, arguments, name##_call); \
    static mp_obj_t name##_call(size_t count __attribute__((unused)), const mp_obj_t *args)

static void *span(mp_obj_t buffer, int32_t at, int32_t length) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, MP_BUFFER_READ);
    if (at < 0 || length < 0 || (size_t)at + (size_t)length > info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

static void *field(const mp_obj_t *args) { return span(args[0], 0, (INT(1) + INT(2) + 7) >> 3); }

FUNCTION(pointer, 1) { return args[0]; }

FUNCTION(copy, 5) {
    vr_copy(span(args[0], INT(1), INT(4)), INT(1), span(args[2], INT(3), INT(4)), INT(3), INT(4));
    return mp_const_none;
}

FUNCTION(count_wheels, 5) {
    return MP_OBJ_NEW_SMALL_INT(vr_count_wheels(span(args[0], 0, sizeof(vr_wheel_counter)),
                                                span(args[1], 0, 4 * INT(2)), INT(2),
                                                span(args[3], 0, 8 * INT(4)), INT(4)));
}

FUNCTION(crc24, 3) {
    return MP_OBJ_NEW_SMALL_INT(vr_crc24(span(args[0], 0, INT(1)), INT(1), INT(2)));
}

FUNCTION(crc32, 2) { return mp_obj_new_int_from_uint(vr_crc32(span(args[0], 0, INT(1)), INT(1))); }

FUNCTION(deframe, 6) {
    return MP_OBJ_NEW_SMALL_INT(vr_deframe(span(args[0], 0, sizeof(vr_deframer)),
                                           span(args[1], 0, INT(2)), INT(2),
                                           span(args[3], 0, INT(4) + 3), INT(4), INT(5)));
}

FUNCTION(equal, 5) {
    return MP_OBJ_NEW_SMALL_INT(vr_equal(span(args[0], INT(1), INT(4)), INT(1),
                                         span(args[2], INT(3), INT(4)), INT(3), INT(4)));
}

FUNCTION(frame, 5) {
    return MP_OBJ_NEW_SMALL_INT(vr_frame(span(args[0], 0, 2 * INT(3) + 12), INT(1),
                                         span(args[2], 0, INT(3)), INT(3), INT(4)));
}

FUNCTION(get_bits, 3) { return MP_OBJ_NEW_SMALL_INT(vr_get_bits(field(args), INT(1), INT(2))); }

FUNCTION(put_bits, 4) {
    vr_put_bits(field(args), INT(1), INT(2), INT(3));
    return mp_const_none;
}

FUNCTION(root, 1) { return MP_OBJ_NEW_SMALL_INT(vr_root(INT(0))); }

FUNCTION(safety_code, 7) {
    return MP_OBJ_NEW_SMALL_INT(vr_safety_code(span(args[0], INT(1), INT(2)), INT(1), INT(2),
                                               INT(3), INT(4), INT(5), INT(6)));
}

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_pointer, MP_OBJ_FROM_PTR(&pointer_object));
    mp_store_global(MP_QSTR_vr_copy, MP_OBJ_FROM_PTR(&copy_object));
    mp_store_global(MP_QSTR_vr_count_wheels, MP_OBJ_FROM_PTR(&count_wheels_object));
    mp_store_global(MP_QSTR_vr_crc24, MP_OBJ_FROM_PTR(&crc24_object));
    mp_store_global(MP_QSTR_vr_crc32, MP_OBJ_FROM_PTR(&crc32_object));
    mp_store_global(MP_QSTR_vr_deframe, MP_OBJ_FROM_PTR(&deframe_object));
    mp_store_global(MP_QSTR_vr_equal, MP_OBJ_FROM_PTR(&equal_object));
    mp_store_global(MP_QSTR_vr_frame, MP_OBJ_FROM_PTR(&frame_object));
    mp_store_global(MP_QSTR_vr_get_bits, MP_OBJ_FROM_PTR(&get_bits_object));
    mp_store_global(MP_QSTR_vr_put_bits, MP_OBJ_FROM_PTR(&put_bits_object));
    mp_store_global(MP_QSTR_vr_root, MP_OBJ_FROM_PTR(&root_object));
    mp_store_global(MP_QSTR_vr_safety_code, MP_OBJ_FROM_PTR(&safety_code_object));
    MP_DYNRUNTIME_INIT_EXIT
}
