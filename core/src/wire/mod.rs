//! Frames from scanner to host.

pub(crate) mod envelope;
