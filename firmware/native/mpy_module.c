/* The C core as a MicroPython native module. Every span is checked against its buffer. */
#include "py/dynruntime.h"

#include "py/bc0.h"

#include "codes.h"
#include "frame.h"
#include "link.h"
#include "links.h"

#define INT(index) ((int32_t)integer(args[index]))
#define QSTR_OF(name) ((qstr)(name) >> 3) /* as objects are laid out on every supported port */
#define SIZE(index) within(args[index], 0, MOST)
#define FUNCTION(name, arguments)                                                                \
    static mp_obj_t name##_call(size_t count, const mp_obj_t *args);                             \
    static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(name##_object, arguments, arguments, name##_call); \
    static mp_obj_t name##_call(size_t count __attribute__((unused)), const mp_obj_t *args)

enum { READ = MP_BUFFER_READ, WRITE = MP_BUFFER_WRITE };
/* Far above any buffer's size, and low enough that no sum or product below can overflow. */
enum { MOST = 1 << 27 };
enum { LONGEST_FUNCTION = 4096 };

static mp_int_t integer(mp_obj_t number) {
    return mp_obj_is_small_int(number) ? MP_OBJ_SMALL_INT_VALUE(number) : mp_obj_get_int(number);
}

static int32_t within(mp_obj_t number, int32_t lowest, int32_t highest) {
    const mp_int_t value = integer(number);
    if (value < lowest || value > highest) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return (int32_t)value;
}

static void *span(mp_obj_t buffer, int access, int32_t bytes) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, access);
    if ((size_t)bytes > info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

static vr_link *whole_link(mp_obj_t buffer) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, WRITE);
    if (info.len < sizeof(vr_link) || (size_t)((vr_link *)info.buf)->size_bytes != info.len) {
        mp_raise_ValueError(MP_ERROR_TEXT("outside the buffer"));
    }
    return info.buf;
}

FUNCTION(pointer, 1) { return args[0]; }

static const uint8_t *after_number(const uint8_t *at) {
    while (*at++ & 0x80) {
    }
    return at;
}

/* Bytecode does not hold its length. It ends at the first way out that no jump leads past. */
static int32_t bytecode_length(const uint8_t *start) {
    const uint8_t *at = after_number(start), *furthest = start;
    MP_BC_PRELUDE_SIZE_DECODE(at);
    at += n_info + n_cell;
    while (at - start < LONGEST_FUNCTION) {
        const uint8_t opcode = *at++;
        if (MP_BC_FORMAT(opcode) == MP_BC_FORMAT_OFFSET) {
            const int is_signed = opcode <= MP_BC_POP_JUMP_IF_FALSE, is_long = *at & 0x80;
            const int32_t offset = is_long ? (at[0] & 0x7F) | at[1] << 7 : at[0];
            at += is_long ? 2 : 1;
            const uint8_t *target = at + offset - (is_signed ? (is_long ? 0x4000 : 0x40) : 0);
            furthest = target > furthest ? target : furthest;
        } else if (MP_BC_FORMAT(opcode) != MP_BC_FORMAT_BYTE) {
            at = after_number(at);
        }
        at += (opcode & MP_BC_MASK_EXTRA_BYTE) == 0;
        const int is_exit = opcode >= MP_BC_RETURN_VALUE && opcode <= MP_BC_RAISE_FROM;
        if ((is_exit || opcode == MP_BC_JUMP) && at > furthest) {
            break;
        }
    }
    return (int32_t)(at - start);
}

/* The caller has made sure that it is a function written in Python. */
FUNCTION(code_crc, 2) {
    const uint8_t *bytecode = ((const mp_obj_fun_bc_t *)MP_OBJ_TO_PTR(args[0]))->bytecode;
    return MP_OBJ_NEW_SMALL_INT(vr_crc24(bytecode, bytecode_length(bytecode), INT(1)));
}

FUNCTION(copy, 5) {
    const int32_t to_at = SIZE(1), from_at = SIZE(3), length = SIZE(4);
    vr_copy(span(args[0], WRITE, to_at + length), to_at, span(args[2], READ, from_at + length),
            from_at, length);
    return mp_const_none;
}

FUNCTION(crc24, 3) {
    const int32_t length = SIZE(1);
    return MP_OBJ_NEW_SMALL_INT(vr_crc24(span(args[0], READ, length), length, INT(2)));
}

FUNCTION(crc32, 2) {
    const int32_t length = SIZE(1);
    return mp_obj_new_int_from_uint(vr_crc32(span(args[0], READ, length), length));
}

FUNCTION(deframe, 6) {
    const int32_t length = SIZE(2), capacity = SIZE(4);
    return MP_OBJ_NEW_SMALL_INT(vr_deframe(span(args[0], WRITE, sizeof(vr_deframer)),
                                           span(args[1], READ, length), length,
                                           span(args[3], WRITE, capacity + 3), capacity, INT(5)));
}

/* As in digest.py. */
FUNCTION(digest, 3) {
    size_t parts, lists, buffers, names;
    mp_obj_t *part, *list, *buffer, *name;
    mp_obj_get_array(args[0], &parts, &part);
    mp_obj_get_array(args[1], &lists, &list);
    mp_obj_get_array(args[2], &buffers, &buffer);
    int32_t crc = 0xFFFFFF;
    for (size_t i = 0; i < buffers; i++) {
        mp_buffer_info_t info;
        mp_get_buffer_raise(buffer[i], &info, READ);
        crc = vr_crc24(info.buf, (int32_t)info.len, crc);
    }
    for (size_t i = 0; i < parts && i < lists; i++) {
        mp_obj_get_array(list[i], &names, &name);
        for (size_t j = 0; j < names; j++) {
            if (!mp_obj_is_qstr(name[j])) {
                mp_raise_TypeError(MP_ERROR_TEXT("not a name"));
            }
            const int32_t value = (int32_t)integer(mp_load_attr(part[i], QSTR_OF(name[j])));
            crc = vr_crc24(&value, sizeof value, crc);
        }
    }
    return MP_OBJ_NEW_SMALL_INT(crc);
}

FUNCTION(equal, 5) {
    const int32_t a_at = SIZE(1), b_at = SIZE(3), length = SIZE(4);
    return MP_OBJ_NEW_SMALL_INT(vr_equal(span(args[0], READ, a_at + length), a_at,
                                         span(args[2], READ, b_at + length), b_at, length));
}

FUNCTION(frame, 5) {
    const int32_t length = SIZE(3);
    return MP_OBJ_NEW_SMALL_INT(vr_frame(span(args[0], WRITE, 2 * length + 12), INT(1),
                                         span(args[2], READ, length), length, INT(4)));
}

FUNCTION(get_bits, 3) {
    const int32_t start = SIZE(1), width = within(args[2], 1, 30);
    return MP_OBJ_NEW_SMALL_INT(
        vr_get_bits(span(args[0], READ, (start + width + 7) >> 3), start, width));
}

FUNCTION(link_send, 1) {
    vr_link_send(span(args[0], WRITE, sizeof(vr_link)));
    return mp_const_none;
}

FUNCTION(link_write, 6) {
    const vr_link *link = whole_link(args[0]);
    void *telegram = span(args[5], WRITE, link->send_bytes < 3 ? 8 : link->send_bytes + 5);
    return MP_OBJ_NEW_SMALL_INT(vr_link_write(link, INT(1), INT(2), INT(3), INT(4), telegram));
}

FUNCTION(links_begin_cycle, 3) {
    const int32_t size = within(args[1], sizeof(vr_links), MOST);
    vr_links_begin_cycle(span(args[0], WRITE, size), size, INT(2));
    return mp_const_none;
}

FUNCTION(links_expire, 3) {
    const int32_t size = within(args[1], sizeof(vr_links), MOST);
    vr_links_expire(span(args[0], WRITE, size), size, INT(2));
    return mp_const_none;
}

FUNCTION(links_open_mail, 8) {
    const int32_t size = within(args[1], sizeof(vr_links), MOST), end = SIZE(7);
    vr_links_open_mail(span(args[0], WRITE, size), size, INT(2), INT(3), INT(4),
                       span(args[5], READ, end), SIZE(6), end);
    return mp_const_none;
}

FUNCTION(links_post, 6) {
    const int32_t at = SIZE(1), start = SIZE(4), length = SIZE(5);
    return MP_OBJ_NEW_SMALL_INT(vr_links_post(span(args[0], WRITE, at + 6 + length), at, INT(2),
                                              span(args[3], READ, start + length), start, length));
}

FUNCTION(put_bits, 4) {
    const int32_t start = SIZE(1), width = within(args[2], 1, 30);
    vr_put_bits(span(args[0], WRITE, (start + width + 7) >> 3), start, width, INT(3));
    return mp_const_none;
}

FUNCTION(root, 1) { return MP_OBJ_NEW_SMALL_INT(vr_root(INT(0))); }

FUNCTION(safety_code, 7) {
    const int32_t at = SIZE(1), length = SIZE(2);
    return MP_OBJ_NEW_SMALL_INT(vr_safety_code(span(args[0], READ, at + length), at, length,
                                               INT(3), INT(4), INT(5), INT(6)));
}

mp_obj_t vr_module_init(mp_obj_fun_bc_t *self) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_pointer, MP_OBJ_FROM_PTR(&pointer_object));
    mp_store_global(MP_QSTR_vr_code_crc, MP_OBJ_FROM_PTR(&code_crc_object));
    mp_store_global(MP_QSTR_vr_copy, MP_OBJ_FROM_PTR(&copy_object));
    mp_store_global(MP_QSTR_vr_crc24, MP_OBJ_FROM_PTR(&crc24_object));
    mp_store_global(MP_QSTR_vr_crc32, MP_OBJ_FROM_PTR(&crc32_object));
    mp_store_global(MP_QSTR_vr_deframe, MP_OBJ_FROM_PTR(&deframe_object));
    mp_store_global(MP_QSTR_vr_digest, MP_OBJ_FROM_PTR(&digest_object));
    mp_store_global(MP_QSTR_vr_equal, MP_OBJ_FROM_PTR(&equal_object));
    mp_store_global(MP_QSTR_vr_frame, MP_OBJ_FROM_PTR(&frame_object));
    mp_store_global(MP_QSTR_vr_get_bits, MP_OBJ_FROM_PTR(&get_bits_object));
    mp_store_global(MP_QSTR_vr_link_send, MP_OBJ_FROM_PTR(&link_send_object));
    mp_store_global(MP_QSTR_vr_link_write, MP_OBJ_FROM_PTR(&link_write_object));
    mp_store_global(MP_QSTR_vr_links_begin_cycle, MP_OBJ_FROM_PTR(&links_begin_cycle_object));
    mp_store_global(MP_QSTR_vr_links_expire, MP_OBJ_FROM_PTR(&links_expire_object));
    mp_store_global(MP_QSTR_vr_links_open_mail, MP_OBJ_FROM_PTR(&links_open_mail_object));
    mp_store_global(MP_QSTR_vr_links_post, MP_OBJ_FROM_PTR(&links_post_object));
    mp_store_global(MP_QSTR_vr_put_bits, MP_OBJ_FROM_PTR(&put_bits_object));
    mp_store_global(MP_QSTR_vr_root, MP_OBJ_FROM_PTR(&root_object));
    mp_store_global(MP_QSTR_vr_safety_code, MP_OBJ_FROM_PTR(&safety_code_object));
    MP_DYNRUNTIME_INIT_EXIT
}
