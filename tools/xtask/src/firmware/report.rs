//! Prints each figure beside its limit, and remembers those that miss.

use crate::shell::Result;

#[derive(Default)]
pub struct Report {
    heading: String,
    missed: Vec<String>,
}

impl Report {
    pub fn heading(&mut self, text: &str) {
        println!("\n{text}");
        text.clone_into(&mut self.heading);
    }

    pub fn note(&self, what: &str, value: f64) {
        println!("         {what:62} {:>12}", number(value));
    }

    pub fn at_most(&mut self, what: &str, value: f64, limit: f64) {
        self.holds(&format!("{what:62} {:>12}   at most {}", number(value), number(limit)), value <= limit);
    }

    pub fn at_least(&mut self, what: &str, value: f64, limit: f64) {
        self.holds(&format!("{what:62} {:>12}   at least {}", number(value), number(limit)), value >= limit);
    }

    pub fn holds(&mut self, what: &str, holds: bool) {
        println!("  {:6} {what}", if holds { "ok" } else { "MISSED" });
        if !holds {
            self.missed.push(format!("{}: {what}", self.heading));
        }
    }

    pub fn finish(self) -> Result {
        if self.missed.is_empty() { Ok(()) } else { Err(format!("missed:\n  {}", self.missed.join("\n  ")).into()) }
    }
}

fn number(value: f64) -> String {
    match value.abs() {
        _ if value.fract() == 0.0 => format!("{value}"),
        ..0.01 => format!("{value:.1e}"),
        ..1.0 => format!("{value:.3}"),
        _ => format!("{value:.1}"),
    }
}
