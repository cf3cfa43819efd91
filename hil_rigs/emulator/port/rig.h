/* The board's peripherals are modelled by the rig, in hil_rigs/emulator/. Each access is a call
 * to the method of that name. The rig answers when its time has caught up with the instructions
 * run so far, which keeps the two in lockstep. */
#ifndef RIG_H
#define RIG_H
#include "py/runtime.h"

/* What `rig_wait` waits for. UART n is bit n. */
enum { WAIT_CONSOLE = 1 };

void rig_start(void);
void rig_heartbeat(void);
NORETURN void rig_hang(void);

/* Sends `out`, puts the bytes of the answer in `in`, and returns the answer's number. */
int32_t rig_exchange(const char *name, int32_t a, int32_t b, const void *out, size_t out_bytes,
                     void *in);

static inline int32_t rig_call(const char *name, int32_t a, int32_t b) {
    return rig_exchange(name, a, b, NULL, 0, NULL);
}

/* Sleeps until a source is ready, and returns those that are; or 0 after a time-out, if >= 0. */
int32_t rig_wait(int32_t sources, int32_t timeout_ms);

/* Returns the former state. Masked interrupts wait, but the heartbeat goes on. */
bool rig_mask_interrupts(bool masked);
void rig_collect(void);

void can_interrupt(void);
void console_interrupt(void);
void timer_interrupt(void);
bool console_has_input(void);
int32_t uart_wait_source(mp_obj_t uart);

#define CONSTANT(name, value) {MP_ROM_QSTR(MP_QSTR_##name), MP_ROM_INT(value)}
#define MEMBER(name, object) {MP_ROM_QSTR(MP_QSTR_##name), MP_ROM_PTR(&object)}

#endif
