//! Chooses the linker scripts for the target.

use std::env::var;

fn main() -> Result<(), std::env::VarError> {
    let arch = var("CARGO_CFG_TARGET_ARCH")?;
    println!("cargo::rerun-if-changed=link");
    println!("cargo::rustc-link-search={}/link/{arch}", var("CARGO_MANIFEST_DIR")?);
    // cortex-m-rt includes memory.x by itself; riscv-rt does not.
    let scripts: &[&str] = if arch == "arm" { &["link.x", "defmt.x"] } else { &["memory.x", "link.x", "defmt.x"] };
    scripts.iter().for_each(|script| println!("cargo::rustc-link-arg=-T{script}"));
    Ok(())
}
