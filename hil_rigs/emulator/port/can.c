/* As much of pyb.CAN as hal/board uses: three mailboxes out, one FIFO of three frames in. */
#include "py/gc.h"
#include "py/mperrno.h"
#include "py/objarray.h"
#include "rig.h"

enum { MASK32 = 2, ERROR_ACTIVE = 1, BUS_OFF = 4, PENDING_TX = 5 };

MP_REGISTER_ROOT_POINTER(mp_obj_t can_callback);

static const mp_obj_type_t can_type;
static const mp_obj_base_t controller = {&can_type};

#define METHOD(name) static mp_obj_t name(size_t count, const mp_obj_t *args, mp_map_t *keywords)
#define PARSE(allowed)                                                                         \
    mp_arg_val_t given[MP_ARRAY_SIZE(allowed)];                                                \
    mp_arg_parse_all(count - 1, args + 1, keywords, MP_ARRAY_SIZE(allowed), allowed, given)

static void require(bool modelled) {
    if (!modelled) {
        mp_raise_ValueError(MP_ERROR_TEXT("not in the emulated CAN controller"));
    }
}

static mp_obj_t can_new(const mp_obj_type_t *type, size_t count, size_t keywords,
                        const mp_obj_t *args) {
    return MP_OBJ_FROM_PTR(&controller);
}

METHOD(can_setfilter) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_bank, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_mode, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_fifo, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_params, MP_ARG_REQUIRED | MP_ARG_OBJ},
        {MP_QSTR_extframe, MP_ARG_BOOL},
    };
    PARSE(allowed);
    mp_obj_t *words;
    mp_obj_get_array_fixed_n(given[3].u_obj, 2, &words);
    require(!given[0].u_int && given[1].u_int == MASK32 && !given[2].u_int && given[4].u_bool);
    rig_call("can_filter", mp_obj_get_int(words[0]), mp_obj_get_int(words[1]));
    return mp_const_none;
}

METHOD(can_send) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_data, MP_ARG_REQUIRED | MP_ARG_OBJ},
        {MP_QSTR_id, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_timeout, MP_ARG_KW_ONLY | MP_ARG_INT},
        {MP_QSTR_extframe, MP_ARG_BOOL},
    };
    PARSE(allowed);
    mp_buffer_info_t data;
    mp_get_buffer_raise(given[0].u_obj, &data, MP_BUFFER_READ);
    require(data.len == 8 && given[2].u_int == 0 && given[3].u_bool);
    if (rig_exchange("can_send", given[1].u_int, 0, data.buf, data.len, NULL) < 0) {
        mp_raise_OSError(MP_EBUSY);
    }
    return mp_const_none;
}

METHOD(can_recv) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_fifo, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_list, MP_ARG_REQUIRED | MP_ARG_OBJ},
        {MP_QSTR_timeout, MP_ARG_KW_ONLY | MP_ARG_INT, {.u_int = 5000}},
    };
    PARSE(allowed);
    mp_obj_t *items;
    mp_obj_get_array_fixed_n(given[1].u_obj, 5, &items);
    require(!given[0].u_int && mp_obj_is_type(items[4], &mp_type_memoryview));
    struct {
        int32_t identifier;
        uint8_t remote, length, data[8];
    } frame;
    if (rig_exchange("can_receive", 0, 0, NULL, 0, &frame) < 0) {
        mp_raise_OSError(MP_ETIMEDOUT);
    }
    mp_obj_array_t *view = items[4];
    view->len = frame.length;
    for (size_t i = 0; i < frame.length; i++) {
        ((uint8_t *)view->items)[i] = frame.data[i];
    }
    items[0] = MP_OBJ_NEW_SMALL_INT(frame.identifier);
    items[1] = mp_const_true;
    items[2] = mp_obj_new_bool(frame.remote);
    items[3] = MP_OBJ_NEW_SMALL_INT(0);
    return given[1].u_obj;
}

static mp_obj_t can_any(mp_obj_t self, mp_obj_t fifo) {
    return mp_obj_new_bool(rig_call("can_any", 0, 0));
}

static mp_obj_t can_info(mp_obj_t self, mp_obj_t list) {
    mp_obj_t *items;
    mp_obj_get_array_fixed_n(list, 8, &items);
    items[PENDING_TX] = MP_OBJ_NEW_SMALL_INT(rig_call("can_unsent", 0, 0));
    return list;
}

static mp_obj_t can_state(mp_obj_t self) {
    return MP_OBJ_NEW_SMALL_INT(rig_call("can_is_bus_off", 0, 0) ? BUS_OFF : ERROR_ACTIVE);
}

static mp_obj_t can_restart(mp_obj_t self) {
    rig_call("can_restart", 0, 0);
    return mp_const_none;
}

static mp_obj_t can_rxcallback(mp_obj_t self, mp_obj_t fifo, mp_obj_t callback) {
    MP_STATE_PORT(can_callback) = callback;
    return mp_const_none;
}

/* As on a pyboard: in the interrupt, with the heap locked, and not again once it has raised. */
void can_interrupt(void) {
    const mp_obj_t callback = MP_STATE_PORT(can_callback);
    if (callback == mp_const_none) {
        return;
    }
    const mp_obj_t reason = MP_OBJ_NEW_SMALL_INT(rig_call("can_reason", 0, 0));
    nlr_buf_t nlr;
    mp_sched_lock();
    gc_lock();
    if (nlr_push(&nlr) == 0) {
        mp_call_function_2(callback, MP_OBJ_FROM_PTR(&controller), reason);
        nlr_pop();
    } else {
        MP_STATE_PORT(can_callback) = mp_const_none;
        mp_obj_print_exception(&mp_plat_print, nlr.ret_val);
    }
    gc_unlock();
    mp_sched_unlock();
}

static MP_DEFINE_CONST_FUN_OBJ_KW(setfilter_object, 1, can_setfilter);
static MP_DEFINE_CONST_FUN_OBJ_KW(send_object, 1, can_send);
static MP_DEFINE_CONST_FUN_OBJ_KW(recv_object, 1, can_recv);
static MP_DEFINE_CONST_FUN_OBJ_2(any_object, can_any);
static MP_DEFINE_CONST_FUN_OBJ_2(info_object, can_info);
static MP_DEFINE_CONST_FUN_OBJ_1(state_object, can_state);
static MP_DEFINE_CONST_FUN_OBJ_1(restart_object, can_restart);
static MP_DEFINE_CONST_FUN_OBJ_3(rxcallback_object, can_rxcallback);

static const mp_rom_map_elem_t can_members[] = {
    MEMBER(setfilter, setfilter_object),
    MEMBER(send, send_object),
    MEMBER(recv, recv_object),
    MEMBER(any, any_object),
    MEMBER(info, info_object),
    MEMBER(state, state_object),
    MEMBER(restart, restart_object),
    MEMBER(rxcallback, rxcallback_object),
    CONSTANT(MASK32, MASK32),
    CONSTANT(BUS_OFF, BUS_OFF),
};
static MP_DEFINE_CONST_DICT(can_dict, can_members);
static MP_DEFINE_CONST_OBJ_TYPE(can_type, MP_QSTR_CAN, MP_TYPE_FLAG_NONE, make_new, can_new,
                                locals_dict, &can_dict);

static const mp_rom_map_elem_t pyb_members[] = {MEMBER(CAN, can_type)};
static MP_DEFINE_CONST_DICT(pyb_dict, pyb_members);
const mp_obj_module_t pyb_module = {{&mp_type_module}, (mp_obj_dict_t *)&pyb_dict};
MP_REGISTER_MODULE(MP_QSTR_pyb, pyb_module);
