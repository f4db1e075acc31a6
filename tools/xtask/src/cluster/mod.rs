//! A batch as a three-task job array on a real Slurm, against the same batch in one process.

mod slurm;

pub use slurm::install;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use self::slurm::Slurm;
use crate::sample::shapes;
use crate::shell::{Result, cargo, root, run};

const CLOUDS: u64 = 18;
const OPTIONS: [&str; 4] = ["--tol", "0.1", "--format", "step,json"];

pub fn check() -> Result {
    let command = match std::env::var_os("SCANSPLINE") {
        Some(path) => PathBuf::from(path),
        None => {
            run(cargo().args(["build", "--release", "--package", "scanspline"]))?;
            std::env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from).join("release/scanspline")
        }
    };
    let command = command.canonicalize().map_err(|error| format!("{}: {error}", command.display()))?;
    slurm::install()?;
    // Not under `target`: the path of a socket must be short, and munge wants its folders open to all.
    let folder = std::env::temp_dir().join(format!("scanspline-cluster-{}", std::process::id()));
    fs::create_dir(&folder)?;
    compare(&command, &folder).map_err(|error| format!("{error}\nThe logs are in {}", folder.display()))?;
    Ok(fs::remove_dir_all(folder)?)
}

fn compare(command: &Path, folder: &Path) -> Result {
    fs::create_dir_all(folder.join("scans/more"))?;
    for k in 0..CLOUDS {
        let points = shapes::scan(500 + 100 * k as usize, 0.01, k, shapes::cap);
        let text: String = points.iter().map(|[x, y, z]| format!("{x} {y} {z}\n")).collect();
        fs::write(folder.join(if k % 3 == 0 { "scans/more" } else { "scans" }).join(format!("{k}.xyz")), text)?;
    }
    let mut alone = Command::new(command);
    alone.args(["batch", "scans", "--out-dir", "alone", "--shard", "0/1"]).args(OPTIONS);
    run(alone.current_dir(folder).stdout(Stdio::null()))?;

    let mut slurm = Slurm::start(folder)?;
    let mut sbatch = slurm.command("sbatch");
    sbatch.args(["--wait", "--array=2-8:3", "--cpus-per-task=1"]).arg(root().join("tools/slurm/batch.sbatch"));
    slurm.finish(sbatch.args(["scans", "--out-dir", "array"]).args(OPTIONS).env("SCANSPLINE", command))?;
    drop(slurm);

    for shard in 0..3 {
        let path = folder.join(format!("array/manifest-{shard}-of-3.jsonl"));
        if !path.metadata().is_ok_and(|manifest| manifest.len() > 0) {
            return Err(format!("shard {shard} did no work").into());
        }
    }
    run(Command::new(command).args(["merge", "array"]).current_dir(folder))?;
    let (alone, array) = (tree(&folder.join("alone"))?, tree(&folder.join("array"))?);
    if let Some(name) = alone.keys().chain(array.keys()).find(|name| alone.get(*name) != array.get(*name)) {
        return Err(format!("{} differs between the array and the single run", name.display()).into());
    }
    let (files, expected) = (array.values().flatten().count() as u64, 2 * CLOUDS + 1);
    if files != expected {
        return Err(format!("expected {expected} files, found {files}").into());
    }
    println!("three Slurm tasks wrote the same {files} files as one process");
    Ok(())
}

/// Everything under `root`: files with their content, and folders with none.
fn tree(root: &Path) -> Result<BTreeMap<PathBuf, Option<Vec<u8>>>> {
    let (mut found, mut folders) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for item in fs::read_dir(folder)? {
            let path = item?.path();
            let content = if path.is_dir() { None } else { Some(fs::read(&path)?) };
            folders.extend(content.is_none().then(|| path.clone()));
            found.insert(path.strip_prefix(root)?.to_owned(), content);
        }
    }
    Ok(found)
}
