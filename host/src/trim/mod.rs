//! Trimming a surface to its data.

pub(crate) mod polygon;
mod region;

pub(crate) use region::Region;
