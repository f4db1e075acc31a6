//! Dividing a batch among machines.

use std::fmt;
use std::str::FromStr;

use super::digest;
use crate::{Error, Result};

/// One of several shares of a batch. A file's shard follows from its name alone, whatever other files there are.
///
/// ```
/// use scanspline::Shard;
///
/// assert_eq!("2/3".parse::<Shard>()?, Shard::new(2, 3)?);
/// assert!("3/3".parse::<Shard>().is_err());
/// # Ok::<(), scanspline::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: u32,
    pub(super) count: u32,
}

impl Shard {
    /// The whole batch.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Share number `index` of `count`, counted from 0.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] unless `index` is below `count`.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        if index >= count {
            return Err(Error::InvalidOption(format!("there is no shard {index}/{count}: I/N counts from 0 to N-1")));
        }
        Ok(Self { index, count })
    }

    /// The share of this task of a Slurm job array, or `None` outside one.
    ///
    /// # Errors
    /// [`Error::InvalidOption`] if the array's variables are incomplete, or its indices are not evenly spaced.
    pub fn from_slurm() -> Result<Option<Self>> {
        if std::env::var_os("SLURM_ARRAY_TASK_ID").is_none() {
            return Ok(None);
        }
        let refuse = |reason: &str| Error::InvalidOption(format!("{reason}: give the shard with --shard I/N"));
        let number = |name: &str| {
            let name = format!("SLURM_ARRAY_TASK_{name}");
            let value = std::env::var(&name).ok().and_then(|text| text.parse::<u32>().ok());
            value.ok_or_else(|| refuse(&format!("{name} holds no number")))
        };
        let (id, min, max, count) = (number("ID")?, number("MIN")?, number("MAX")?, number("COUNT")?);
        // The step is worked out, so that a list such as 1,3,5 serves as well as a range.
        let gaps = count.saturating_sub(1);
        let step = (max.saturating_sub(min) / gaps.max(1)).max(1);
        if !(min..=max).contains(&id) || step * gaps != max - min || !(id - min).is_multiple_of(step) {
            return Err(refuse("the indices of the job array are not evenly spaced"));
        }
        Self::new((id - min) / step, count).map(Some)
    }

    pub(super) fn holds(self, family: &str) -> bool {
        digest::number(family) % u128::from(self.count) == u128::from(self.index)
    }

    /// The shard as part of a file name.
    pub(super) fn label(self) -> String {
        format!("{}-of-{}", self.index, self.count)
    }

    pub(super) fn from_label(label: &str) -> Option<Self> {
        label.replace("-of-", "/").parse().ok().filter(|shard: &Self| shard.label() == label)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::InvalidOption(format!("{text:?} is no shard: give I/N, such as 0/4"))),
        }
    }
}
