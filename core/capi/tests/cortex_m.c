// The least start-up code that runs main on a Cortex-M4F, and makes its result QEMU's exit code.

#include "scanspline.h"

extern char stack_top[], bss_start[], bss_end[];
int main(void);

static void leave(int code) {
    // Semihosting's SYS_EXIT_EXTENDED, with the reason ADP_Stopped_ApplicationExit.
    uint32_t block[2] = {0x20026, (uint32_t)code};
    register uint32_t operation __asm__("r0") = 0x20;
    register uint32_t *argument __asm__("r1") = block;
    __asm__ volatile("bkpt 0xab" : "+r"(operation) : "r"(argument) : "memory");
    for (;;) {}
}

void scanspline_fault(void) { leave(255); }

static void reset(void) {
    // CPACR: full access to the floating-point unit.
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20;
    __asm__ volatile("dsb\n isb");
    for (volatile char *byte = bss_start; byte < bss_end; byte++) *byte = 0;
    leave(main());
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, scanspline_fault, scanspline_fault};
