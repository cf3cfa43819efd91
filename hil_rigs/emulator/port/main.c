/* Start-up and the REPL, in the order of a stock board: boot.py, main.py, then the prompt. */
#include "py/gc.h"
#include "py/mphal.h"
#include "py/ringbuf.h"
#include "py/stackctrl.h"
#include "py/stream.h"
#include "rig.h"
#include "shared/readline/readline.h"
#include "shared/runtime/pyexec.h"

#define SCB_CPACR (*(volatile uint32_t *)0xE000ED88)

enum { STACK_BYTES = 15 * 1024 }; /* what the pyboard allows */

extern char heap_start[], stack_top[];
extern uint32_t retained_word;

static uint8_t typed_bytes[1024];
static ringbuf_t typed = {typed_bytes, sizeof typed_bytes, 0, 0};

void console_interrupt(void) {
    uint8_t chunk[256];
    const int32_t count = rig_exchange("console_read", sizeof chunk, 0, NULL, 0, chunk);
    for (int32_t i = 0; i < count; i++) {
        if (chunk[i] == mp_interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            ringbuf_put(&typed, chunk[i]);
        }
    }
}

bool console_has_input(void) { return ringbuf_avail(&typed) != 0; }

int mp_hal_stdin_rx_chr(void) {
    while (!console_has_input()) {
        rig_wait(WAIT_CONSOLE, -1);
    }
    return ringbuf_get(&typed);
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    rig_exchange("console_write", 0, 0, text, length, NULL);
    return length;
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return flags & (MP_STREAM_POLL_WR | (console_has_input() ? MP_STREAM_POLL_RD : 0));
}

void gc_collect(void) { rig_collect(); }

void nlr_jump_fail(void *exception) { rig_hang(); }

static void run_until_soft_reset(void) {
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
        pyexec_file_if_exists("main.py");
    }
    while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl()
                                                      : pyexec_friendly_repl())) {
    }
    mp_hal_stdout_tx_str("MPY: soft reboot\r\n");
}

void reset_handler(void) {
    SCB_CPACR |= 0xF << 20; /* the floating-point unit */
    __asm volatile("dsb; isb");
    rig_start();
    if (rig_call("was_powered_off", 0, 0)) {
        retained_word = 0;
    }
    const int32_t heap_bytes = rig_call("heap_size", 0, 0);
    for (;;) {
        mp_stack_set_top(stack_top);
        mp_stack_set_limit(STACK_BYTES);
        gc_init(heap_start, heap_start + heap_bytes);
        MP_STATE_PORT(can_callback) = MP_STATE_PORT(timer_callback) = mp_const_none;
        mp_init();
        readline_init0();
        run_until_soft_reset();
        mp_deinit();
    }
}

/* As on a stock board, a fault or an interrupt with no handler stops the processor. */
__attribute__((section(".vectors"), used)) static void *const vectors[17] = {
    stack_top, reset_handler, [2 ... 14] = rig_hang, rig_heartbeat, rig_hang};
