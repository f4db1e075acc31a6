//! Running images, and decoding their defmt logs.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use defmt_decoder::{DecodeError, Table};

use super::scratch;
use crate::shell::{Result, root};

const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub struct Board {
    pub name: &'static str,
    pub target: &'static str,
    emulator: &'static str,
    machine: &'static [&'static str],
}

pub const ARM: Board = Board {
    name: "Cortex-M4F",
    target: "thumbv7em-none-eabihf",
    emulator: "qemu-system-arm",
    machine: &["-M", "netduinoplus2"],
};

pub const RISCV: Board = Board {
    name: "RISC-V",
    target: "riscv32imafc-unknown-none-elf",
    emulator: "qemu-system-riscv32",
    machine: &["-M", "virt", "-bios", "none"],
};

/// An emulator that is stopped when this is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Board {
    pub fn image(self, program: &str) -> PathBuf {
        root().join("target/firmware").join(self.target).join("release").join(program)
    }

    fn command(self, image: &Path, arguments: &[&str]) -> Command {
        let arguments: String = arguments.iter().map(|argument| format!(",arg={argument}")).collect();
        let mut command = Command::new(self.emulator);
        command.current_dir(scratch("")).args(self.machine).args(["-display", "none", "-monitor", "none"]);
        command.args(["-semihosting-config", &format!("enable=on,target=native,arg=image{arguments}")]);
        command.arg("-kernel").arg(image);
        command
    }

    /// Runs `image` to its end, and returns its exit code. What it prints is left in the file `log`.
    pub fn execute(self, image: &Path, arguments: &[&str]) -> Result<Option<i32>> {
        let mut command = self.command(image, arguments);
        // One instruction is one nanosecond of the board's time, so counts repeat exactly.
        command.args(["-icount", "shift=0,sleep=off", "-serial", "none"]);
        let mut running = Running(command.stdin(Stdio::null()).stdout(File::create(scratch("log"))?).spawn()?);
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            if let Some(status) = running.0.try_wait()? {
                return Ok(status.code());
            }
            thread::sleep(Duration::from_millis(10));
        }
        Err(format!("{} has not ended after {PATIENCE:?}", image.display()).into())
    }

    pub fn run(self, program: &str, arguments: &[&str]) -> Result<Log> {
        let image = self.image(program);
        let code = self.execute(&image, arguments)?;
        let table = Table::parse(&fs::read(&image)?)?.ok_or("the image has no defmt table")?;
        let (mut decoder, mut lines) = (table.new_stream_decoder(), Vec::new());
        decoder.received(&fs::read(scratch("log"))?);
        loop {
            match decoder.decode() {
                Ok(frame) => lines.push(frame.display_message().to_string()),
                Err(DecodeError::UnexpectedEof) => break,
                Err(DecodeError::Malformed) => return Err("the defmt log is malformed".into()),
            }
        }
        fs::write(scratch(&format!("{}-{program}-{}.log", self.name, arguments.join("-"))), lines.join("\n") + "\n")?;
        Ok(Log { code, lines })
    }

    /// Sends `recording` to the scanner's UART, and returns the first `count` bytes of its answer.
    pub fn serve(self, recording: &[u8], count: usize) -> Result<Vec<u8>> {
        // The log has the standard output, so the UART gets a pair of named pipes.
        let pipe = |end: &str| scratch(&format!("{}.{end}", self.target));
        crate::shell::run(Command::new("mkfifo").args([pipe("in"), pipe("out")]))?;
        let mut command = self.command(&self.image("scanner"), &[]);
        command.args(["-serial", &format!("pipe:{}", self.target)]).stdin(Stdio::null()).stdout(Stdio::null());
        let _running = Running(command.spawn()?);
        let ((done, answer), recording, pipes) = (mpsc::channel(), recording.to_vec(), [pipe("in"), pipe("out")]);
        let talk = move || -> std::io::Result<Vec<u8>> {
            let (mut from_board, mut frames) = (File::open(&pipes[1])?, vec![0; count]);
            // The zero that says the port is listening.
            from_board.read_exact(&mut [0])?;
            File::options().write(true).open(&pipes[0])?.write_all(&recording)?;
            from_board.read_exact(&mut frames).map(|()| frames)
        };
        thread::spawn(move || done.send(talk()));
        Ok(answer.recv_timeout(PATIENCE).map_err(|_| "the UART has not answered")??)
    }
}

pub struct Log {
    pub code: Option<i32>,
    lines: Vec<String>,
}

impl Log {
    pub fn passed(self) -> Result<Self> {
        if self.code == Some(0) {
            Ok(self)
        } else {
            Err(format!("the firmware failed:\n{}", self.lines.join("\n")).into())
        }
    }

    pub fn says(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    /// The number in the line `figure NAME NUMBER`.
    pub fn figure(&self, name: &str) -> Result<f64> {
        let found = self.lines.iter().find_map(|line| line.strip_prefix(&format!("figure {name} ")));
        Ok(found.ok_or(format!("the log has no figure {name}"))?.parse()?)
    }
}
