//! STEP files as Open CASCADE reads them.

mod support;

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use support::shapes::{Xyz, cap, scan, trough, washer};
use support::{Folder, area};

/// What Open CASCADE finds in `a.step`, with the distances of `points` to it.
fn measure(folder: &Folder, points: &[Xyz], millimetres: f64) -> (Value, Vec<f64>) {
    let python = std::env::var_os("SCANSPLINE_PYTHON").expect("`cargo xtask cad` sets SCANSPLINE_PYTHON");
    folder.write_points("probes.xyz", points);
    let output = Command::new(python)
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cad/measure.py"))
        .args([folder.path("a.step"), folder.path("probes.xyz")])
        .arg(millimetres.to_string())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let figures: Value =
        serde_json::from_str(String::from_utf8(output.stdout).unwrap().lines().last().unwrap()).unwrap();
    assert_eq!(figures["valid"], true);
    let distances = serde_json::from_value(figures["distances"].clone()).unwrap();
    (figures, distances)
}

#[test]
#[ignore = "needs Open CASCADE: cargo xtask cad"]
fn the_summary_is_what_cad_measures() {
    let mut points = washer(900, 0.03, 1);
    points.extend([[0.0, 1.0, 125.0], [90.0, 10.0, 80.0]]);
    let folder = Folder::with_scan(&points);
    let summary = folder.json("fit scan.xyz -o a.step --tol 0.09");
    let (_, distances) = measure(&folder, &points, 1.0);
    let count = points.len() as f64;
    for (key, found) in [
        ("rms", (distances.iter().map(|d| d * d).sum::<f64>() / count).sqrt()),
        ("max", distances.iter().copied().fold(0.0, f64::max)),
        ("within_tolerance", distances.iter().filter(|&&d| d <= 0.09).count() as f64 / count),
    ] {
        assert!((summary[key].as_f64().unwrap() / found - 1.0).abs() < 2e-4, "{key}: {} but {found}", summary[key]);
    }
}

#[test]
#[ignore = "needs Open CASCADE: cargo xtask cad"]
fn a_holed_face_reads_back_in_every_unit_and_far_from_the_origin() {
    let near = washer(5000, 0.0, 2);
    let far: Vec<Xyz> = near.iter().map(|[x, y, z]| [x + 494_679.0, y + 5_420_750.0, *z]).collect();
    for (points, units, millimetres) in [
        (&near, "mm", 1.0),
        (&near, "cm", 10.0),
        (&near, "in", 25.4),
        (&near, "ft", 304.8),
        (&near, "m", 1e3),
        (&far, "m", 1e3),
    ] {
        let folder = Folder::with_scan(points);
        folder.json(&format!("fit scan.xyz -o a.step -o a.obj --tol 0.001 --coverage 100 --units {units}"));
        let (figures, distances) = measure(&folder, &points[..20], millimetres);
        assert!(figures["faces"] == 1 && figures["wires"] == 2, "{units}: {figures}");
        assert!(distances.iter().all(|&distance| distance <= 0.001), "{units}: {distances:?}");
        assert!((figures["area"].as_f64().unwrap() / area(&folder.triangles("a.obj")) - 1.0).abs() < 2e-3);
    }
}

#[test]
#[ignore = "needs Open CASCADE: cargo xtask cad"]
fn several_pieces_are_valid_trimmed_or_not() {
    let points = [scan(2000, 0.0, 3, cap), scan(2000, 0.0, 4, trough)].concat();
    let folder = Folder::with_scan(&points);
    for trim in ["auto", "none"] {
        folder.json(&format!("fit scan.xyz -o a.step --tol 0.02 --coverage 100 --trim {trim}"));
        let (figures, distances) = measure(&folder, &points[1990..2010], 1.0);
        assert!(figures["faces"] == 2 && distances.iter().all(|&distance| distance <= 0.02), "{figures}");
    }
}

#[test]
#[ignore = "needs Open CASCADE: cargo xtask cad"]
fn coons_patches_of_three_and_four_sides_are_valid() {
    let square = scan(4000, 0.0, 5, cap);
    let triangle = square.iter().copied().filter(|[x, y, _]| x + y < 0.0).collect();
    for points in [square, triangle] {
        let folder = Folder::with_scan(&points);
        folder.json("fit scan.xyz -o a.step --tol 0.2 --coverage 100 --method coons");
        let (figures, distances) = measure(&folder, &points[..10], 1.0);
        assert!(figures["faces"] == 1 && distances.iter().all(|&distance| distance <= 0.2), "{figures}");
    }
}
