//! The `scanspline` command.

fn main() {}
