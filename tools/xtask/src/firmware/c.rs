//! The C library: its header, and a C program on the host and on Cortex-M.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::qemu::ARM;
use super::{Report, image, scratch};
use crate::shell::{Result, cargo, root, run};

const HEADER: &str = "core/capi/include/scanspline.h";
const FLAGS: &str = "-std=c11 -O2 -Wall -Wextra -Wpedantic -Werror -Icore/capi/include";
const CORTEX_M: &str = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -ffreestanding -nostdlib \
                        -Wl,--gc-sections,-z,noexecstack -Tcore/capi/tests/cortex_m.ld core/capi/tests/cortex_m.c";

fn generate() -> Result<Vec<u8>> {
    let (config, mut text) = (cbindgen::Config::from_file("core/capi/cbindgen.toml")?, Vec::new());
    cbindgen::Builder::new().with_config(config).with_src("core/capi/src/lib.rs").generate()?.write(&mut text);
    Ok(text)
}

pub fn header() -> Result {
    Ok(fs::write(HEADER, generate()?)?)
}

/// Links the C program for both machines, and returns the host's.
pub fn build() -> Result<PathBuf> {
    let target = root().join("target");
    run(cargo().args(["build", "--package", "scanspline-capi", "--profile", "tool", "--target-dir"]).arg(&target))?;
    link("check", &[])
}

/// Links the program `name` of the library's tests, with more `flags` for Cortex-M, and returns the host's.
pub fn link(name: &str, flags: &[&str]) -> Result<PathBuf> {
    let source = format!("core/capi/tests/{name}.c");
    let (mut host, library) = (Command::new("cc"), root().join("target/tool/libscanspline_capi.a"));
    host.args(FLAGS.split(' ')).arg(&source).arg(library);
    run(host.args(["-lpthread", "-ldl", "-lm", "-o"]).arg(scratch(name)))?;
    let (mut cross, library) = (Command::new("arm-none-eabi-gcc"), ARM.image("libscanspline_capi.a"));
    cross.args(FLAGS.split(' ')).arg(&source).args(flags).args(CORTEX_M.split(' ')).arg(library);
    run(cross.arg("-o").arg(scratch(name).with_extension("elf")))?;
    Ok(scratch(name))
}

pub fn same_frames(program: &Path, name: &str, report: &mut Report) -> Result {
    let output = Command::new(program).stdin(File::open(scratch(&format!("{name}.rec")))?).output()?;
    if !output.status.success() {
        return Err(format!("check.c ended with {}, which is the line that failed", output.status).into());
    }
    let same = output.stdout == fs::read(scratch(&format!("{name}.frames")))?;
    report.holds("C on the host fits its patch, and sends the same bytes", same);
    Ok(())
}

pub fn check(report: &mut Report) -> Result {
    report.heading("The C library");
    report.holds("the header is what `cargo xtask header` writes", generate()? == fs::read(HEADER)?);
    let code = ARM.execute(&scratch("check.elf"), &[])?;
    report.at_most("C on Cortex-M4F: the line of check.c that fails", code.map_or(f64::NAN, f64::from), 0.0);
    image::check_symbols(&scratch("check.elf"), report)
}
