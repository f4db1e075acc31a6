//! Frames from scanner to host.

mod encoder;
pub(crate) mod envelope;
mod event;
mod message;
mod receiver;

pub use encoder::{Encoder, frame_len};
pub use event::{Event, POINTS_AN_EVENT, ScanStart, Statistics};
pub use receiver::{Loss, Receiver};
