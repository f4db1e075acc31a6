//! The core of scanspline for C, in `f32`. The header is `include/scanspline.h`.
//!
//! `exports`, `network` and `pointers` hold all the unsafe code; the other modules translate types.

#![cfg_attr(target_os = "none", no_std)]

mod exports;
mod network;
mod patch;
mod pointers;
mod scan;
mod status;

pub use status::ScansplineStatus;
