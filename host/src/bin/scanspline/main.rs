//! The `scanspline` command.

mod arguments;
mod commands;
mod progress;
mod text;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use scanspline::Error;

use crate::arguments::{Arguments, Command};

const FAILED: u8 = 1;
const WRONG_USAGE: u8 = 2;
const TOLERANCE_MISSED: u8 = 3;

/// What a subcommand has to say.
struct Outcome {
    text: String,
    json: serde_json::Value,
    /// Why the tolerance was missed, and what to try.
    missed: Option<String>,
}

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed pipe.
fn tell(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if let Some(threads) = arguments.threads
        && let Err(error) = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()
    {
        tell(&format!("error: cannot start {threads} threads: {error}"));
        return FAILED.into();
    }
    let outcome = match &arguments.command {
        Command::Info { cloud } => commands::info(cloud),
        Command::Fit(fit) => commands::fit(fit),
        Command::Convert { model, output } => commands::convert(model, output),
    };
    let outcome = match outcome {
        Ok(outcome) => outcome,
        Err(error) => {
            tell(&format!("error: {error}"));
            return if matches!(error, Error::InvalidOption(_)) { WRONG_USAGE } else { FAILED }.into();
        }
    };
    let result = if arguments.json { outcome.json.to_string() } else { outcome.text };
    if let Err(error) = writeln!(std::io::stdout(), "{result}")
        && error.kind() != ErrorKind::BrokenPipe
    {
        tell(&format!("error: cannot print the result: {error}"));
        return FAILED.into();
    }
    outcome.missed.map_or(ExitCode::SUCCESS, |reason| {
        tell(&reason);
        TOLERANCE_MISSED.into()
    })
}
