/* RaSTA's codes, as a MicroPython native module. */
#include "py/dynruntime.h"

#include "rasta_codes.h"

static void *holding(mp_obj_t buffer, int access, mp_int_t bytes) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, access);
    if (bytes < 0 || bytes > INT32_MAX || (size_t)bytes > info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

static mp_obj_t md4(size_t count __attribute__((unused)), const mp_obj_t *args) {
    mp_int_t length = mp_obj_get_int(args[1]);
    vr_md4(holding(args[0], MP_BUFFER_READ, length), (int32_t)length,
           holding(args[2], MP_BUFFER_READ, VR_MD4_BYTES),
           holding(args[3], MP_BUFFER_WRITE, VR_MD4_BYTES));
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(md4_object, 4, 4, md4);

static mp_obj_t check_code(size_t count __attribute__((unused)), const mp_obj_t *args) {
    mp_int_t length = mp_obj_get_int(args[1]);
    vr_check_code(holding(args[0], MP_BUFFER_READ, length), (int32_t)length,
                  (int32_t)mp_obj_get_int(args[2]),
                  holding(args[3], MP_BUFFER_WRITE, VR_CHECK_BYTES));
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(check_code_object, 4, 4, check_code);

mp_obj_t vr_module_init(mp_obj_fun_bc_t *self) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_vr_md4, MP_OBJ_FROM_PTR(&md4_object));
    mp_store_global(MP_QSTR_vr_check_code, MP_OBJ_FROM_PTR(&check_code_object));
    MP_DYNRUNTIME_INIT_EXIT
}
