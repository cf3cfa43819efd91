# MicroPython for QEMU's mps2-an386. hil_rigs/emulator/build.py runs this, giving SOURCE.
CROSS_COMPILE = arm-none-eabi-
include $(SOURCE)/py/mkenv.mk
include $(TOP)/py/py.mk

OWN_C = $(wildcard *.c)
SHARED_C = shared/readline/readline.c $(addprefix shared/runtime/, \
	gchelper_generic.c interrupt_char.c pyexec.c stdout_helpers.c sys_stdio_mphal.c)
SRC_QSTR += $(OWN_C) $(SHARED_C)
OWN_O = $(addprefix $(BUILD)/, $(OWN_C:.c=.o))
OBJ = $(PY_O) $(OWN_O) $(addprefix $(BUILD)/, $(SHARED_C:.c=.o))

# The processor and the optimisation of the stock pyboard build
CFLAGS += -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard -Os -DNDEBUG
CFLAGS += -std=gnu99 -Wall -Werror -ffunction-sections -fdata-sections -I. -I$(TOP) -I$(BUILD)

all: $(BUILD)/board.elf

$(BUILD)/board.elf: $(OBJ) memory.ld
	$(CC) $(CFLAGS) -nostartfiles --specs=nosys.specs -Tmemory.ld -Wl,--gc-sections \
		-o $@ $(OBJ) -lm

include $(TOP)/py/mkrules.mk
