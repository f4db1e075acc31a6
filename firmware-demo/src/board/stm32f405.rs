//! The STM32F405 of QEMU's netduinoplus2: a Cortex-M4F at 168 MHz.

#![allow(unsafe_code)]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m::peripheral::{SYST, syst::SystClkSource};
pub use cortex_m_rt::entry;
use cortex_m_rt::{ExceptionFrame, STACK_PAINT_VALUE, exception};

use crate::run::fail;

const TICKS_A_WRAP: u32 = 1 << 24;
static WRAPS: AtomicU32 = AtomicU32::new(0);

/// Starts the counter behind [`instructions`].
pub fn start() {
    let mut timer = defmt::unwrap!(cortex_m::Peripherals::take()).SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(TICKS_A_WRAP - 1);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
    while SYST::get_current() == 0 {}
}

/// Nanoseconds since [`start`], which under `-icount shift=0` are instructions.
pub fn instructions() -> u64 {
    loop {
        let (wraps, left) = (WRAPS.load(Relaxed), SYST::get_current());
        // At 0 the wrap may or may not have been counted yet.
        if left != 0 && wraps == WRAPS.load(Relaxed) {
            return (u64::from(wraps) * u64::from(TICKS_A_WRAP) + u64::from(TICKS_A_WRAP - left)) * 1000 / 168;
        }
    }
}

/// Runs exactly `2 * turns` instructions, to check [`instructions`] against.
pub fn spin(turns: u32) {
    // SAFETY: the loop touches only its own register and the flags.
    unsafe { core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) turns => _, options(nomem, nostack)) }
}

/// The most bytes of stack used so far, and how many there are. The reset handler has painted them.
pub fn stack() -> Option<(usize, usize)> {
    unsafe extern "C" {
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let (bottom, top) = ((&raw const _stack_end).expose_provenance(), (&raw const _stack_start).addr());
    // SAFETY: the addresses are aligned RAM, and the search stops at the first word that has ever been used.
    let used = |address: &usize| unsafe { (*address as *const u32).read_volatile() } != STACK_PAINT_VALUE;
    (bottom..top).step_by(4).find(used).map(|deepest| (top - deepest, top - bottom))
}

/// USART1, polled. Pins, clock gate and baud rate are left alone, since QEMU models none of them.
#[derive(Clone, Copy)]
pub struct Uart(());

impl Uart {
    const STATUS: *mut u32 = 0x4001_1000 as _;
    const DATA: *mut u32 = 0x4001_1004 as _;
    const CONTROL: *mut u32 = 0x4001_100c as _;
    const RECEIVED: u32 = 1 << 5;
    const READY_TO_SEND: u32 = 1 << 7;
    /// UE, TE and RE.
    const ENABLE: u32 = 1 << 13 | 1 << 3 | 1 << 2;

    /// Turns the port on. Bytes that came before are lost.
    pub fn open() -> Self {
        // SAFETY: a register of this chip, which nothing but `Uart` uses.
        unsafe { Self::CONTROL.write_volatile(Self::ENABLE) };
        Self(())
    }

    /// Waits for a byte.
    pub fn read(self) -> u8 {
        self.wait_for(Self::RECEIVED);
        // SAFETY: as in `open`.
        unsafe { Self::DATA.read_volatile() as u8 }
    }

    /// Sends a byte.
    pub fn write(self, byte: u8) {
        self.wait_for(Self::READY_TO_SEND);
        // SAFETY: as in `open`.
        unsafe { Self::DATA.write_volatile(byte.into()) }
    }

    fn wait_for(self, flag: u32) {
        // SAFETY: as in `open`.
        while unsafe { Self::STATUS.read_volatile() } & flag == 0 {}
    }
}

#[exception]
fn SysTick() {
    WRAPS.fetch_add(1, Relaxed);
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    defmt::error!("at {:#x}", frame.pc());
    fail("fault")
}

#[exception]
unsafe fn DefaultHandler(_: i16) -> ! {
    fail("unexpected interrupt")
}

/// Executes an undefined instruction.
pub fn fault() -> ! {
    cortex_m::asm::udf()
}
