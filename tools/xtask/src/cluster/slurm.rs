//! A Slurm of one node that listens on 127.0.0.1 only, and shares nothing with one that the machine may have.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::shell::{Result, apt_install, output, run};

/// Programs, and the Debian packages that have them.
const PROGRAMS: [(&str, &str); 4] =
    [("munged", "munge"), ("slurmctld", "slurmctld"), ("slurmd", "slurmd"), ("sbatch", "slurm-client")];

/// For starting the daemons and running the jobs together.
const TIME_LIMIT: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(100);

/// Daemons are often outside a user's `PATH`.
fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).chain(["/usr/sbin".into()]).map(|folder| folder.join(program)).find(|p| p.is_file())
}

/// Slurm binds to the address of the host's name, which may be a public one. nss_wrapper makes that name `localhost`.
const AS_LOCALHOST: [(&str, &str); 2] = [("LD_PRELOAD", "libnss_wrapper.so"), ("NSS_WRAPPER_HOSTNAME", "localhost")];

fn can_be_localhost() -> bool {
    Command::new("hostname").envs(AS_LOCALHOST).output().is_ok_and(|name| name.stdout.trim_ascii() == b"localhost")
}

pub fn install() -> Result {
    let mut missing: Vec<&str> = PROGRAMS.iter().filter(|(program, _)| find(program).is_none()).map(|p| p.1).collect();
    missing.extend((!can_be_localhost()).then_some("libnss-wrapper"));
    if !missing.is_empty() {
        apt_install(&missing).map_err(|error| format!("{error}\nInstall {} yourself.", missing.join(", ")))?;
    }
    if can_be_localhost() {
        Ok(())
    } else {
        Err("libnss_wrapper.so does not load, so Slurm cannot be kept local".into())
    }
}

/// The running daemons, which stop when it is dropped.
pub struct Slurm {
    folder: PathBuf,
    daemons: Vec<(&'static str, Child)>,
    deadline: Instant,
}

impl Slurm {
    pub fn start(folder: &Path) -> Result<Self> {
        let mut slurm = Self { folder: folder.into(), daemons: Vec::new(), deadline: Instant::now() + TIME_LIMIT };
        fs::write(folder.join("slurm.conf"), configuration(folder)?)?;
        fs::create_dir(folder.join("state"))?;
        fs::create_dir(folder.join("spool"))?;
        let flag = |flag: &str, name: &str| format!("--{flag}={}", folder.join(name).display());
        run(slurm.command("mungekey").args(["--create", &flag("keyfile", "munge.key")]))?;
        let files = [("key-file", "key"), ("socket", "socket"), ("pid-file", "pid"), ("seed-file", "seed")];
        let [key, socket, pid, seed] = files.map(|(name, extension)| flag(name, &format!("munge.{extension}")));
        slurm.daemon("munged", &["--foreground", &key, &socket, &pid, &seed])?;
        slurm.wait("munged to listen", || Ok(folder.join("munge.socket").exists()))?;
        slurm.daemon("slurmctld", &["-D"])?;
        slurm.daemon("slurmd", &["-D", "-N", "node"])?;
        let mut sinfo = slurm.command("sinfo");
        sinfo.args(["--noheader", "--format=%T"]);
        slurm.wait("the node to come up", || Ok(sinfo.output()?.stdout.trim_ascii() == b"idle"))?;
        Ok(slurm)
    }

    /// A program that knows of this cluster only, even inside a job of another.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(find(program).unwrap_or(program.into()));
        command.env_clear().envs(AS_LOCALHOST).envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("SLURM_CONF", self.folder.join("slurm.conf")).current_dir(&self.folder).stdin(Stdio::null());
        command
    }

    fn daemon(&mut self, program: &'static str, arguments: &[&str]) -> Result {
        let log = File::create(self.folder.join(format!("{program}.log")))?;
        let child = self.command(program).args(arguments).stdout(log.try_clone()?).stderr(log).spawn();
        self.daemons.push((program, child.map_err(|error| format!("cannot start {program}: {error}"))?));
        Ok(())
    }

    fn wait(&mut self, what: &str, mut ready: impl FnMut() -> Result<bool>) -> Result {
        while !ready()? {
            for (name, daemon) in &mut self.daemons {
                if let Some(status) = daemon.try_wait()? {
                    let log = fs::read_to_string(self.folder.join(format!("{name}.log")))?;
                    return Err(format!("{name} ended with {status}:\n{log}").into());
                }
            }
            if Instant::now() > self.deadline {
                return Err(format!("gave up waiting for {what}").into());
            }
            std::thread::sleep(POLL);
        }
        Ok(())
    }

    /// Runs a client to its end, within the time limit.
    pub fn finish(&mut self, client: &mut Command) -> Result {
        let mut child = client.spawn()?;
        let waited = self.wait("the jobs", || Ok(child.try_wait()?.is_some()));
        child.kill()?;
        let status = child.wait()?;
        waited?;
        if status.success() { Ok(()) } else { Err(format!("{client:?} ended with {status}").into()) }
    }
}

impl Drop for Slurm {
    fn drop(&mut self) {
        // Jobs would outlive the daemons.
        if self.daemons.iter_mut().any(|(name, child)| *name == "slurmd" && matches!(child.try_wait(), Ok(None))) {
            let _ = self.command("scancel").arg("--partition=main").output();
            let mut squeue = self.command("squeue");
            squeue.arg("--noheader");
            self.deadline = Instant::now() + Duration::from_secs(5);
            let _ = self.wait("the jobs to end", || Ok(squeue.output()?.stdout.is_empty()));
        }
        for (_, mut daemon) in self.daemons.drain(..).rev() {
            // SIGTERM first, which lets a daemon take its own children with it.
            if matches!(daemon.try_wait(), Ok(None)) {
                let _ = Command::new("sh").arg("-c").arg(format!("kill {}", daemon.id())).status();
            }
            let limit = Instant::now() + Duration::from_secs(4);
            while matches!(daemon.try_wait(), Ok(None)) && Instant::now() < limit {
                std::thread::sleep(POLL);
            }
            let _ = daemon.kill().and_then(|()| daemon.wait());
        }
    }
}

fn configuration(folder: &Path) -> Result<String> {
    let user = output(Command::new("id").arg("-un"))?;
    let (user, folder) = (user.trim(), folder.display());
    let (first, second) = (TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?);
    let (controller, node) = (first.local_addr()?.port(), second.local_addr()?.port());
    // The node claims three cores whatever it has, so that the tasks run at the same time.
    Ok(format!(
        "ClusterName=scanspline
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MessageTimeout=5
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=3
PartitionName=main Nodes=node Default=YES State=UP
"
    ))
}
