//! Sine and cosine in single precision alone. Those of `libm` work in doubles, which a Cortex-M4F has to emulate.

use core::f32::consts::FRAC_2_PI;

/// Beyond this many radians the products of the range reduction are no longer exact.
pub(super) const LARGEST_ANGLE: f32 = 1024.0;

/// `(sin, cos)` to within 2e-7, for angles up to [`LARGEST_ANGLE`].
pub(super) fn sin_cos(angle: f32) -> (f32, f32) {
    let quarters = (angle * FRAC_2_PI + 0.5f32.copysign(angle)) as i32;
    let k = quarters as f32;
    // pi/2 = 201/128 + 2029/2^22 + a rest; the first two parts are so short that their products with k are exact.
    let x = ((angle - k * (201.0 / 128.0)) - k * (2029.0 / 4_194_304.0)) - k * 7.549_79e-8;
    let q = x * x;
    // Taylor series; at pi/4 the first terms left out are 2e-9 and 2.5e-8.
    let sin = x + x * q * (-1.0 / 6.0 + q * (1.0 / 120.0 + q * (-1.0 / 5040.0 + q * (1.0 / 362_880.0))));
    let cos = 1.0 + q * (-0.5 + q * (1.0 / 24.0 + q * (-1.0 / 720.0 + q * (1.0 / 40_320.0))));
    match quarters & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

/// The angle of `(x, y)` to within 0.005 radians: enough to compare with a threshold, never to place a point.
pub(super) fn rough_angle(y: f32, x: f32) -> f32 {
    micromath::F32(y).atan2(micromath::F32(x)).0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_agree_with_double_precision() {
        for step in -200_000..=200_000 {
            for angle in [step as f32 * 3.3e-5, step as f32 / 200_000.0 * LARGEST_ANGLE] {
                let (sin, cos) = sin_cos(angle);
                assert!((f64::from(sin) - libm::sin(angle.into())).abs() < 2e-7, "{angle}");
                assert!((f64::from(cos) - libm::cos(angle.into())).abs() < 2e-7, "{angle}");
            }
        }
    }

    #[test]
    fn the_rough_angle_is_within_its_stated_error() {
        for step in 0..=1570 {
            let angle = f64::from(step) * 1e-3;
            for length in [1e-6, 1.0, 1e6] {
                let found = rough_angle((length * libm::sin(angle)) as f32, (length * libm::cos(angle)) as f32);
                assert!((f64::from(found) - angle).abs() < 0.005, "{angle} {length} {found}");
            }
        }
    }
}
