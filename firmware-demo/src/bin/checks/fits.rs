//! Single patches, against the formulas of the surfaces they were sampled from.

use core::array::from_fn;

use defmt::{assert, unwrap};
use firmware_demo::board;
use heapless::Vec;
use scanspline_core::{Error, FitOptions, Modes, PatchView, fit_patch, fit_series, workspace_len};

const POINTS: usize = 1000;
const SMALL: usize = FitOptions::new().workspace_len();

fn height(x: f32, y: f32) -> f32 {
    0.2 * x * (1.0 - x) + 2.0 * x * (1.0 - x) * y * (1.0 - y) * (1.0 + 0.5 * x) * (1.0 - 0.3 * y)
}

fn grid() -> impl Iterator<Item = [f32; 3]> {
    (0..POINTS).map(|i| ((i % 40) as f32 / 39.0, (i / 40) as f32 / 24.0)).map(|(x, y)| [x, y, height(x, y)])
}

/// The mean square of the patch's height over the true surface.
fn mean_square(patch: PatchView<'_, f32>) -> f32 {
    let middle = |index: usize| (index as f32 + 0.5) / 23.0;
    let miss = |[x, y, z]: [f32; 3]| (z - height(x, y)) * (z - height(x, y));
    (0..23 * 23).map(|i| miss(patch.point([middle(i / 23), middle(i % 23)]))).sum::<f32>() / (23.0 * 23.0)
}

pub fn dome() {
    // The Bézier poles of 0.2 x (1 - x), and of straight lines.
    let across = |y: f32| from_fn::<_, 4, _>(|i| [i as f32 / 3.0, y, if i % 3 == 0 { 0.0 } else { 0.2 / 3.0 }]);
    let along = |x: f32| from_fn::<_, 4, _>(|i| [x, i as f32 / 3.0, 0.0]);
    let borders: [&[_]; 4] = [&across(0.0), &along(1.0), &across(1.0), &along(0.0)];
    let points: Vec<_, POINTS> = grid().collect();
    let mut workspace = [0.0; workspace_len([10, 10], 4)];
    for (modes, wanted) in [(5, 100.0), (10, 400.0)] {
        let mut options = FitOptions::new();
        (options.modes, options.poles) = (Modes::Fixed([modes; 2]), Some(4));
        let mut parameters: Vec<_, POINTS> = grid().map(|[x, y, _]| [x, y]).collect();
        let patch = unwrap!(fit_series(borders, &points, &options, &mut parameters, &mut workspace).ok()).patch;
        let gain = scanspline_core::Real::sqrt(mean_square(patch.coons()) / mean_square(patch));
        defmt::info!("figure dome_gain_{} {}", modes, gain);
        assert!(gain >= wanted && patch.borders() == borders);
        for uv in [[0.0, 0.3], [1.0, 0.6], [0.2, 0.0], [0.7, 1.0]] {
            assert!((patch.point(uv)[2] - height(uv[0], uv[1])).abs() < 1e-6);
        }
    }
}

pub fn triangle() {
    let points: Vec<_, POINTS> = grid().filter(|[x, y, _]| x + y <= 1.0001).collect();
    // Five modes leave a ripple of about 1e-3 on this surface, which is the limit below.
    let (mut options, mut workspace) = (FitOptions::new(), [0.0; workspace_len([8, 8], 12)]);
    options.modes = Modes::Fixed([8, 8]);
    let patch = unwrap!(fit_patch(&points, &options, &mut [[0.0; 2]; POINTS], &mut workspace).ok()).patch;
    defmt::info!("figure triangle_rms {}", scanspline_core::Real::sqrt(mean_square(patch)));
    assert!(patch.collapsed().is_some() && mean_square(patch) < 1e-6, "{}", mean_square(patch));
}

pub fn noise() {
    let mut state = 1u32;
    let mut uniform = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as f32 / (1 << 24) as f32 - 0.5
    };
    for percent in [0.5, 1.0, 1.5] {
        // Twelve uniform numbers add up to nearly a standard normal one; the diagonal is about the root of 2.
        let sigma = 0.01 * percent * core::f32::consts::SQRT_2;
        let mut shake = |x: f32| x + sigma * (0..12).map(|_| uniform()).sum::<f32>();
        let points: Vec<_, POINTS> = grid().map(|point| point.map(&mut shake)).collect();
        let mut workspace = [0.0; SMALL];
        let patch = unwrap!(fit_patch(&points, &FitOptions::new(), &mut [[0.0; 2]; POINTS], &mut workspace).ok()).patch;
        let share = scanspline_core::Real::sqrt(mean_square(patch)) / sigma;
        defmt::info!("figure noise_left_{} {}", percent, share);
        assert!(share < 0.5 && patch.collapsed().is_none());
    }
}

pub fn cost() {
    let points: Vec<_, POINTS> = grid().collect();
    let (mut parameters, mut workspace) = ([[0.0; 2]; POINTS], [0.0; SMALL]);
    let before = board::instructions();
    let fit = unwrap!(fit_patch(&points, &FitOptions::new(), &mut parameters, &mut workspace).ok());
    defmt::info!("figure patch_instructions {}", board::instructions() - before);
    assert!(fit.points == 1000 && fit.patch.modes() == [5, 5] && mean_square(fit.patch) < 1e-6);
}

pub fn refusals() {
    let mut points: Vec<_, POINTS> = grid().collect();
    let (options, mut parameters, mut workspace) = (FitOptions::new(), [[0.0; 2]; POINTS], [0.0; SMALL]);
    assert!(fit_patch(&points, &options, &mut parameters, &mut workspace[..50]) == Err(Error::Capacity));
    assert!(fit_patch(&[], &options, &mut parameters, &mut workspace) == Err(Error::TooFewPoints));
    points[500][1] = f32::NAN;
    assert!(fit_patch(&points, &options, &mut parameters, &mut workspace) == Err(Error::NotFinite));
}
