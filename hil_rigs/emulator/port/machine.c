/* As much of the module machine as hal/board uses, with the stock arguments and meanings. */
#include "py/stream.h"
#include "rig.h"

enum { IN = 0, OUT = 1, PULL_DOWN = 2, ONE_SHOT = 1, PINS = 128 };
enum { PWRON_RESET = 1, HARD_RESET = 2, WDT_RESET = 3 };

typedef struct {
    mp_obj_base_t base;
    int32_t id;
} device_t;

static int32_t id(mp_obj_t self) { return ((device_t *)self)->id; }

static mp_obj_t new_device(const mp_obj_type_t *type, int32_t number) {
    device_t *self = mp_obj_malloc(device_t, type);
    self->id = number;
    return self;
}

#define PARSE_NEW(allowed)                                                                     \
    mp_arg_val_t given[MP_ARRAY_SIZE(allowed)];                                                \
    mp_arg_parse_all_kw_array(count, keywords, args, MP_ARRAY_SIZE(allowed), allowed, given)
#define CONSTRUCTOR(name)                                                                      \
    static mp_obj_t name(const mp_obj_type_t *type, size_t count, size_t keywords,             \
                         const mp_obj_t *args)

CONSTRUCTOR(pin_new) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_id, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_mode, MP_ARG_INT, {.u_int = IN}},
        {MP_QSTR_pull, MP_ARG_OBJ, {.u_rom_obj = MP_ROM_NONE}},
        {MP_QSTR_value, MP_ARG_KW_ONLY | MP_ARG_INT},
    };
    PARSE_NEW(allowed);
    if (given[1].u_int == OUT) {
        rig_call("pin_write", given[0].u_int, given[3].u_int);
    }
    static device_t pins[PINS]; /* A stock port's take no heap either. */
    pins[given[0].u_int % PINS] = (device_t){{type}, given[0].u_int};
    return &pins[given[0].u_int % PINS];
}

static mp_obj_t pin_call(mp_obj_t self, size_t count, size_t keywords, const mp_obj_t *args) {
    if (count == 0) {
        return MP_OBJ_NEW_SMALL_INT(rig_call("pin_read", id(self), 0));
    }
    rig_call("pin_write", id(self), mp_obj_is_true(args[0]));
    return mp_const_none;
}

static const mp_rom_map_elem_t pin_members[] = {CONSTANT(IN, IN), CONSTANT(OUT, OUT),
                                                CONSTANT(PULL_DOWN, PULL_DOWN)};
static MP_DEFINE_CONST_DICT(pin_dict, pin_members);
static MP_DEFINE_CONST_OBJ_TYPE(pin_type, MP_QSTR_Pin, MP_TYPE_FLAG_NONE, make_new, pin_new, call,
                                pin_call, locals_dict, &pin_dict);

CONSTRUCTOR(uart_new) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_id, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_baudrate, MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_rxbuf, MP_ARG_KW_ONLY | MP_ARG_INT, {.u_int = 64}},
    };
    PARSE_NEW(allowed);
    /* The rig holds the bytes, but a stock port takes this much heap for them. */
    device_t *self = m_malloc(sizeof(device_t) + given[2].u_int);
    *self = (device_t){{type}, given[0].u_int};
    if (rig_call("uart_open", self->id, given[2].u_int) < 0) {
        mp_raise_ValueError(MP_ERROR_TEXT("no such UART"));
    }
    return self;
}

static mp_obj_t uart_any(mp_obj_t self) {
    return MP_OBJ_NEW_SMALL_INT(rig_call("uart_any", id(self), 0));
}

static mp_uint_t uart_read(mp_obj_t self, void *data, mp_uint_t bytes, int *error) {
    const int32_t count = rig_exchange("uart_read", id(self), bytes, NULL, 0, data);
    *error = count ? 0 : MP_EAGAIN;
    return count ? (mp_uint_t)count : MP_STREAM_ERROR;
}

static mp_uint_t uart_write(mp_obj_t self, const void *data, mp_uint_t bytes, int *error) {
    rig_exchange("uart_write", id(self), 0, data, bytes, NULL);
    while (rig_call("uart_drain", id(self), 0) < 0) { /* A pyboard's write waits for the line. */
    }
    return bytes;
}

static MP_DEFINE_CONST_FUN_OBJ_1(uart_any_object, uart_any);
static const mp_rom_map_elem_t uart_members[] = {MEMBER(any, uart_any_object),
                                                 MEMBER(readinto, mp_stream_readinto_obj),
                                                 MEMBER(write, mp_stream_write_obj)};
static MP_DEFINE_CONST_DICT(uart_dict, uart_members);
static const mp_stream_p_t uart_stream = {.read = uart_read, .write = uart_write};
static MP_DEFINE_CONST_OBJ_TYPE(uart_type, MP_QSTR_UART, MP_TYPE_FLAG_NONE, make_new, uart_new,
                                protocol, &uart_stream, locals_dict, &uart_dict);

int32_t uart_wait_source(mp_obj_t uart) {
    return mp_obj_is_type(uart, &uart_type) ? 1 << id(uart) : 0;
}

/* One timer. Its callback is scheduled, not run in the interrupt: the weaker of the two kinds. */
MP_REGISTER_ROOT_POINTER(mp_obj_t timer_callback);

CONSTRUCTOR(timer_new) { return new_device(type, 0); }

static mp_obj_t timer_init(size_t count, const mp_obj_t *args, mp_map_t *keywords) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_mode, MP_ARG_KW_ONLY | MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_period, MP_ARG_KW_ONLY | MP_ARG_REQUIRED | MP_ARG_INT},
        {MP_QSTR_callback, MP_ARG_KW_ONLY | MP_ARG_REQUIRED | MP_ARG_OBJ},
    };
    mp_arg_val_t given[MP_ARRAY_SIZE(allowed)];
    mp_arg_parse_all(count - 1, args + 1, keywords, MP_ARRAY_SIZE(allowed), allowed, given);
    if (given[0].u_int != ONE_SHOT || given[1].u_int <= 0) {
        mp_raise_ValueError(MP_ERROR_TEXT("only one shot, after 1 ms or more"));
    }
    MP_STATE_PORT(timer_callback) = given[2].u_obj;
    rig_call("timer_start", given[1].u_int, 0);
    return mp_const_none;
}

void timer_interrupt(void) {
    if (MP_STATE_PORT(timer_callback) != mp_const_none) {
        mp_sched_schedule(MP_STATE_PORT(timer_callback), mp_const_none);
    }
}

static MP_DEFINE_CONST_FUN_OBJ_KW(timer_init_object, 1, timer_init);
static const mp_rom_map_elem_t timer_members[] = {MEMBER(init, timer_init_object),
                                                  CONSTANT(ONE_SHOT, ONE_SHOT)};
static MP_DEFINE_CONST_DICT(timer_dict, timer_members);
static MP_DEFINE_CONST_OBJ_TYPE(timer_type, MP_QSTR_Timer, MP_TYPE_FLAG_NONE, make_new, timer_new,
                                locals_dict, &timer_dict);

CONSTRUCTOR(wdt_new) {
    static const mp_arg_t allowed[] = {
        {MP_QSTR_timeout, MP_ARG_KW_ONLY | MP_ARG_REQUIRED | MP_ARG_INT}};
    PARSE_NEW(allowed);
    rig_call("watchdog_start", given[0].u_int, 0);
    return new_device(type, 0);
}

static mp_obj_t wdt_feed(mp_obj_t self) {
    rig_call("watchdog_feed", 0, 0);
    return mp_const_none;
}

static MP_DEFINE_CONST_FUN_OBJ_1(wdt_feed_object, wdt_feed);
static const mp_rom_map_elem_t wdt_members[] = {MEMBER(feed, wdt_feed_object)};
static MP_DEFINE_CONST_DICT(wdt_dict, wdt_members);
static MP_DEFINE_CONST_OBJ_TYPE(wdt_type, MP_QSTR_WDT, MP_TYPE_FLAG_NONE, make_new, wdt_new,
                                locals_dict, &wdt_dict);

static mp_obj_t mem32_subscript(mp_obj_t self, mp_obj_t address, mp_obj_t value) {
    volatile uint32_t *word = (uint32_t *)mp_obj_get_int_truncated(address);
    if (value == MP_OBJ_SENTINEL) {
        return mp_obj_new_int(*word);
    }
    *word = mp_obj_get_int_truncated(value);
    return mp_const_none;
}

static MP_DEFINE_CONST_OBJ_TYPE(mem32_type, MP_QSTR_mem, MP_TYPE_FLAG_NONE, subscr,
                                mem32_subscript);
static const mp_obj_base_t mem32_object = {&mem32_type};

static mp_obj_t reset(void) {
    rig_call("reset", 0, 0);
    rig_hang();
}

static mp_obj_t reset_cause(void) { return MP_OBJ_NEW_SMALL_INT(rig_call("reset_cause", 0, 0)); }
static mp_obj_t disable_irq(void) { return mp_obj_new_bool(rig_mask_interrupts(true)); }

static mp_obj_t enable_irq(mp_obj_t state) {
    rig_mask_interrupts(mp_obj_is_true(state));
    return mp_const_none;
}

static mp_obj_t unique_id(void) {
    uint8_t number[8];
    return mp_obj_new_bytes(number, rig_exchange("unique_id", 0, 0, NULL, 0, number));
}

static MP_DEFINE_CONST_FUN_OBJ_0(reset_object, reset);
static MP_DEFINE_CONST_FUN_OBJ_0(reset_cause_object, reset_cause);
static MP_DEFINE_CONST_FUN_OBJ_0(disable_irq_object, disable_irq);
static MP_DEFINE_CONST_FUN_OBJ_1(enable_irq_object, enable_irq);
static MP_DEFINE_CONST_FUN_OBJ_0(unique_id_object, unique_id);

static const mp_rom_map_elem_t machine_members[] = {
    MEMBER(Pin, pin_type),
    MEMBER(UART, uart_type),
    MEMBER(Timer, timer_type),
    MEMBER(WDT, wdt_type),
    MEMBER(mem32, mem32_object),
    MEMBER(reset, reset_object),
    MEMBER(reset_cause, reset_cause_object),
    MEMBER(disable_irq, disable_irq_object),
    MEMBER(enable_irq, enable_irq_object),
    MEMBER(unique_id, unique_id_object),
    CONSTANT(PWRON_RESET, PWRON_RESET),
    CONSTANT(HARD_RESET, HARD_RESET),
    CONSTANT(WDT_RESET, WDT_RESET),
};
static MP_DEFINE_CONST_DICT(machine_dict, machine_members);
const mp_obj_module_t machine_module = {{&mp_type_module}, (mp_obj_dict_t *)&machine_dict};
MP_REGISTER_MODULE(MP_QSTR_machine, machine_module);
