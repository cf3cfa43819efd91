/* As much of the modules time and select as hal/board uses. */
#include "py/objtuple.h"
#include "rig.h"

enum { POLLIN = 1, MOST_STREAMS = 4 };

static mp_obj_t ticks_us(void) { return MP_OBJ_NEW_SMALL_INT(rig_call("ticks_us", 0, 0)); }

static mp_obj_t sleep_ms(mp_obj_t time_ms) {
    rig_wait(0, MAX(mp_obj_get_int(time_ms), 0));
    return mp_const_none;
}

static MP_DEFINE_CONST_FUN_OBJ_0(ticks_us_object, ticks_us);
static MP_DEFINE_CONST_FUN_OBJ_1(sleep_ms_object, sleep_ms);
static const mp_rom_map_elem_t time_members[] = {MEMBER(ticks_us, ticks_us_object),
                                                 MEMBER(sleep_ms, sleep_ms_object)};
static MP_DEFINE_CONST_DICT(time_dict, time_members);
const mp_obj_module_t time_module = {{&mp_type_module}, (mp_obj_dict_t *)&time_dict};
MP_REGISTER_MODULE(MP_QSTR_time, time_module);

/* Like the stock one, it is its own iterator and reuses one tuple, so `ipoll` allocates nothing. */
typedef struct {
    mp_obj_base_t base;
    mp_obj_tuple_t *result;
    int32_t count, ready;
    mp_obj_t streams[MOST_STREAMS];
} poll_t;

static int32_t source(mp_obj_t stream) {
    const int32_t uart = uart_wait_source(stream);
    return uart ? uart : WAIT_CONSOLE;
}

static mp_obj_t poll_register(mp_obj_t self, mp_obj_t stream, mp_obj_t events) {
    poll_t *poll = self;
    if (poll->count == MOST_STREAMS || mp_obj_get_int(events) != POLLIN) {
        mp_raise_ValueError(MP_ERROR_TEXT("only POLLIN, on four streams at most"));
    }
    poll->streams[poll->count++] = stream;
    return mp_const_none;
}

static mp_obj_t poll_ipoll(mp_obj_t self, mp_obj_t timeout_ms) {
    poll_t *poll = self;
    int32_t sources = 0;
    for (int32_t i = 0; i < poll->count; i++) {
        sources |= source(poll->streams[i]);
    }
    poll->ready = rig_wait(sources, mp_obj_get_int(timeout_ms));
    return self;
}

static mp_obj_t poll_next(mp_obj_t self) {
    poll_t *poll = self;
    for (int32_t i = 0; i < poll->count; i++) {
        if (poll->ready & source(poll->streams[i])) {
            poll->ready ^= source(poll->streams[i]);
            poll->result->items[0] = poll->streams[i];
            return poll->result;
        }
    }
    return MP_OBJ_STOP_ITERATION;
}

static MP_DEFINE_CONST_FUN_OBJ_3(register_object, poll_register);
static MP_DEFINE_CONST_FUN_OBJ_2(ipoll_object, poll_ipoll);
static const mp_rom_map_elem_t poll_members[] = {MEMBER(register, register_object),
                                                 MEMBER(ipoll, ipoll_object)};
static MP_DEFINE_CONST_DICT(poll_dict, poll_members);
static MP_DEFINE_CONST_OBJ_TYPE(poll_type, MP_QSTR_poll, MP_TYPE_FLAG_ITER_IS_ITERNEXT, iter,
                                poll_next, locals_dict, &poll_dict);

static mp_obj_t new_poll(void) {
    poll_t *poll = mp_obj_malloc(poll_t, &poll_type);
    poll->result = mp_obj_new_tuple(2, (mp_obj_t[]){mp_const_none, MP_OBJ_NEW_SMALL_INT(POLLIN)});
    poll->count = poll->ready = 0;
    return poll;
}

static MP_DEFINE_CONST_FUN_OBJ_0(poll_object, new_poll);
static const mp_rom_map_elem_t select_members[] = {MEMBER(poll, poll_object),
                                                   CONSTANT(POLLIN, POLLIN)};
static MP_DEFINE_CONST_DICT(select_dict, select_members);
const mp_obj_module_t select_module = {{&mp_type_module}, (mp_obj_dict_t *)&select_dict};
MP_REGISTER_MODULE(MP_QSTR_select, select_module);
