//! The simulated scan that the README fits: a pressed panel with a bead, a dent, a window and a bolt hole.

#[path = "../../../tests/support/shapes.rs"]
#[allow(dead_code)]
pub mod shapes;

use crate::shell::Result;

/// In millimetres, like every length here.
const NOISE: f64 = 0.01;
const PITCH: f64 = 0.9;

/// Whether the flat blank has metal at `s`, `t`.
fn on_blank(s: f64, t: f64) -> bool {
    let outline = (s / 80.0).powi(4) + (t / (42.0 - 0.1 * s)).powi(4);
    let window = ((s + 38.0) / 17.0).powi(4) + ((t - 10.0) / 11.0).powi(4);
    outline < 1.0 && window > 1.0 && (s - 55.0).hypot(t - 12.0) > 7.0
}

/// The blank, embossed and then rolled round a radius of 70.
fn press(s: f64, t: f64) -> shapes::Xyz {
    let bead = 3.0 * (-((t + 20.0 - s * s / 900.0) / 7.0).powi(2)).exp();
    let dent = 4.0 * (-((s - 12.0).hypot(t - 12.0) / 14.0).powi(2)).exp();
    let radius = 70.0 + bead - dent - t * t / 300.0;
    [radius * (s / 70.0).sin(), t, radius * (s / 70.0).cos()]
}

pub fn write() -> Result {
    let mut random = shapes::Random(1);
    let mut points = Vec::new();
    for (row, column) in (-60..=60).flat_map(|row| (-95..=95).map(move |column| (row, column))) {
        let [s, t] = [column, row].map(|step| PITCH * (f64::from(step) + 0.15 * random.normal()));
        if on_blank(s, t) {
            points.push(press(s, t).map(|x| (x + NOISE * random.normal()) as f32));
        }
    }
    random.shuffle(&mut points);
    let header = format!(
        "ply\nformat binary_little_endian 1.0\ncomment simulated scan in millimetres, from cargo xtask sample\n\
         element vertex {}\nproperty float x\nproperty float y\nproperty float z\nend_header\n",
        points.len()
    );
    let body = points.iter().flatten().flat_map(|x| x.to_le_bytes());
    Ok(std::fs::write("samples/panel.ply", header.bytes().chain(body).collect::<Vec<u8>>())?)
}
