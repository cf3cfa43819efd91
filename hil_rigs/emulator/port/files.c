/* The modules os and hashlib, open() and import, on the rig's model of the flash memory. */
#include <string.h>

#include "py/builtin.h"
#include "py/lexer.h"
#include "py/mperrno.h"
#include "py/stream.h"
#include "rig.h"

enum { IS_FOLDER = 0x4000, IS_FILE = 0x8000, LONGEST_NAME = 256 };

static int32_t checked(int32_t result) {
    if (result < 0) {
        mp_raise_OSError(-result);
    }
    return result;
}

static int32_t on_path(const char *call, const char *path, int32_t number, void *in) {
    return rig_exchange(call, number, 0, path, strlen(path), in);
}

static mp_obj_t change(const char *call, mp_obj_t path) {
    checked(on_path(call, mp_obj_str_get_str(path), 0, NULL));
    return mp_const_none;
}

typedef struct {
    mp_obj_base_t base;
    int32_t handle;
} handle_t;

static mp_obj_t new_handle(const mp_obj_type_t *type, int32_t number) {
    handle_t *self = mp_obj_malloc(handle_t, type);
    self->handle = checked(number);
    return self;
}

static int32_t handle(mp_obj_t self) { return ((handle_t *)self)->handle; }

static mp_uint_t file_read(mp_obj_t self, void *data, mp_uint_t bytes, int *error) {
    return checked(rig_exchange("file_read", handle(self), bytes, NULL, 0, data));
}

static mp_uint_t file_write(mp_obj_t self, const void *data, mp_uint_t bytes, int *error) {
    return checked(rig_exchange("file_write", handle(self), 0, data, bytes, NULL));
}

static mp_uint_t file_ioctl(mp_obj_t self, mp_uint_t request, uintptr_t argument, int *error) {
    if (request == MP_STREAM_CLOSE) {
        return rig_call("file_close", handle(self), 0);
    }
    *error = MP_EINVAL;
    return MP_STREAM_ERROR;
}

static const mp_rom_map_elem_t file_members[] = {
    MEMBER(read, mp_stream_read_obj),
    MEMBER(readinto, mp_stream_readinto_obj),
    MEMBER(readline, mp_stream_unbuffered_readline_obj),
    MEMBER(write, mp_stream_write_obj),
    MEMBER(close, mp_stream_close_obj),
    MEMBER(__enter__, mp_identity_obj),
    MEMBER(__exit__, mp_stream___exit___obj),
};
static MP_DEFINE_CONST_DICT(file_dict, file_members);
static const mp_stream_p_t binary_stream = {file_read, file_write, file_ioctl, .is_text = false};
static const mp_stream_p_t text_stream = {file_read, file_write, file_ioctl, .is_text = true};
static MP_DEFINE_CONST_OBJ_TYPE(binary_type, MP_QSTR_FileIO, MP_TYPE_FLAG_ITER_IS_STREAM, protocol,
                                &binary_stream, locals_dict, &file_dict);
static MP_DEFINE_CONST_OBJ_TYPE(text_type, MP_QSTR_TextIOWrapper, MP_TYPE_FLAG_ITER_IS_STREAM,
                                protocol, &text_stream, locals_dict, &file_dict);

mp_obj_t mp_builtin_open(size_t count, const mp_obj_t *args, mp_map_t *keywords) {
    const char *mode = count > 1 ? mp_obj_str_get_str(args[1]) : "r";
    return new_handle(strchr(mode, 'b') ? &binary_type : &text_type,
                      on_path("file_open", mp_obj_str_get_str(args[0]), mode[0], NULL));
}
MP_DEFINE_CONST_FUN_OBJ_KW(mp_builtin_open_obj, 1, mp_builtin_open);

/* Reads a little at a time, as the stock reader does, so an import needs no more heap here. */
typedef struct {
    int32_t handle, at, length;
    uint8_t chunk[52];
} reader_t;

static mp_uint_t reader_next(void *data) {
    reader_t *reader = data;
    if (reader->at == reader->length) {
        reader->at = 0;
        reader->length = checked(
            rig_exchange("file_read", reader->handle, sizeof reader->chunk, NULL, 0, reader->chunk));
    }
    return reader->length ? reader->chunk[reader->at++] : MP_READER_EOF;
}

static void reader_close(void *data) {
    rig_call("file_close", ((reader_t *)data)->handle, 0);
    m_del_obj(reader_t, data);
}

void mp_reader_new_file(mp_reader_t *reader, qstr path) {
    reader_t *data = m_new0(reader_t, 1);
    data->handle = checked(on_path("file_open", qstr_str(path), 'r', NULL));
    *reader = (mp_reader_t){data, reader_next, reader_close};
}

mp_lexer_t *mp_lexer_new_from_file(qstr path) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, path);
    return mp_lexer_new(path, reader);
}

mp_import_stat_t mp_import_stat(const char *path) {
    const int32_t kind = on_path("file_kind", path, 0, NULL);
    return kind < 0 ? MP_IMPORT_STAT_NO_EXIST
                    : kind == IS_FOLDER ? MP_IMPORT_STAT_DIR : MP_IMPORT_STAT_FILE;
}

static mp_obj_t os_stat(mp_obj_t path) {
    mp_obj_t fields[10];
    for (size_t i = 0; i < MP_ARRAY_SIZE(fields); i++) {
        fields[i] = MP_OBJ_NEW_SMALL_INT(0);
    }
    const char *name = mp_obj_str_get_str(path);
    fields[0] = MP_OBJ_NEW_SMALL_INT(checked(on_path("file_kind", name, 0, NULL)));
    fields[6] = MP_OBJ_NEW_SMALL_INT(on_path("file_size", name, 0, NULL));
    return mp_obj_new_tuple(MP_ARRAY_SIZE(fields), fields);
}

static mp_obj_t os_ilistdir(size_t count, const mp_obj_t *args) {
    const char *path = count ? mp_obj_str_get_str(args[0]) : "";
    mp_obj_t entries = mp_obj_new_list(0, NULL);
    struct {
        int32_t kind, size;
        char name[LONGEST_NAME];
    } entry;
    for (int32_t length, n = 0; (length = checked(on_path("folder_entry", path, n, &entry))); n++) {
        mp_obj_t fields[] = {mp_obj_new_str(entry.name, length), MP_OBJ_NEW_SMALL_INT(entry.kind),
                             MP_OBJ_NEW_SMALL_INT(0), MP_OBJ_NEW_SMALL_INT(entry.size)};
        mp_obj_list_append(entries, mp_obj_new_tuple(MP_ARRAY_SIZE(fields), fields));
    }
    return mp_getiter(entries, NULL);
}

static mp_obj_t os_rename(mp_obj_t from, mp_obj_t to) {
    vstr_t both;
    vstr_init(&both, LONGEST_NAME);
    vstr_printf(&both, "%s\n%s", mp_obj_str_get_str(from), mp_obj_str_get_str(to));
    return change("file_rename", mp_obj_new_str_from_vstr(&both));
}

static mp_obj_t os_mkdir(mp_obj_t path) { return change("folder_make", path); }
static mp_obj_t os_remove(mp_obj_t path) { return change("file_remove", path); }
static mp_obj_t os_sync(void) { return mp_const_none; } /* The model has no cache. */

static MP_DEFINE_CONST_FUN_OBJ_1(stat_object, os_stat);
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(ilistdir_object, 0, 1, os_ilistdir);
static MP_DEFINE_CONST_FUN_OBJ_2(rename_object, os_rename);
static MP_DEFINE_CONST_FUN_OBJ_1(mkdir_object, os_mkdir);
static MP_DEFINE_CONST_FUN_OBJ_1(remove_object, os_remove);
static MP_DEFINE_CONST_FUN_OBJ_0(sync_object, os_sync);

static const mp_rom_map_elem_t os_members[] = {
    MEMBER(stat, stat_object),   MEMBER(ilistdir, ilistdir_object), MEMBER(rename, rename_object),
    MEMBER(mkdir, mkdir_object), MEMBER(remove, remove_object),     MEMBER(rmdir, remove_object),
    MEMBER(sync, sync_object),
};
static MP_DEFINE_CONST_DICT(os_dict, os_members);
const mp_obj_module_t os_module = {{&mp_type_module}, (mp_obj_dict_t *)&os_dict};
MP_REGISTER_MODULE(MP_QSTR_os, os_module);

static mp_obj_t sha256_update(mp_obj_t self, mp_obj_t data) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(data, &buffer, MP_BUFFER_READ);
    rig_exchange("hash_update", handle(self), 0, buffer.buf, buffer.len, NULL);
    return mp_const_none;
}

static mp_obj_t sha256_digest(mp_obj_t self) {
    uint8_t digest[32];
    checked(rig_exchange("hash_digest", handle(self), 0, NULL, 0, digest));
    return mp_obj_new_bytes(digest, sizeof digest);
}

static mp_obj_t sha256_new(const mp_obj_type_t *type, size_t count, size_t keywords,
                           const mp_obj_t *args) {
    mp_obj_t self = new_handle(type, rig_call("hash_begin", 0, 0));
    if (count) {
        sha256_update(self, args[0]);
    }
    return self;
}

static MP_DEFINE_CONST_FUN_OBJ_2(update_object, sha256_update);
static MP_DEFINE_CONST_FUN_OBJ_1(digest_object, sha256_digest);
static const mp_rom_map_elem_t sha256_members[] = {MEMBER(update, update_object),
                                                   MEMBER(digest, digest_object)};
static MP_DEFINE_CONST_DICT(sha256_dict, sha256_members);
static MP_DEFINE_CONST_OBJ_TYPE(sha256_type, MP_QSTR_sha256, MP_TYPE_FLAG_NONE, make_new,
                                sha256_new, locals_dict, &sha256_dict);

static const mp_rom_map_elem_t hashlib_members[] = {MEMBER(sha256, sha256_type)};
static MP_DEFINE_CONST_DICT(hashlib_dict, hashlib_members);
const mp_obj_module_t hashlib_module = {{&mp_type_module}, (mp_obj_dict_t *)&hashlib_dict};
MP_REGISTER_MODULE(MP_QSTR_hashlib, hashlib_module);
