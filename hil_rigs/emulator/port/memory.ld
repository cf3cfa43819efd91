/* QEMU loads these sections afresh at every reset, and leaves the rest of RAM as it was. */
ENTRY(reset_handler)
SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text* .rodata*) }
    .ARM.exidx : { *(.ARM.exidx*) }
    .data 0x20000000 : { *(.data* .bss* COMMON) end = .; }
    heap_start = 0x20100000;
    retained_word = 0x20300000;
    backup_start = 0x20300010;
    stack_top = 0x20400000;
}
