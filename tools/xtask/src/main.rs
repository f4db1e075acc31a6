//! The project's tasks that need more than cargo: `cargo xtask TASK`. Each installs what it needs.

mod cluster;
#[cfg_attr(not(feature = "firmware"), path = "firmware/relaunch.rs")]
mod firmware;
mod python;
mod sample;
mod shell;

use std::process::ExitCode;

use shell::Result;

type Task = (&'static str, &'static str, fn() -> Result);

const TASKS: &[Task] = &[
    ("cad", "read the command's STEP files back with Open CASCADE", python::cad),
    ("cluster", "run a batch as a job array on a local Slurm", cluster::check),
    ("firmware", "build the firmware and the C library, run them under QEMU and check their budgets", firmware::check),
    ("header", "write the C header again", firmware::header),
    ("lint-python", "run ruff and mypy", python::lint),
    ("sample", "write samples/panel.ply again", sample::write),
];

fn main() -> ExitCode {
    let wanted = std::env::args().nth(1).unwrap_or_default();
    let Some((_, _, task)) = TASKS.iter().find(|(name, ..)| *name == wanted) else {
        eprintln!("usage: cargo xtask TASK");
        TASKS.iter().for_each(|(name, about, _)| eprintln!("  {name:12} {about}"));
        return ExitCode::from(2);
    };
    match std::env::set_current_dir(shell::root()).map_err(Into::into).and_then(|()| task()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
