//! Stands in for the firmware tasks until their libraries are built.

use crate::shell::{Result, cargo, run};

pub fn check() -> Result {
    relaunch("firmware")
}

pub fn header() -> Result {
    relaunch("header")
}

fn relaunch(task: &str) -> Result {
    run(cargo().args(["run", "--package", "xtask", "--features", "firmware", "--profile", "tool", "--", task]))
}
