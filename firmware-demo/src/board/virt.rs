//! QEMU's virt board with one RV32IMAFC core.

#![allow(unsafe_code)]

pub use riscv_rt::entry;

use crate::run::fail;

/// Nothing needs starting: the counter runs from reset.
pub fn start() {}

/// Instructions since reset, under `-icount shift=0`.
pub fn instructions() -> u64 {
    riscv::register::minstret::read64()
}

/// Runs exactly `2 * turns` instructions, to check [`instructions`] against.
pub fn spin(turns: u32) {
    // SAFETY: the loop touches only its own register.
    unsafe { core::arch::asm!("2: addi {0}, {0}, -1", "bnez {0}, 2b", inout(reg) turns => _, options(nomem, nostack)) }
}

/// The stack is not measured on this board.
pub fn stack() -> Option<(usize, usize)> {
    None
}

/// The 16550, polled.
#[derive(Clone, Copy)]
pub struct Uart(());

impl Uart {
    const DATA: *mut u8 = 0x1000_0000 as _;
    const STATUS: *mut u8 = 0x1000_0005 as _;
    const RECEIVED: u8 = 1;
    const READY_TO_SEND: u8 = 1 << 5;

    /// The port, which is on from reset.
    pub fn open() -> Self {
        Self(())
    }

    /// Waits for a byte.
    pub fn read(self) -> u8 {
        self.wait_for(Self::RECEIVED);
        // SAFETY: a register of this board, which nothing but `Uart` uses.
        unsafe { Self::DATA.read_volatile() }
    }

    /// Sends a byte.
    pub fn write(self, byte: u8) {
        self.wait_for(Self::READY_TO_SEND);
        // SAFETY: as in `read`.
        unsafe { Self::DATA.write_volatile(byte) }
    }

    fn wait_for(self, flag: u8) {
        // SAFETY: as in `read`.
        while unsafe { Self::STATUS.read_volatile() } & flag == 0 {}
    }
}

// SAFETY: this is the name and signature under which riscv-rt calls the handler of all exceptions.
#[unsafe(export_name = "ExceptionHandler")]
extern "C" fn exception(_: &riscv_rt::TrapFrame) -> ! {
    defmt::error!("at {:#x}", riscv::register::mepc::read());
    fail("fault")
}

/// Executes an undefined instruction.
pub fn fault() -> ! {
    // SAFETY: it traps, and the handler does not return.
    unsafe { core::arch::asm!("unimp", options(noreturn)) }
}
