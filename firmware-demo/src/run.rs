//! Logging, panics and the exit. A panic or a fault ends QEMU with a failure.

use defmt_semihosting as _;

use crate::board;

/// Logs the peak stack, where the board measures it, and ends the run.
pub fn succeed() -> ! {
    if let Some((peak, room)) = board::stack() {
        defmt::info!("figure stack_bytes {}", peak);
        defmt::assert!(peak < room, "the stack has run into the statics");
    }
    semihosting::process::exit(0)
}

/// Logs `why` and ends the run with a failure.
pub fn fail(why: &str) -> ! {
    defmt::error!("{=str}", why);
    semihosting::process::exit(1)
}

// Formatting the message would link all of `core::fmt`, with its double-precision printing.
#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    if let Some(place) = info.location() {
        defmt::error!("at {=str}:{}", place.file(), place.line());
    }
    fail("panic")
}
