//! Hierarchical fits, and the faces that they are written as.

use scanspline::{Cloud, Method, Options, Shortfall, Trim, fit};

use crate::support::shapes::{Xyz, cap, peak, scan};
use crate::support::{Folder, area, free_sides};

#[test]
fn a_peak_takes_far_fewer_coefficients_than_in_a_tensor_product() {
    let (cloud, unseen) = (Cloud::new(scan(30_000, 0.0, 1, peak)), Cloud::new(scan(5000, 0.0, 2, peak)));
    let options = Options::new().tolerance(2e-4).coverage(100.0).trim(Trim::None);
    let model = fit(&cloud, &options.clone().method(Method::Thb)).unwrap();
    let tensor = fit(&cloud, &options.method(Method::Bspline)).unwrap();
    let (summary, measured) = (model.summary(), model.deviation(&cloud).unwrap());
    assert_eq!((summary.method, summary.shortfall), (Method::Thb, None));
    assert!(measured.percentile(100.0) <= 2e-4 && (measured.rms() / summary.rms - 1.0).abs() < 1e-2);
    assert!(summary.control_points < tensor.summary().control_points, "{summary:?} {:?}", tensor.summary());
    assert!(model.deviation(&unseen).unwrap().within(2e-4) > 0.995);
}

#[test]
fn every_mix_of_degrees_meets_its_tolerance() {
    let cloud = Cloud::new(scan(4000, 0.0, 3, peak));
    for [p, q] in [[1, 1], [2, 5], [4, 3]] {
        let model = fit(&cloud, &Options::new().method(Method::Thb).degree(p, q).tolerance(3e-3)).unwrap();
        assert!(model.faces().iter().all(|face| face.surface().degree() == [p, q]));
        assert!(model.deviation(&cloud).unwrap().within(3e-3) >= 0.99, "{p}x{q}");
    }
    assert!(Options::new().method(Method::Thb).degree(6, 3).check().is_err());
}

/// Studs on a disc with a hole, no two in one row or column: the worst case for knot lines that run right across.
pub fn studded_washer() -> Vec<Xyz> {
    let studs = |u: f64, v: f64| {
        let (x, y) = (2.0 * u - 1.0, 2.0 * v - 1.0);
        let from = |i: i32| (x - 0.065 * f64::from(i)).hypot(y - 0.065 * f64::from((8 * i + 10).rem_euclid(21) - 10));
        [x, y, (-10..=10).map(|i| 0.02 * (-(from(i) / 0.015).powi(2)).exp()).sum()]
    };
    scan(60_000, 0.0, 4, studs)
        .into_iter()
        .filter(|[x, y, _]| x.hypot(*y) < 1.0 && (x - 0.4).hypot(y + 0.4) > 0.25)
        .collect()
}

#[test]
fn auto_takes_a_hierarchy_for_local_detail_and_its_faces_leave_no_gap() {
    let folder = Folder::with_scan(&studded_washer());
    let summary = folder.json("fit scan.xyz -o a.obj --tol 0.001 --coverage 100 --degree 2 --correction 0");
    assert!(summary["method"] == "thb" && summary["patches"].as_u64() > Some(1), "{summary}");
    let triangles = folder.triangles("a.obj");
    let on_rim = |[x, y, _]: Xyz| x.hypot(y) > 0.98 || (x - 0.4).hypot(y + 0.4) < 0.27;
    assert!(free_sides(&triangles).into_iter().flatten().all(on_rim));
    assert!((area(&triangles) / (std::f64::consts::PI * (1.0 - 0.25 * 0.25)) - 1.02).abs() < 0.03);

    folder.write_points("smooth.xyz", &scan(5000, 0.0, 5, cap));
    assert_eq!(folder.json("fit smooth.xyz -o b.json --tol 0.0001")["method"], "bspline");
}

#[test]
fn refinement_stops_at_the_noise() {
    let model =
        fit(&Cloud::new(scan(3000, 0.05, 6, cap)), &Options::new().method(Method::Thb).tolerance(0.02)).unwrap();
    assert_eq!(model.summary().shortfall, Some(Shortfall::Noise));
    assert!(model.summary().control_points < 300, "{:?}", model.summary());
    assert!(model.deviation(&Cloud::new(scan(1000, 0.0, 7, cap))).unwrap().percentile(90.0) < 0.03);
}
