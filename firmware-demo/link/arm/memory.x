/* The STM32F405. The checks need more flash than the scanner, whose budget `cargo xtask firmware` watches. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 1M
  RAM   : ORIGIN = 0x20000000, LENGTH = 128K
}
