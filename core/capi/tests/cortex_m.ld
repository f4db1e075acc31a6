MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = DEFINED(flash_size) ? flash_size : 128K
  RAM   : ORIGIN = 0x20000000, LENGTH = 128K
}

stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > FLASH
  .data : { *(.data .data.*) } > RAM
  .bss : { bss_start = .; *(.bss .bss.* COMMON) bss_end = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
}

ASSERT(SIZEOF(.data) == 0, "the start-up code copies no initialised data")
