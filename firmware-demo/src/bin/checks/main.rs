//! The core's checks, and the cost of its stages, on the target.
//!
//! `checks` runs the checks and `checks filters RECORDING` counts the instructions of the filters. `checks panic` and
//! `checks fault` show that those fail the run.

#![no_std]
#![no_main]

mod fits;
mod streams;

use core::f32::consts::FRAC_1_SQRT_2;

use defmt::{assert, unwrap};
use firmware_demo::board::{self, entry};
use firmware_demo::{host, run};
use scanspline_core::{Basis, CurveView};

const CHECKS: &[(&str, fn())] = &[
    ("the counter counts instructions", counter),
    ("a rational arc is a circle", circle),
    ("the series cuts the Coons error of a dome", fits::dome),
    ("a triangle is fitted from bare points", fits::triangle),
    ("noise is averaged out", fits::noise),
    ("1,000 bare points make a patch", fits::cost),
    ("a fit without room or with NaN is refused", fits::refusals),
    ("the filters drop what they should", streams::filters),
    ("a stream becomes joined tiles after a bad scan", streams::tiles),
    ("the receiver finds its place again", streams::damage),
];

#[entry]
fn main() -> ! {
    board::start();
    match &host::arguments()[..] {
        [] => {
            for (name, check) in CHECKS {
                check();
                defmt::info!("passed: {=str}", name);
            }
            defmt::info!("figure checks {}", CHECKS.len());
        }
        [word, recording] if word.to_bytes() == b"filters" => streams::cost(recording),
        [word] if word.to_bytes() == b"panic" => panic!(),
        [word] if word.to_bytes() == b"fault" => board::fault(),
        _ => run::fail("usage: checks [filters RECORDING | panic | fault]"),
    }
    run::succeed()
}

/// Long enough for a 24-bit timer to wrap.
fn counter() {
    let before = board::instructions();
    board::spin(60_000_000);
    let counted = board::instructions() - before;
    assert!(counted.abs_diff(120_000_000) < 1000, "{}", counted);
}

fn circle() {
    let basis = unwrap!(Basis::new(2, &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0]).ok());
    let arc = CurveView::new(basis, &[[1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);
    let arc = unwrap!(arc.and_then(|arc| arc.with_weights(&[1.0, FRAC_1_SQRT_2, 1.0])).ok());
    for (target, distance) in [([3.0, 4.0], 4.0), ([12.0, 5.0], 12.0), ([0.3, 0.4], 0.5)] {
        assert!((arc.closest(core::hint::black_box(target)).distance - distance).abs() < 1e-5);
    }
}
