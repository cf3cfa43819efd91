/* Wheel detection as a MicroPython native module. Every span is checked against its buffer. */
#include "py/dynruntime.h"

#include "wheel.h"

/* Where `count` things of `size` bytes are. There is no division, so the count is bounded first. */
static void *span(mp_obj_t buffer, int access, mp_int_t count, size_t size) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, access);
    if (count < 0 || count > 1 << 27 || (size_t)count * size > info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

static mp_obj_t count_wheels(size_t count __attribute__((unused)), const mp_obj_t *args) {
    const mp_int_t pairs = mp_obj_get_int(args[3]), capacity = mp_obj_get_int(args[5]);
    void *events = span(args[4], MP_BUFFER_WRITE, capacity ? capacity : -1, 4 * VR_EVENT_WORDS);
    return MP_OBJ_NEW_SMALL_INT(vr_count_wheels(
        span(args[0], MP_BUFFER_WRITE, 1, sizeof(vr_wheel_counter)),
        span(args[1], MP_BUFFER_READ, pairs, 4), span(args[2], MP_BUFFER_READ, pairs, 4),
        (int32_t)pairs, events, (int32_t)capacity));
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(count_wheels_object, 6, 6, count_wheels);

mp_obj_t vr_module_init(mp_obj_fun_bc_t *self) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_vr_count_wheels, MP_OBJ_FROM_PTR(&count_wheels_object));
    MP_DYNRUNTIME_INIT_EXIT
}
