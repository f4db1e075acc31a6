//! The graph network on both boards and from C, against the same code on the host.

use std::fs;
use std::process::Command;

use scanspline_core::{Capacities, Encoder, Event, Network, Pipeline, Voxel};

use super::qemu::{ARM, RISCV};
use super::{Report, Stream, c, image, scans, scratch};
use crate::shell::Result;

const FLASH_BUDGET: u32 = 512 * 1024;
/// As in `firmware-demo/src/bin/learned.rs`.
const ROOM: Capacities = Capacities::new(128, 800, 5);
const NODES: usize = 200;

pub fn check(report: &mut Report) -> Result {
    report.heading("The graph network on 200 interior points and 60 of the border");
    report.at_most("bytes of weights", Network::shipped_weights().len() as f64, 256.0 * 1024.0);
    let cloud_stack = cloud(report)?;
    report.heading("The graph network in the pipeline");
    let scan_stack = scan(report)?;
    report.heading("The image with the graph network for Cortex-M4F");
    image::check(&ARM.image("learned"), FLASH_BUDGET.into(), cloud_stack.max(scan_stack), report)?;

    report.heading("The graph network from C");
    let program = c::link("network", &[&format!("-Wl,--defsym=flash_size={FLASH_BUDGET}")])?;
    let image = program.with_extension("elf");
    for (machine, code) in [("the host", Command::new(program).status()?.code()), (ARM.name, ARM.execute(&image, &[])?)]
    {
        report.at_most(
            &format!("on {machine}: the line of network.c that fails"),
            code.map_or(f64::NAN, f64::from),
            0.0,
        );
    }
    image::check_symbols(&image, report)
}

/// Returns the Cortex-M's peak stack.
fn cloud(report: &mut Report) -> Result<f64> {
    let surface = |&[u, v]: &[f32; 2]| [u + 0.2 * v * (1.0 - v), v + 0.3 * u * u, u * v * (2.0 - u - 1.5 * v)];
    let sides = |t: f32| [[t, 0.0], [1.0, t], [1.0 - t, 1.0], [0.0, 1.0 - t]];
    let edge: Vec<_> = (0..15_u8).flat_map(|step| sides(f32::from(step) / 15.0)).collect();
    let truth: Vec<_> = (1..=NODES).map(|i| [0.754_877_7_f32, 0.569_840_3].map(|x| (x * i as f32).fract())).collect();
    let [border, points] = [&edge, &truth].map(|all| all.iter().map(surface).collect::<Vec<_>>());
    let mut found = [[0.0; 2]; NODES];
    Network::shipped()?.parameters(
        &border,
        &edge,
        &points,
        &mut found,
        &mut vec![0.0; Network::workspace_len(NODES)],
    )?;
    let gaps = found.as_flattened().iter().zip(truth.as_flattened()).map(|(a, b)| f64::from(a - b).abs());
    report.at_most("largest distance from a true parameter", gaps.fold(0.0, f64::max), 0.03);

    let rows = border.iter().zip(edge).chain(points.iter().zip([[f32::NAN; 2]; NODES]));
    let numbers = rows.flat_map(|(&[x, y, z], [u, v])| [x, y, z, u, v]);
    fs::write(scratch("cloud.f32"), numbers.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
    let expected: Vec<_> = found.as_flattened().iter().flat_map(|t| t.to_le_bytes()).collect();
    on_both_boards(&["cloud", "cloud.f32", "cloud.uv"], &expected, report)
}

/// Returns the Cortex-M's peak stack.
fn scan(report: &mut Report) -> Result<f64> {
    let (mut voxels, mut numbers) = (vec![Voxel::EMPTY; ROOM.line], vec![0.0_f32; ROOM.numbers()]);
    let (mut workspace, mut buffer) = (vec![0.0; Network::workspace_len(NODES)], vec![0; ROOM.frame_len()]);
    let mut pipeline = Pipeline::new(ROOM, &mut voxels, &mut numbers)?;
    pipeline.use_network(Network::shipped()?, &mut workspace)?;
    let (mut encoder, mut frames) = (Encoder::new(), Vec::new());
    pipeline.push(&scans::patch(), |event: &Event<'_, f32>| {
        frames.extend(encoder.encode(event, &mut buffer).unwrap_or(&[]))
    });
    let end = Stream::read(&frames)?.only_scan()?;
    report.note("points", end.counts.points.into());
    report.note("tiles", end.tiles.into());
    report.at_most("rms distance of the points from their tiles", end.rms.into(), f64::from(scans::TOLERANCE) / 3.0);
    on_both_boards(&[&format!("{}.rec", scans::PATCH), "learned.frames"], &frames, report)
}

/// Runs `learned`, whose last argument is its output, and returns the Cortex-M's peak stack.
fn on_both_boards(arguments: &[&str], expected: &[u8], report: &mut Report) -> Result<f64> {
    let mut run = |board: super::Board| -> Result<_> {
        let (log, output) = (board.run("learned", arguments)?.passed()?, scratch(arguments[arguments.len() - 1]));
        report.note(&format!("instructions on {}", board.name), log.figure("instructions")?);
        report.holds(&format!("{} gives the host's bytes", board.name), fs::read(&output)? == expected);
        fs::remove_file(output)?;
        Ok(log)
    };
    let stack = run(ARM)?.figure("stack_bytes");
    run(RISCV).and(stack)
}
