//! Trains the graph network, writes its weights for the core, and measures it.

mod batch;
mod bezier;
mod clouds;
mod model;
#[cfg(any(test, feature = "table"))]
mod newton;
mod ops;
mod optimiser;
mod quantise;
mod random;
#[cfg(feature = "table")]
mod table;
#[cfg(test)]
mod tests;
mod train;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::str::FromStr;

use candle_core::{Device, safetensors};

use model::Model;

type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

const USAGE: &str = "usage: train-graph train [--seed 1] [--steps 6000] [--out target/run]
       train-graph quantise [--model weights.safetensors] [--out target/run]
       train-graph table [--clouds 100] [--degree D] [--noise S] [--points N]   (needs --features table)";

/// The flags that have not been asked for yet.
struct Flags(HashMap<String, String>);

impl Flags {
    fn take<T: FromStr>(&mut self, name: &str) -> Result<Option<T>> {
        let parse = |text: String| text.parse().map_err(|_| format!("{name} cannot be {text:?}").into());
        self.0.remove(name).map(parse).transpose()
    }

    fn finish(self) -> Result<()> {
        self.0.keys().next().map_or(Ok(()), |name| Err(format!("unknown flag {name}\n{USAGE}").into()))
    }
}

fn home() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The `f32` weights that the shipped ones were made from.
fn kept() -> PathBuf {
    home().join("weights.safetensors")
}

fn load(path: &Path) -> Result<Model> {
    let tensors = safetensors::load(path, &Device::Cpu).map_err(Into::into);
    tensors
        .and_then(|tensors| Model::from_tensors(&tensors))
        .map_err(|error| format!("{}: {error}", path.display()).into())
}

fn write(model: &Model, out: &Path) -> Result<()> {
    safetensors::save(&model.tensors(), out.join("weights.safetensors"))?;
    std::fs::write(out.join("weights.bin"), quantise::quantise(model)?)?;
    eprintln!("wrote weights.bin and weights.safetensors to {}", out.display());
    Ok(())
}

fn run(arguments: &[String]) -> Result<()> {
    let Some((task, (pairs, []))) = arguments.split_first().map(|(task, rest)| (task, rest.as_chunks())) else {
        return Err(USAGE.into());
    };
    let mut flags = Flags(pairs.iter().map(|[name, value]| (name.clone(), value.clone())).collect());
    let folder = |mut flags: Flags| -> Result<PathBuf> {
        let out = flags.take("--out")?.unwrap_or(home().join("target/run"));
        flags.finish()?;
        std::fs::create_dir_all(&out).map_err(|error| format!("{}: {error}", out.display()))?;
        Ok(out)
    };
    match task.as_str() {
        "train" => {
            let plan =
                train::Plan { seed: flags.take("--seed")?.unwrap_or(1), steps: flags.take("--steps")?.unwrap_or(6000) };
            let out = folder(flags)?;
            write(&train::train(plan, plan.steps, &out.join("checkpoint.safetensors"))?, &out)
        }
        "quantise" => write(&load(&flags.take("--model")?.unwrap_or_else(kept))?, &folder(flags)?),
        #[cfg(feature = "table")]
        "table" => table::print(&load(&kept())?, flags),
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    // Candle and rayon take their threads, and glibc its habits, from the environment that a process starts with. Times
    // are for one core, and memory that went back to the system after every tensor would slow the `f32` pass.
    let outcome = match std::env::var_os("RAYON_NUM_THREADS") {
        Some(_) => run(&arguments).map(|()| true),
        None => std::env::current_exe()
            .and_then(|program| {
                let memory = [("MALLOC_TRIM_THRESHOLD_", "1000000000"), ("MALLOC_MMAP_THRESHOLD_", "30000000")];
                Command::new(program).args(&arguments).env("RAYON_NUM_THREADS", "1").envs(memory).status()
            })
            .map(|status| status.success())
            .map_err(Into::into),
    };
    match outcome.inspect_err(|error| eprintln!("error: {error}")) {
        Ok(true) => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}
