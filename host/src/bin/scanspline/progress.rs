//! The progress bar on standard error. It appears only on a terminal, and only once a run has become long.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use scanspline::{Progress, Stage};

const DELAY: Duration = Duration::from_millis(500);
const STEPS: f64 = 1000.0;

pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(name: &'static str) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} [{bar:30}] {msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(Some(STEPS as u64), ProgressDrawTarget::hidden());
        Self(bar.with_style(style).with_message(name))
    }

    /// Runs `work` with the bar up, and clears it afterwards.
    pub fn during<T>(&self, work: impl FnOnce(&Self) -> T) -> T {
        let (working, finished) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if finished.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    self.0.set_draw_target(ProgressDrawTarget::stderr());
                    while finished.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                        self.0.tick();
                    }
                    self.0.finish_and_clear();
                }
            });
            let _working = working;
            work(self)
        })
    }

    pub fn rename(&self, name: &'static str) {
        self.0.set_message(name);
    }

    pub fn show(&self, progress: Progress) {
        let (done, message) = match progress.stage {
            Stage::Parameters => (0.0, "laying the scan flat".into()),
            Stage::Fitting => {
                (0.1 + 0.8 * progress.fraction, format!("fitting {} control points", progress.control_points))
            }
            _ => (0.9, "measuring".into()),
        };
        self.0.set_position(self.0.position().max((done * STEPS) as u64));
        self.0.set_message(message);
    }
}
