/* Linked first: on a Cortex-M0, the loader's jump to mpy_init reaches only 2 KiB. */
#include "py/dynruntime.h"

mp_obj_t vr_module_init(mp_obj_fun_bc_t *self);

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args) {
    (void)n_args, (void)n_kw, (void)args;
    return vr_module_init(self);
}
