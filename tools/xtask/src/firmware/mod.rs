//! Builds the firmware and the C library, runs them under QEMU, and holds them to their budgets.

mod c;
mod cad;
mod image;
mod network;
mod qemu;
mod report;
mod scans;
mod stream;
mod toolchain;

use std::fs;
use std::path::PathBuf;

use scanspline_core::ScanError;

use crate::shell::{Result, root};
pub use c::header;
use qemu::{ARM, Board, RISCV};
use report::Report;
use stream::Stream;
use toolchain::Toolchain;

const MEMORY_BUDGET: f64 = 128.0 * 1024.0;

/// A file in the folder where the task works, which is also QEMU's current folder.
fn scratch(name: &str) -> PathBuf {
    root().join("target/firmware/run").join(name)
}

pub fn check() -> Result {
    let toolchain = Toolchain::install()?;
    // Each build has long stretches that use one core only.
    let host = std::thread::scope(|scope| -> Result<_> {
        let host = scope.spawn(|| cad::Host::prepare().map_err(|error| error.to_string()));
        toolchain.build()?;
        Ok(host.join().map_err(|_| "preparing the host panicked")??)
    })?;
    if scratch("").exists() {
        fs::remove_dir_all(scratch(""))?;
    }
    fs::create_dir_all(scratch(""))?;
    let c_program = c::build()?;
    let mut names = scans::simulate()?;
    names.extend(host.record_clouds()?);

    let mut report = Report::default();
    core_checks(&mut report)?;
    let mut stack = 0.0_f64;
    for name in names {
        stack = stack.max(scan(name, &mut report)?);
        c::same_frames(&c_program, name, &mut report)?;
        host.compare(name, &mut report)?;
    }
    budgets(&mut report)?;
    bad_scans(&mut report)?;
    report.heading("The scanner's image for Cortex-M4F");
    image::check(&ARM.image("scanner"), MEMORY_BUDGET, stack, &mut report)?;
    c::check(&mut report)?;
    network::check(&mut report)?;
    toolchain.lint()?;
    report.finish()
}

fn core_checks(report: &mut Report) -> Result {
    for board in [ARM, RISCV] {
        report.heading(&format!("The core's checks on {}", board.name));
        let log = board.run("checks", &[])?.passed()?;
        report.note("checks passed", log.figure("checks")?);
        report.at_least("dome: Coons error cut by 5 x 5 modes, times", log.figure("dome_gain_5")?, 100.0);
        report.at_least("dome: Coons error cut by 10 x 10 modes, times", log.figure("dome_gain_10")?, 400.0);
        report.at_most("triangle from bare points: rms from the true surface", log.figure("triangle_rms")?, 1e-3);
        for percent in ["0.5", "1.0", "1.5"] {
            let left = log.figure(&format!("noise_left_{percent}"))?;
            report.at_most(&format!("{percent}% noise: share of it left in the surface"), left, 0.5);
        }
        report.at_most("instructions: 1,000 bare points to a 5 x 5 patch", log.figure("patch_instructions")?, 20e6);
        for failure in ["panic", "fault"] {
            let log = board.run("checks", &[failure])?;
            report.holds(&format!("a {failure} is logged and fails the run"), log.code == Some(1) && log.says(failure));
        }
    }
    Ok(())
}

/// Runs the scanner on `name.rec`, and returns its log and the frames it wrote to `output`.
fn convert(board: Board, name: &str, output: &str) -> Result<(qemu::Log, Vec<u8>)> {
    let log = board.run("scanner", &[&format!("{name}.rec"), output])?.passed()?;
    Ok((log, fs::read(scratch(output))?))
}

/// Leaves the Cortex-M's frames in `name.frames`, and returns its peak stack.
fn scan(name: &str, report: &mut Report) -> Result<f64> {
    report.heading(&format!("Scan {name}"));
    let (log, frames) = convert(ARM, name, &format!("{name}.frames"))?;
    let stream = Stream::read(&frames)?;
    let end = stream.only_scan()?;
    report.note("returns", end.counts.returns.into());
    report.note("points after the filters", end.counts.points.into());
    report.note("points too late for their band", end.late.into());
    report.note("tiles", end.tiles.into());
    report.note("rms distance of the points from their tiles", end.rms.into());
    report.note("bytes of frames", frames.len() as f64);
    report.note("instructions in all", log.figure("instructions")?);
    let filters = ARM.run("checks", &["filters", &format!("{name}.rec")])?.passed()?;
    report.at_most("instructions a return: parsing and filters", filters.figure("instructions_a_return")?, 2000.0);
    let last_words = format!("{} points, {} tiles", end.counts.points, end.tiles);
    report.holds("the decoded defmt log agrees with the frames", log.says(&last_words));
    report.holds("RISC-V sends the same bytes", convert(RISCV, name, "riscv.frames")?.1 == frames);
    if name == scans::LONG {
        let (counts, bytes) = (end.counts, 12.0 * f64::from(end.counts.points));
        report.at_least("bytes of filtered points, more than the RAM", bytes, 2.0 * MEMORY_BUDGET);
        let dropped = [counts.out_of_range, counts.out_of_intensity, counts.isolated, counts.mixed_edge, counts.merged];
        report.holds("every filter had work to do", !dropped.contains(&0));
    }
    log.figure("stack_bytes")
}

fn budgets(report: &mut Report) -> Result {
    report.heading("One patch, from the bytes of the recording to the frames");
    let (log, frames) = convert(ARM, scans::PATCH, "budget.frames")?;
    let stream = Stream::read(&frames)?;
    report.holds(
        "1,000 points, one tile, 5 x 5 modes",
        stream.only_scan()?.counts.points == 1000 && stream.modes == [[5, 5]],
    );
    report.at_most("instructions", log.figure("instructions")?, 20e6);
    report.at_least("12 bytes a point over the bytes of all frames", 12_000.0 / frames.len() as f64, 10.0);
    let recording = fs::read(scratch(&format!("{}.rec", scans::PATCH)))?;
    for board in [ARM, RISCV] {
        let same = board.serve(&recording, frames.len())? == frames;
        report.holds(&format!("the UART of {} gives the same bytes", board.name), same);
    }
    Ok(())
}

fn bad_scans(report: &mut Report) -> Result {
    report.heading("Bad input");
    let run = |recording: &[u8]| {
        fs::write(scratch("bad.rec"), recording)?;
        Stream::read(&convert(ARM, "bad", "bad.frames")?.1)
    };
    let good = scans::patch();
    let alone = run(&good)?.only_scan()?;
    for (name, bad, error) in scans::bad() {
        let endings = run(&[&bad[..], &good].concat())?.endings;
        report
            .holds(&format!("{name}: an error frame, and the next scan is whole"), endings == [Err(error), Ok(alone)]);
    }
    report.holds("an empty file: an error frame", run(&[])?.endings == [Err(ScanError::Empty)]);
    report.holds("a file cut off: an error frame", run(&good[..good.len() / 2])?.endings == [Err(ScanError::CutOff)]);
    Ok(())
}
