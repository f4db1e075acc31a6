//! The command's contract: what it prints, what it writes and how it exits.

use crate::support::Folder;
use crate::support::shapes::{cap, franke, scan, trough, washer};
use serde_json::{Value, json};

#[test]
fn the_readme_sample_fits() {
    let folder = Folder::new();
    folder.write("panel.ply", include_bytes!("../samples/panel.ply"));
    let summary = folder.json("fit panel.ply -o panel.step --tol 0.05");
    assert!(summary["within_tolerance"].as_f64().unwrap() >= 0.99);
    assert_eq!((&summary["patches"], &summary["method"]), (&json!(1), &json!("bspline")));
    assert!(folder.read("panel.step").starts_with(b"ISO-10303-21;"));
}

#[test]
fn info_keeps_every_digit() {
    let folder = Folder::with_scan(&[[494679.218, 5420750.001, 326.13], [494680.5, 5420749.999, -1.0]]);
    let info = folder.json("info scan.xyz");
    assert_eq!(info["points"], 2);
    assert_eq!(info["min"], json!([494679.218, 5420749.999, -1.0]));
    assert_eq!(info["max"], json!([494680.5, 5420750.001, 326.13]));
}

#[test]
fn any_thread_count_writes_the_same_bytes() {
    // The large cloud goes through the sampled stages, and the trough through the unfolding.
    for (points, tolerance) in [(scan(70_000, 1e-4, 1, franke), 1e-3), (scan(9_000, 0.003, 2, trough), 0.02)] {
        let folder = Folder::with_scan(&points);
        let [one, two, five] = [1, 2, 5].map(|threads| {
            folder.json(&format!("fit scan.xyz -o a.step -o a.json -o a.stl --tol {tolerance} --threads {threads}"));
            ["a.step", "a.json", "a.stl"].map(|name| folder.read(name))
        });
        assert!(one == two && one == five);
    }
}

#[test]
fn converting_the_model_file_loses_nothing() {
    let folder = Folder::with_scan(&washer(4000, 0.01, 3));
    let outputs = |stem: &str| ["step", "obj", "ply", "stl", "json"].map(|extension| format!("{stem}.{extension}"));
    let fitted = folder.json(&format!("fit scan.xyz --tol 0.05 --units in -o {}", outputs("a").join(" -o ")));
    let converted = folder.json(&format!("convert a.json -o {}", outputs("b").join(" -o ")));
    assert_eq!((&converted["rms"], &converted["units"]), (&fitted["rms"], &json!("in")));
    for (a, b) in outputs("a").iter().zip(&outputs("b")) {
        assert!(folder.read(a) == folder.read(b), "{a}");
    }
}

#[test]
fn the_tolerance_comes_from_the_noise_or_the_diagonal() {
    let folder = Folder::with_scan(&scan(8000, 0.02, 4, cap));
    let chosen = folder.json("fit scan.xyz -o a.json")["tolerance"].as_f64().unwrap();
    assert!((0.055..0.1).contains(&chosen), "{chosen}");
    assert!(folder.run("fit scan.xyz -o a.json").out.contains("chosen from the noise"));

    let folder = Folder::with_scan(&[[0.0, 0.0, 0.0], [30.0, 0.0, 0.0], [0.0, 40.0, 0.0], [30.0, 40.0, 0.0]]);
    assert_eq!(folder.json("fit scan.xyz -o a.json --tol 1%")["tolerance"], 0.5);
}

#[test]
fn a_missed_tolerance_is_written_with_exit_3_and_advice_that_works() {
    let folder = Folder::with_scan(&scan(6000, 0.02, 5, cap));
    let run = folder.run("fit scan.xyz -o a.step --tol 0.005 --json");
    let summary: Value = serde_json::from_str(&run.out).unwrap();
    assert_eq!((run.code, &summary["shortfall"]), (3, &json!("noise")));
    assert_eq!(folder.names(), ["a.step", "scan.xyz"]);
    let advice = run.err.split("Try ").nth(1).unwrap().trim().trim_end_matches('.');
    assert!(advice.starts_with("--tol 0.05"), "{advice}");
    folder.json(&format!("fit scan.xyz -o a.step {advice}"));

    let run = folder.run("fit scan.xyz -o a.step --tol 0.06 --degree 1 --net 3x3");
    assert!(run.code == 3 && run.err.contains("larger --net"), "{}", run.err);
}

#[test]
fn bad_input_gets_one_sentence_and_leaves_the_old_output() {
    let line: String =
        (0..50).map(|i| format!("{} {} {}\n", 0.1 * i as f64, 7.0 - 0.3 * i as f64, 1e3 + i as f64)).collect();
    let sample = include_bytes!("../samples/panel.ply");
    let cases: [(&str, &[u8], &str); 8] = [
        ("empty.xyz", b"", "empty"),
        ("three.xyz", b"0 0 0\n1 0 0\n0 1 0\n", "at least 4 points"),
        ("twice.xyz", b"0 0 0\n1 0 0\n0 1 0\n0 0 0\n1 0 0\n0 1 0\n", "at least 4 different points"),
        ("equal.xyz", &b"1 2 3\n".repeat(40), "same place"),
        ("line.xyz", line.as_bytes(), "straight line"),
        ("huge.xyz", b"0 0 0\n1 0 0\n0 1 0\n1 1 1e300\n", "size"),
        ("short.xyz", b"0 0 0\n1 0 0\n0 1 0\n1 1 0\n2 2", "short.xyz:5"),
        ("cut.ply", &sample[..sample.len() / 2], "cut"),
    ];
    for (name, content, cause) in cases {
        let folder = Folder::new();
        folder.write(name, content);
        folder.write("old.step", "old");
        let run = folder.run(&format!("fit {name} -o old.step -o new.json --json"));
        assert_eq!((run.code, run.out.as_str(), run.err.lines().count()), (1, "", 1), "{name}: {}", run.err);
        assert!(run.err.contains(name) && run.err.replacen(&format!("{name}: "), "", 1).contains(cause), "{}", run.err);
        assert_eq!((folder.names().len(), folder.read("old.step")), (2, b"old".to_vec()));
    }
    let folder = Folder::new();
    let run = folder.run("fit absent.xyz -o a.step");
    assert!(run.code == 1 && run.err.contains("absent.xyz") && folder.names().is_empty());
}

#[test]
fn wrong_usage_exits_2_and_names_the_cause() {
    let folder = Folder::with_scan(&scan(100, 0.0, 6, cap));
    folder.json("fit scan.xyz -o mesh.ply");
    for (line, cause) in [
        ("scan.xyz", "--output"),
        ("scan.xyz -o a.dwg", "dwg"),
        ("scan.xyz -o a.step --tol -1", "above 0"),
        ("scan.xyz -o a.step --tol nan", "finite"),
        ("scan.xyz -o a.step --tol 1mm", "no tolerance"),
        ("scan.xyz -o a.step --coverage 101", "coverage"),
        ("scan.xyz -o a.step --degree 9", "degree"),
        ("scan.xyz -o a.step --net 3x8", "at least 4x4"),
        ("scan.xyz -o a.step --net 9999999999x9999999999", "too large"),
        ("scan.xyz -o a.step --smoothing -1", "smoothing"),
        ("scan.xyz -o a.step --units yard", "unit"),
        ("scan.xyz -o a.step --threads 0", "threads"),
        ("mesh.ply -o ./mesh.ply", "replace the input"),
    ] {
        let run = folder.run(&format!("fit {line}"));
        assert!(run.code == 2 && run.err.contains(cause), "{line}: {}", run.err);
    }
    assert_eq!(folder.names(), ["mesh.ply", "scan.xyz"]);
}
