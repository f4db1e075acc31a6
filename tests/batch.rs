//! Batches: the results of `fit`, whatever the names, the shards and the interruptions.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::support::Folder;
use crate::support::shapes::{Random, cap, scan};
use scanspline::{BatchOptions, Cloud, Options};
use serde_json::Value;

const BATCH: &str = "batch in --tol 0.1 --out-dir";

fn add(folder: &Folder, name: &str, seed: u64) {
    fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    folder.write_points(name, &scan(400, 0.01, seed, cap));
}

/// A folder with the clouds `in/0.xyz` and so on.
fn scans(count: u64) -> Folder {
    let folder = Folder::new();
    (0..count).for_each(|k| add(&folder, &format!("in/{k}.xyz"), k));
    folder
}

/// Everything under `root`, hidden files and folders included.
fn tree(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for item in fs::read_dir(root).unwrap().map(Result::unwrap) {
        let name = item.file_name().to_string_lossy().into_owned();
        if item.path().is_dir() {
            files.extend(tree(&item.path()).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
            files.insert(name + "/", Vec::new());
        } else {
            files.insert(name, fs::read(item.path()).unwrap());
        }
    }
    files
}

fn names(folder: &Folder, name: &str) -> String {
    tree(&folder.path(name)).into_keys().collect::<Vec<_>>().join(" ")
}

fn assert_same(folder: &Folder, a: &str, b: &str) {
    assert_eq!(names(folder, a), names(folder, b));
    assert!(tree(&folder.path(a)) == tree(&folder.path(b)));
}

fn lines(text: &[u8]) -> Vec<Value> {
    str::from_utf8(text).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Runs a batch that must end with `code`, and names the inputs that it did not reuse.
fn redone(folder: &Folder, line: &str, code: i32) -> String {
    let run = folder.run(&format!("{line} --json"));
    assert_eq!(run.code, code, "{line}: {}", run.err);
    let entries = lines(run.out.as_bytes());
    let mut inputs: Vec<_> =
        entries.iter().filter(|e| e["reused"] == false).flat_map(|e| e["input"].as_str()).collect();
    inputs.sort();
    inputs.join(" ")
}

fn refused(folder: &Folder, line: &str, code: i32, reason: &str) {
    let run = folder.run(line);
    assert!(run.code == code && run.err.contains(reason), "{line}: {} {}", run.code, run.err);
}

fn command(folder: &Folder, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scanspline"));
    command.args(line.split_whitespace()).current_dir(folder.path("")).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

#[test]
fn each_file_gets_the_bytes_of_fit_and_a_bad_one_fails_alone() {
    let folder = Folder::new();
    for (seed, name) in ["in/a.xyz", "in/a.txt", "in/a.txt.csv", "in/deep/a.xyz"].iter().enumerate() {
        add(&folder, name, seed as u64);
    }
    folder.write("in/bad.xyz", "");
    folder.write("in/photo.jpg", "no cloud");
    refused(&folder, &format!("{BATCH} out --format step,json"), 1, "error: bad.xyz: the file is empty");
    let manifest = lines(&folder.read("out/manifest.jsonl"));
    let inputs: Vec<_> = manifest.iter().flat_map(|entry| entry["input"].as_str()).collect();
    assert_eq!(inputs, ["a.txt", "a.txt.csv", "a.xyz", "bad.xyz", "deep/a.xyz"]);
    assert_eq!(manifest[3]["status"], "failed");
    for (k, base) in [(0, "a.txt"), (1, "a.txt.csv"), (2, "a.xyz"), (4, "deep/a")] {
        let summary = folder.json(&format!("fit in/{} --tol 0.1 -o one.step -o one.json", inputs[k]));
        assert_eq!(summary["rms"], manifest[k]["rms"]);
        for format in ["step", "json"] {
            assert!(folder.read(&format!("one.{format}")) == folder.read(&format!("out/{base}.{format}")));
        }
    }
}

#[test]
fn small_patches_get_the_bytes_of_fit_and_a_missing_card_is_a_clear_error() {
    let folder = scans(3);
    for (out, options) in [("nets", "--net 5x4"), ("series", "--modes 4x4")] {
        let line = format!("{BATCH} {out} {options} --device auto --card 99");
        refused(&folder, &line, 0, "note: using the CPU: ");
        folder.json(&format!("fit in/2.xyz --tol 0.1 {options} -o one.step"));
        assert!(folder.read("one.step") == folder.read(&format!("{out}/2.step")));
    }
    refused(&folder, &format!("{BATCH} none --device cuda --card 99"), 1, "error: --device cuda: ");
    refused(&folder, "fit in/0.xyz -o none.step --card 99", 1, "; try --device cpu");
    assert_eq!(folder.names(), ["in", "nets", "one.step", "series"]);
}

#[test]
fn a_second_run_redoes_only_what_changed() {
    let folder = scans(4);
    let line = format!("{BATCH} out");
    assert_eq!(redone(&folder, &line, 0), "0.xyz 1.xyz 2.xyz 3.xyz");
    add(&folder, "in/0.xyz", 0);
    assert_eq!(redone(&folder, &line, 0), "");
    add(&folder, "in/1.xyz", 9);
    fs::remove_file(folder.path("out/2.step")).unwrap();
    folder.write("out/3.step", "cut off");
    assert_eq!(redone(&folder, &line, 0), "1.xyz 2.xyz 3.xyz");
    let manifest = String::from_utf8(folder.read("out/manifest.jsonl")).unwrap();
    let settings = lines(manifest.as_bytes())[0]["settings"].as_str().unwrap().to_owned();
    folder.write("out/manifest.jsonl", manifest.replacen(&settings, "of another version", 1));
    assert_eq!(redone(&folder, &line, 0), "0.xyz");
    assert_eq!(redone(&folder, &format!("{line} --units in"), 0), "0.xyz 1.xyz 2.xyz 3.xyz");
    redone(&folder, &format!("{BATCH} fresh --units in"), 0);
    assert_same(&folder, "out", "fresh");
}

#[test]
fn no_stale_output_passes_as_current_and_a_failure_loses_none() {
    let folder = scans(4);
    let line = format!("{BATCH} out");
    redone(&folder, &format!("{line} --format json,step"), 0);
    add(&folder, "in/0.xyz", 9);
    folder.write("in/1.xyz", "");
    fs::remove_file(folder.path("in/2.xyz")).unwrap();
    add(&folder, "in/3.txt", 8);
    redone(&folder, &line, 1);
    assert_eq!(names(&folder, "out"), "0.step 1.json 1.step 2.json 2.step 3.txt.step 3.xyz.step manifest.jsonl");
    let failed = &lines(&folder.read("out/manifest.jsonl"))[1];
    assert!(failed["outputs"][0].is_null() && failed["outdated"][1]["file"] == "1.step", "{failed}");
    let statuses: Vec<_> = lines(&folder.read("out/manifest.jsonl")).iter().map(|e| e["status"].clone()).collect();
    assert_eq!(statuses, ["ok", "failed", "orphaned", "ok", "ok"]);
    add(&folder, "in/2.xyz", 2);
    assert_eq!(redone(&folder, &line, 1), "1.xyz");
    let outdated = folder.read("out/1.step");
    add(&folder, "in/1.xyz", 7);
    assert_eq!(redone(&folder, &line, 0), "1.xyz");
    assert!(folder.read("out/1.step") != outdated && !folder.path("out/1.json").exists());
}

#[test]
fn outputs_among_the_inputs_destroy_nothing() {
    let folder = scans(2);
    for expected in ["0.xyz 1.xyz", ""] {
        assert_eq!(redone(&folder, &format!("{BATCH} in/fits --format ply"), 0), expected);
    }
    fs::remove_dir_all(folder.path("in/fits")).unwrap();
    refused(&folder, &format!("{BATCH} in --format ply"), 2, "could not be told from the inputs");
    folder.write("in/manifest.jsonl", "{\"mine\":1}\n");
    refused(&folder, &format!("{BATCH} in"), 1, "no manifest of a batch");
    assert_eq!(folder.read("in/manifest.jsonl"), b"{\"mine\":1}\n");
    assert_eq!(names(&folder, "in"), "0.xyz 1.xyz manifest.jsonl");
    fs::remove_file(folder.path("in/manifest.jsonl")).unwrap();
    folder.write("in/1.step", "drawn by hand");
    for _ in 0..2 {
        refused(&folder, &format!("{BATCH} in"), 1, "1.xyz: 1.step: this is in the way");
    }
    assert_eq!(folder.read("in/1.step"), b"drawn by hand");
    assert_eq!(names(&folder, "in"), "0.step 0.xyz 1.step 1.xyz manifest.jsonl");
}

#[cfg(target_os = "linux")]
#[test]
fn odd_names_and_links_are_survived() {
    use std::os::unix::{ffi::OsStrExt, fs::symlink};
    let folder = scans(3);
    let path = |name: &[u8]| folder.path("").join(std::ffi::OsStr::from_bytes(name));
    for (k, name) in [&b"in/\xfe.xyz"[..], b"in/\xff.xyz", br"in/\xff.xyz"].into_iter().enumerate() {
        fs::rename(folder.path(&format!("in/{k}.xyz")), path(name)).unwrap();
    }
    symlink(".", folder.path("in/loop")).unwrap();
    symlink("nowhere", folder.path("in/gone.ply")).unwrap();
    assert_eq!(redone(&folder, &format!("{BATCH} out"), 1), r"\x5cxff.xyz \xfe.xyz \xff.xyz gone.ply");
    assert!(path(b"out/\xfe.step").exists() && path(b"out/\xff.step").exists() && path(br"out/\xff.step").exists());
    assert_eq!(redone(&folder, &format!("{BATCH} out"), 1), "gone.ply");
}

#[test]
fn exit_codes_follow_the_contract() {
    let folder = scans(1);
    for _ in 0..2 {
        refused(&folder, "batch in --out-dir out --net 4x4 --tol 1e-6", 3, "0.xyz: tolerance missed");
    }
    refused(&folder, "merge out", 3, "tolerance missed");
    refused(&folder, &format!("{BATCH} no --format dwg"), 2, "output format");
    refused(&folder, &format!("{BATCH} no --shard 3/3"), 2, "no shard 3/3");
    refused(&folder, "batch out --out-dir no", 1, "holds no clouds");
    refused(&folder, "batch absent --out-dir no", 1, "absent");
    refused(&folder, "merge no", 1, "no");
    assert_eq!(folder.names(), ["in", "out"]);
}

#[test]
fn a_killed_batch_ends_like_an_undisturbed_one() {
    let folder = scans(24);
    folder.write("in/bad.xyz", "1 2");
    let line = |out: &str| format!("{BATCH} {out} --format step,json --threads 2");
    let start = Instant::now();
    redone(&folder, &line("calm"), 1);
    let (whole, mut random, mut interrupted) = (start.elapsed(), Random(1), 0);
    for out in ["new", "old"] {
        if out == "old" {
            redone(&folder, &format!("{BATCH} old --format step,stl --units m"), 1);
        }
        for round in 0..12 {
            let mut child = command(&folder, &line(out)).spawn().unwrap();
            std::thread::sleep(whole.mul_f64(random.uniform() * f64::from(round + 1) / 30.0));
            child.kill().unwrap();
            child.wait().unwrap();
            let journal = format!("{out}/.scanspline/0-of-1.journal");
            if let Ok(bytes) = fs::read(folder.path(&journal)) {
                interrupted += 1;
                folder.write(&journal, [&bytes[..], b"\n{\"scanspline\":\"\xc3"].concat());
            }
        }
        redone(&folder, &line(out), 1);
        assert_same(&folder, "calm", out);
    }
    assert!(interrupted > 0);
}

#[test]
fn two_runs_cannot_share_files() {
    let folder = scans(6);
    let options = BatchOptions::new(Options::new().tolerance(0.1)).shard("0/2".parse().unwrap());
    let mut last = None;
    let totals = scanspline::fit_folder(folder.path("in"), folder.path("out"), &options, |_, progress| {
        if last.replace(progress).is_none() {
            for line in [&format!("{BATCH} out --shard 0/2"), &format!("{BATCH} out"), "merge out"] {
                refused(&folder, line, 1, "another batch is running on shard 0/2");
            }
            redone(&folder, &format!("{BATCH} out --shard 1/2"), 0);
        }
    });
    let last = last.unwrap();
    assert_eq!((last.done, last.time_left), (totals.unwrap().ok, Some(std::time::Duration::ZERO)));
    assert_eq!(folder.json("merge out")["ok"], 6);
}

#[test]
fn the_shards_of_an_array_merge_into_the_unsharded_batch() {
    let folder = scans(9);
    redone(&folder, &format!("{BATCH} whole"), 0);
    let task = |id: u32, max: u32| {
        let variables = [("ID", id), ("MIN", 5), ("MAX", max), ("COUNT", 3)];
        let variables = variables.map(|(name, value)| (format!("SLURM_ARRAY_TASK_{name}"), value.to_string()));
        command(&folder, &format!("{BATCH} out")).envs(variables).status().unwrap().code().unwrap()
    };
    assert_eq!([task(5, 13), task(13, 13), task(6, 13), task(5, 12)], [0, 0, 2, 2]);
    refused(&folder, "merge out", 1, "run shard 1/3");
    assert_ne!(redone(&folder, &format!("{BATCH} out --shard 1/3 --units m"), 0), "");
    refused(&folder, "merge out", 1, "different options");
    assert_eq!(task(9, 13), 0);
    for _ in 0..2 {
        assert_eq!(folder.json("merge out")["ok"], 9);
        assert_same(&folder, "whole", "out");
    }
    for shard in ["0/2", "1/2"] {
        assert_eq!(redone(&folder, &format!("{BATCH} out --shard {shard}"), 0), "");
    }
    assert_eq!(redone(&folder, &format!("{BATCH} out"), 0), "");
    assert_same(&folder, "whole", "out");
}

#[test]
fn clouds_in_memory_get_the_result_of_fit_and_fail_alone() {
    struct Fragile(Option<Cloud>);
    impl Borrow<Cloud> for Fragile {
        fn borrow(&self) -> &Cloud {
            self.0.as_ref().expect("a defect")
        }
    }
    let cloud = |count| Fragile(Some(Cloud::new(scan(count, 0.01, 1, cap))));
    let (clouds, options) = ([cloud(3000), cloud(1), Fragile(None), cloud(300)], Options::new().tolerance(0.1));
    let models = scanspline::fit_all(&clouds, &options);
    assert!(matches!(models[1], Err(scanspline::Error::Degenerate(_))));
    assert_eq!(models[2].as_ref().err().unwrap().to_string(), "internal error: a defect");
    for k in [0, 3] {
        let alone = scanspline::fit(clouds[k].borrow(), &options).unwrap();
        assert_eq!(models[k].as_ref().unwrap().summary(), alone.summary());
    }
}
