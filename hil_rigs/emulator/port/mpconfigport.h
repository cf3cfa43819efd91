/* The interpreter's options follow the stock stm32 port, so that counts and heap are like it. */
#include <alloca.h>
#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES
#define MICROPY_OPT_COMPUTED_GOTO 1
#define MICROPY_ENABLE_GC 1
#define MICROPY_GC_STACK_ENTRY_TYPE uint16_t
#define MICROPY_ALLOC_PATH_MAX 128
#define MICROPY_EMIT_THUMB 1
#define MICROPY_PERSISTENT_CODE_LOAD 1
#define MICROPY_FLOAT_IMPL MICROPY_FLOAT_IMPL_FLOAT
#define MICROPY_LONGINT_IMPL MICROPY_LONGINT_IMPL_MPZ
#define MICROPY_USE_INTERNAL_ERRNO 1
#define MICROPY_SCHEDULER_DEPTH 8
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((mp_uint_t)(p) | 1))

/* The source package has no extmod/, so files.c stands in for the virtual file system. */
#define MICROPY_HAS_FILE_READER 1
#define MICROPY_PY_UCTYPES 0

#define MICROPY_HW_BOARD_NAME "vitalrail mps2-an386"
#define MICROPY_HW_MCU_NAME "Cortex-M4"
#define MICROPY_PY_SYS_PLATFORM "qemu"

#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX 0x7fffffff
typedef int mp_int_t;
typedef unsigned mp_uint_t;
typedef long mp_off_t;
