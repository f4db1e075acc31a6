//! The host's side: frames to STEP, judged by Open CASCADE against the same recording fitted in `f64`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use super::stream::Stream;
use super::{Report, scans, scratch};
use crate::python;
use crate::shell::{Result, cargo, output, root, run};

/// Real scans, which are kept outside the repository.
const CORPUS: &str = "../shared/corpus";

pub struct Host {
    command: PathBuf,
    python: PathBuf,
}

impl Host {
    /// Builds the command, unless `SCANSPLINE` names one.
    pub fn prepare() -> Result<Self> {
        let command = match std::env::var_os("SCANSPLINE") {
            Some(path) => fs::canonicalize(path)?,
            None => {
                run(cargo().args(["build", "--release", "--bin", "scanspline", "--target-dir", "target"]))?;
                root().join("target/release/scanspline")
            }
        };
        Ok(Self { command, python: python::interpreter()? })
    }

    /// Exit 3 is a model that is written but misses its tolerance, which is not what is judged here.
    fn scanspline(&self, subcommand: &str, input: PathBuf, result: &str) -> Result {
        let ended = Command::new(&self.command).arg(subcommand).arg(&input).arg("-o").arg(scratch(result)).output()?;
        if matches!(ended.status.code(), Some(0 | 3)) {
            return Ok(());
        }
        Err(format!("scanspline {subcommand} {}: {}", input.display(), String::from_utf8_lossy(&ended.stderr)).into())
    }

    /// Makes recordings of the sample and the corpus, and returns their names.
    pub fn record_clouds(&self) -> Result<Vec<&'static str>> {
        let (mut clouds, corpus) = (vec![("panel", root().join("samples/panel.ply"))], root().join(CORPUS));
        if corpus.exists() {
            clouds.extend(["face_kinect", "ridged_plate"].map(|name| (name, corpus.join(format!("open/{name}.xyz")))));
        } else {
            println!("There is no {CORPUS}, so only simulated scans are used.");
        }
        clouds
            .into_iter()
            .map(|(name, cloud)| self.scanspline("record", cloud, &format!("{name}.rec")).map(|()| name))
            .collect()
    }

    pub fn compare(&self, name: &str, report: &mut Report) -> Result {
        let file = |extension: &str| scratch(&format!("{name}.{extension}"));
        self.scanspline("receive", file("frames"), &format!("{name}.step"))?;
        self.scanspline("replay", file("rec"), &format!("{name}.f64.step"))?;
        let simulated = [scans::PATCH, scans::LONG].contains(&name);
        let mut judge = Command::new(&self.python);
        judge.arg("tests/cad/tiles.py").args([file("step"), file("f64.step")]).args(simulated.then(|| file("truth")));
        let figures: Value = serde_json::from_str(output(&mut judge)?.lines().last().unwrap_or_default())?;
        let figure = |key: &str| figures[key].as_f64().unwrap_or(f64::NAN);

        let [bands, columns] = Stream::read(&fs::read(file("frames"))?)?.grid;
        let whole = figures["valid"] == true && figures["faces"] == bands * columns;
        report.holds("the STEP file is valid in Open CASCADE, with a face a tile", whole);
        let rim = 2 * (bands + columns);
        report.holds(&format!("its only free edges are the {rim} of the rim"), figures["free_edges"] == rim);
        report.at_most("distance from the host's f64 surface, in diagonals", figure("gap") / figure("diagonal"), 1e-4);
        if simulated {
            report.at_most("distance from the true surface, mm", figure("miss"), scans::TOLERANCE.into());
        }
        Ok(())
    }
}
