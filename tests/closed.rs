//! Tubes, tori and spheres as one surface.

use std::f64::consts::PI;

use scanspline::{Cloud, Error, Model, Options, Shape, fit};

use crate::support::shapes::{Xyz, cap, ellipsoid, pipe, scan, torus, trough, washer};
use crate::support::{Folder, area, free_sides, length, volume};

fn fitted(points: Vec<Xyz>, options: &Options) -> Model {
    fit(&Cloud::new(points), &options.clone().tolerance(0.04)).unwrap()
}

#[test]
fn closed_shapes_are_recognised_and_enclose_their_volumes() {
    for (shape, points, expected) in [
        ("torus", scan(8000, 0.01, 1, torus(20.0, 6.0)), 2.0 * PI * PI * 20.0 * 36.0),
        ("torus", scan(8000, 0.01, 2, torus(15.0, 10.0)), 2.0 * PI * PI * 15.0 * 100.0),
        ("sphere", scan(8000, 0.01, 3, ellipsoid([20.0, 10.0, 8.0])), 4.0 / 3.0 * PI * 1600.0),
        ("sphere", scan(8000, 0.01, 4, ellipsoid([20.0, 19.0, 5.0])), 4.0 / 3.0 * PI * 1900.0),
    ] {
        let folder = Folder::with_scan(&points);
        let summary = folder.json("fit scan.xyz -o a.obj --tol 0.04");
        assert!(summary["shape"] == shape && summary["patches"] == 1, "{summary}");
        assert!(summary["control_points"].as_u64() < Some(250), "{summary}");
        let triangles = folder.triangles("a.obj");
        assert!(free_sides(&triangles).is_empty(), "{shape}");
        assert!((volume(&triangles) / expected - 1.0).abs() < 5e-3, "{shape}: {}", volume(&triangles));
    }
}

#[test]
fn a_ball_has_no_dent_at_its_seam_or_its_poles() {
    let model = fitted(scan(6000, 0.005, 5, ellipsoid([10.0; 3])), &Options::new());
    for sample in model.sample_grid(41, 41).unwrap() {
        let radius = length(sample.point);
        let lean = length([0, 1, 2].map(|k| sample.normal[k] - sample.point[k] / radius));
        assert!((radius - 10.0).abs() < 0.05 && lean < 0.03, "{sample:?}");
    }
}

/// A pipe with one end cut at a slant, and two windows.
pub fn windowed_pipe() -> Vec<Xyz> {
    let is_kept = |&[x, y, z]: &Xyz| {
        z > 4.0 + 0.3 * x && length([x - 10.0, y, z - 18.0]) > 5.0 && length([x, y + 10.0, z - 15.0]) > 4.0
    };
    scan(12_000, 0.01, 6, pipe).into_iter().filter(is_kept).collect()
}

#[test]
fn a_tube_is_trimmed_to_its_ends_and_windows() {
    let folder = Folder::with_scan(&windowed_pipe());
    let summary = folder.json("fit scan.xyz -o a.obj --tol 0.04");
    assert_eq!(summary["shape"], "tube");
    let triangles = folder.triangles("a.obj");
    let margin = area(&triangles) / (2.0 * PI * 10.0 * 26.0 - PI * 41.0) - 1.0;
    assert!((0.0..0.1).contains(&margin), "{margin}");
    // Nothing is open along the seam.
    let on_rim = |[x, y, z]: Xyz| {
        z < 4.5 + 0.3 * x || z > 29.5 || length([x - 10.0, y, z - 18.0]) < 5.5 || length([x, y + 10.0, z - 15.0]) < 4.5
    };
    assert!(free_sides(&triangles).into_iter().flatten().all(on_rim));
}

#[test]
fn bent_thin_and_short_tubes_are_tubes_and_open_sheets_are_not() {
    let stretched = |by: Xyz| scan(6000, 0.0, 7, move |u, v| [0, 1, 2].map(|k| pipe(u, v)[k] * by[k]));
    let elbow = scan(6000, 0.01, 8, |u, v| torus(20.0, 5.0)(u / 2.0, v));
    for points in [elbow, stretched([0.2, 0.2, 3.0]), stretched([3.0, 2.0, 0.3])] {
        let summary = fitted(points, &Options::new()).summary().clone();
        assert_eq!((summary.shape, summary.patches, summary.shortfall), (Shape::Tube, 1, None));
    }
    let holed_trough =
        scan(6000, 0.0, 9, trough).into_iter().filter(|&[x, y, z]| length([x + 10.0, y, z - 15.0]) > 5.0).collect();
    for points in [holed_trough, washer(4000, 0.0, 10)] {
        assert_eq!(fitted(points, &Options::new()).summary().shape, Shape::Sheet);
    }
}

#[test]
fn each_body_gets_its_own_shape_and_a_shape_can_be_forced() {
    let ball = scan(4000, 0.0, 11, |u, v| ellipsoid([8.0; 3])(u, v).map(|x| x + 40.0));
    let model = fitted([scan(5000, 0.0, 12, pipe), ball].concat(), &Options::new());
    assert_eq!((model.summary().shape, model.faces().len()), (Shape::Tube, 2));

    assert!(fitted(scan(5000, 0.0, 12, pipe), &Options::new().shape(Shape::Sheet)).faces().len() > 1);
    let fixed = fitted(scan(5000, 0.0, 12, pipe), &Options::new().shape(Shape::Tube).net(4, 12));
    assert_eq!((fixed.summary().control_points, fixed.summary().shortfall), (48, None));
    for points in [scan(2000, 0.0, 13, cap), scan(4000, 0.0, 14, pipe)] {
        let refused = fit(&Cloud::new(points), &Options::new().shape(Shape::Torus));
        assert!(matches!(refused, Err(Error::Degenerate(reason)) if reason.contains("no torus")));
    }
}
