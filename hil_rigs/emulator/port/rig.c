/* Calls to the rig, by Arm semihosting over QEMU's standard input and output. */
#include "rig.h"

#include <string.h>

#include "py/compile.h"
#include "py/gc.h"
#include "shared/runtime/gchelper.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define NVIC_ISER REGISTER(0xE000E100)
#define NVIC_ISPR REGISTER(0xE000E200)
#define SCB_AIRCR REGISTER(0xE000ED0C)

enum { SYS_OPEN = 0x01, SYS_CLOSE = 0x02, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { OPEN_READ = 1, OPEN_APPEND = 9, APPLICATION_EXIT = 0x20026 };
enum { HEARTBEAT_TICKS = 1250 }; /* of 40 instructions each */

/* Mirrored, with the two structures, in processor.py. */
enum { RESET = 1, CONSOLE = 2, TIMER = 4, CAN = 8, STRAY = 16, MEASURE = 32, SCRIPT = 64 };

typedef struct {
    char name[16];
    int32_t a, b;
    uint32_t ticks, bytes;
} request_t;

typedef struct {
    int32_t value;
    uint32_t events, bytes;
} answer_t;

static uint32_t to_rig, from_rig, pending;
static bool masked;

static uint32_t semihost(uint32_t operation, const void *block) {
    register uint32_t r0 __asm("r0") = operation;
    register const void *r1 __asm("r1") = block;
    __asm volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t open_pipe(const char *path, uint32_t mode) {
    return semihost(SYS_OPEN, (uint32_t[]){(uint32_t)path, mode, strlen(path)});
}

static void transfer(uint32_t operation, uint32_t pipe, const void *data, uint32_t bytes) {
    for (uint32_t left = bytes; left != 0;) {
        const uint32_t before = left;
        left = semihost(operation, (uint32_t[]){pipe, (uint32_t)data + bytes - left, left});
        if (left >= before) {
            semihost(SYS_EXIT, (void *)APPLICATION_EXIT); /* The rig has gone. */
        }
    }
}

void rig_start(void) {
    from_rig = open_pipe("/dev/stdin", OPEN_READ);
    to_rig = open_pipe("/dev/stdout", OPEN_APPEND);
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    rig_call("boot", 0, 0);
    SYST_RVR = HEARTBEAT_TICKS - 1;
    SYST_CSR = 7; /* on, interrupting, from the processor's clock */
}

static NORETURN void reset(void) {
    semihost(SYS_CLOSE, &from_rig);
    semihost(SYS_CLOSE, &to_rig);
    SCB_AIRCR = 0x05FA0004;
    for (;;) {
    }
}

static bool take(uint32_t event) {
    return __atomic_fetch_and(&pending, ~event, __ATOMIC_SEQ_CST) & event;
}

static void serve_interrupts(void) {
    while ((pending & ~(MEASURE | SCRIPT)) && !__atomic_exchange_n(&masked, true, __ATOMIC_SEQ_CST)) {
        if (take(STRAY)) {
            NVIC_ISPR = NVIC_ISER = 1;
        }
        if (take(CAN)) {
            can_interrupt();
        }
        if (take(TIMER)) {
            timer_interrupt();
        }
        if (take(CONSOLE)) {
            console_interrupt();
        }
        masked = false;
    }
}

int32_t rig_exchange(const char *name, int32_t a, int32_t b, const void *out, size_t out_bytes,
                     void *in) {
    static request_t request;
    answer_t answer;
    __asm volatile("cpsid i" ::: "memory");
    strcpy(request.name, name);
    request.a = a;
    request.b = b;
    request.ticks = ~TIMER_VALUE;
    request.bytes = out_bytes;
    transfer(SYS_WRITE, to_rig, &request, sizeof request);
    transfer(SYS_WRITE, to_rig, out, out_bytes);
    transfer(SYS_READ, from_rig, &answer, sizeof answer);
    transfer(SYS_READ, from_rig, in, answer.bytes);
    if (answer.events & RESET) {
        reset();
    }
    pending |= answer.events;
    __asm volatile("cpsie i" ::: "memory");
    serve_interrupts();
    return answer.value;
}

/* Lets time pass, and interrupts arrive, during a long computation. */
void rig_heartbeat(void) { rig_call("heartbeat", 0, 0); }

void rig_hang(void) {
    masked = true;
    for (;;) {
        rig_call("hang", 0, 0);
    }
}

bool rig_mask_interrupts(bool mask) {
    const bool before = masked;
    masked = mask;
    serve_interrupts();
    return before;
}

static void count_heap(const char *name) {
    gc_info_t heap;
    rig_call("unmetered", 0, 0);
    gc_info(&heap);
    rig_call(name, heap.used, 0);
}

void rig_collect(void) {
    rig_call("collecting", 0, 0);
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
    rig_call("collected", 0, 0);
}

/* Plays the part of a debugger, so that faults need no hook in the firmware. */
static void run_script(void) {
    static char text[8192];
    const int32_t length = rig_exchange("script", sizeof text, 0, NULL, 0, text);
    const uint16_t heap_locks = MP_STATE_THREAD(gc_lock_depth);
    MP_STATE_THREAD(gc_lock_depth) = 0;
    mp_obj_dict_t *names = mp_obj_new_dict(0);
    mp_parse_compile_execute(mp_lexer_new_from_str_len(MP_QSTR_rig, text, length, 0),
                             MP_PARSE_FILE_INPUT, names, names);
    MP_STATE_THREAD(gc_lock_depth) = heap_locks;
}

int32_t rig_wait(int32_t sources, int32_t timeout_ms) {
    for (bool first = true;; first = false) {
        mp_handle_pending(true);
        if (take(MEASURE)) {
            count_heap("heap_taken");
            rig_collect();
            count_heap("heap_live");
        }
        if (take(SCRIPT)) {
            run_script();
        }
        if ((sources & WAIT_CONSOLE) && console_has_input()) {
            return WAIT_CONSOLE;
        }
        const int32_t ready = rig_call(first ? "wait" : "wait_on", sources, timeout_ms);
        if (ready >= 0) {
            return ready;
        }
    }
}
