/* The module _sensors: a circular DMA from two ADC channels, a counter, and backup memory. */
#include "rig.h"

MP_REGISTER_ROOT_POINTER(uint32_t *sample_ring);

enum { BACKUP_BYTES = 4096 }; /* as on the STM32F405, with a cell fitted */

static int32_t ring_pairs, next_pair;

static mp_obj_t start_sampling(mp_obj_t ring) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(ring, &buffer, MP_BUFFER_WRITE);
    MP_STATE_PORT(sample_ring) = buffer.buf;
    ring_pairs = buffer.len / sizeof(uint32_t);
    next_pair = 0;
    rig_call("adc_start", 0, 0);
    return mp_const_none;
}

/* The ring is filled when it is looked at. Like a DMA, that overwrites what has not been read. */
static mp_obj_t sample_position(void) {
    for (;;) {
        const int32_t room = ring_pairs - next_pair;
        const int32_t pairs =
            rig_exchange("adc_read", room, 0, NULL, 0, MP_STATE_PORT(sample_ring) + next_pair);
        if (pairs < room) {
            return MP_OBJ_NEW_SMALL_INT(pairs < 0 ? -1 : (next_pair += pairs));
        }
        next_pair = 0;
    }
}

static mp_obj_t pulses(void) { return MP_OBJ_NEW_SMALL_INT(rig_call("pulses", 0, 0)); }

static mp_obj_t backup_memory(void) {
    extern uint8_t backup_start[];
    return mp_obj_new_bytearray_by_ref(BACKUP_BYTES, backup_start);
}

static MP_DEFINE_CONST_FUN_OBJ_0(backup_memory_object, backup_memory);
static MP_DEFINE_CONST_FUN_OBJ_1(start_sampling_object, start_sampling);
static MP_DEFINE_CONST_FUN_OBJ_0(sample_position_object, sample_position);
static MP_DEFINE_CONST_FUN_OBJ_0(pulses_object, pulses);

static const mp_rom_map_elem_t sensors_members[] = {
    MEMBER(start_sampling, start_sampling_object),
    MEMBER(sample_position, sample_position_object),
    MEMBER(backup_memory, backup_memory_object),
    MEMBER(pulses, pulses_object),
};
static MP_DEFINE_CONST_DICT(sensors_dict, sensors_members);
const mp_obj_module_t sensors_module = {{&mp_type_module}, (mp_obj_dict_t *)&sensors_dict};
MP_REGISTER_MODULE(MP_QSTR__sensors, sensors_module);
