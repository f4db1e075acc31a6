//! The cross compiler: rustup's targets if they are installed, or else Debian's Rust with its sources.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::qemu::{ARM, Board, RISCV};
use crate::shell::{Result, apt_install, cargo, output, root, run};

/// Programs, and the Debian packages that have them.
const PROGRAMS: [(&str, &str); 4] = [
    ("qemu-system-arm", "qemu-system-arm"),
    ("qemu-system-riscv32", "qemu-system-misc"),
    ("arm-none-eabi-gcc", "gcc-arm-none-eabi"),
    ("cc", "gcc"),
];

const DEBIAN_RUST: [(&str, &str); 4] = [
    ("/usr/bin/rustc", "rustc-web"),
    ("/usr/bin/cargo", "cargo-web"),
    ("/usr/bin/cargo-clippy", "rust-web-clippy"),
    ("/usr/lib/rustlib/src/rust/library/core", "rust-web-src"),
];

pub struct Toolchain {
    /// Whether `core` has to be built from Debian's sources.
    from_source: bool,
}

fn library_folder(arguments: &[&str]) -> Result<PathBuf> {
    Ok(output(Command::new("rustc").args(["--print", "target-libdir"]).args(arguments))?.trim().into())
}

impl Toolchain {
    pub fn install() -> Result<Self> {
        let installed = |target| library_folder(&["--target", target]).is_ok_and(|folder| folder.exists());
        let from_source = !(installed(ARM.target) && installed(RISCV.target));
        let programs = PROGRAMS.iter().filter(|(program, _)| Command::new(program).arg("--version").output().is_err());
        let rust = DEBIAN_RUST.iter().filter(|(path, _)| from_source && !Path::new(path).exists());
        let missing: Vec<&str> = programs.chain(rust).map(|(_, package)| *package).collect();
        if !missing.is_empty() {
            apt_install(&missing).map_err(|error| {
                let targets = format!("`rustup target add {} {}`", ARM.target, RISCV.target);
                format!(
                    "{error}\nInstall {} yourself. {targets} takes the place of the Rust packages.",
                    missing.join(", ")
                )
            })?;
        }
        Ok(Self { from_source })
    }

    /// `cargo SUBCOMMAND` in `folder`, for bare metal.
    fn cross(&self, folder: &str, subcommand: &str, board: Board) -> Result<Command> {
        let mut command = if self.from_source { Command::new("/usr/bin/cargo") } else { cargo() };
        if self.from_source {
            // Debian's cargo must find Debian's rustc and clippy before rustup's, and has no rust-lld of its own.
            let first = ["/usr/bin".into(), library_folder(&[])?.with_file_name("bin")];
            let path = std::env::var_os("PATH").unwrap_or_default();
            command.env("PATH", std::env::join_paths(first.into_iter().chain(std::env::split_paths(&path)))?);
            command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_UNSTABLE_BUILD_STD", "core");
        }
        command.current_dir(folder).env("CARGO_TARGET_DIR", root().join("target/firmware"));
        // The profile of firmware-demo, so that the C library shares its build of `core`.
        command.env("CARGO_PROFILE_RELEASE_LTO", "true").env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "1");
        command.env("DEFMT_LOG", "info").args([subcommand, "--release", "--locked", "--target", board.target]);
        Ok(command)
    }

    pub fn lint(&self) -> Result {
        run(cargo().args(["fmt", "--check"]).current_dir("firmware-demo"))?;
        for board in [ARM, RISCV] {
            run(self.cross("firmware-demo", "clippy", board)?.args(["--", "-D", "warnings"]))?;
        }
        run(self.cross(".", "clippy", ARM)?.args(["--package", "scanspline-capi", "--", "-D", "warnings"]))
    }

    pub fn build(&self) -> Result {
        // One run for both would merge the features of their critical sections, which exclude each other.
        for board in [ARM, RISCV] {
            run(&mut self.cross("firmware-demo", "build", board)?)?;
        }
        run(self.cross(".", "build", ARM)?.args(["--package", "scanspline-capi"]))
    }
}
