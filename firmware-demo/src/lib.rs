//! What the programs share: the board, the host's files, the way through a scan, and how a run ends.

#![no_std]

#[cfg_attr(target_arch = "arm", path = "board/stm32f405.rs")]
#[cfg_attr(target_arch = "riscv32", path = "board/virt.rs")]
pub mod board;
pub mod host;
pub mod run;
pub mod scan;
