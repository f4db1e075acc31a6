//! A job as flat arrays.
//!
//! The input is a header, the columns x, y, z, free, s and t, and the shape's tables. The output is the columns s, t
//! and distance, the poles, and a report. Columns are padded to 128 bytes, the unit in which a card reads.

use super::NetShape;

pub(super) const HEADER: usize = 16;
const REPORT: usize = 4;

/// What to fit. Parameters count spans.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetTask {
    /// The net.
    pub shape: NetShape,
    /// The number of points.
    pub points: usize,
    /// The most Gauss-Newton steps. With none, the points keep their parameters.
    pub rounds: usize,
    /// The weight of the thin-plate energy against the mean squared distance; `None` balances the two.
    pub smoothing: Option<f64>,
    /// About how long a span is on the surface, in each direction.
    pub widths: [f64; 2],
    /// The lowest and highest parameters that a point may take.
    pub limits: [[f64; 2]; 2],
    /// How far beyond the points a fold counts.
    pub reach: [f64; 2],
}

/// A point with its first parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetPoint {
    /// Where it is.
    pub point: [f64; 3],
    /// Its parameters.
    pub place: [f64; 2],
    /// Whether it keeps them.
    pub pinned: bool,
}

/// The result of a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NetFit<'a> {
    /// The poles, with the second direction running fastest.
    pub poles: &'a [[f64; 3]],
    /// The two parameters of each point.
    pub places: [&'a [f64]; 2],
    /// The distance of each point to its foot, or to its place if it is pinned; positive on the side of the normal.
    pub distances: &'a [f64],
    /// The steps that were tried.
    pub rounds: usize,
    /// The sum of the squared distances.
    pub squares: f64,
    /// The largest distance.
    pub max: f64,
}

impl NetTask {
    /// The length of a column.
    pub fn stride(&self) -> usize {
        self.points.next_multiple_of(16)
    }

    /// The length of the input.
    pub fn input_len(&self) -> usize {
        HEADER + 6 * self.stride() + self.shape.tables_len()
    }

    /// The length of the output.
    pub fn output_len(&self) -> usize {
        3 * self.stride() + 3 * self.shape.poles() + REPORT
    }

    /// Fills `input`, which has [`input_len`](Self::input_len) numbers, with the task and `point(0)` onwards.
    pub fn write(&self, point: impl Fn(usize) -> NetPoint, input: &mut [f64]) {
        let (NetShape { order, count }, [low, high], stride) = (self.shape, self.limits, self.stride());
        let sizes = [self.points, order[0], order[1], count[0], count[1], self.rounds.min(1 << 30)];
        input[..6].copy_from_slice(&sizes.map(|size| size as f64));
        let rest = [self.widths, low, high, self.reach, [self.smoothing.unwrap_or(-1.0), 0.0]];
        input[6..HEADER].copy_from_slice(rest.as_flattened());
        let (columns, tables) = input[HEADER..].split_at_mut(6 * stride);
        for i in 0..stride {
            let NetPoint { point: [x, y, z], place: [s, t], pinned } =
                if i < self.points { point(i) } else { NetPoint { point: [0.0; 3], place: low, pinned: true } };
            for (column, value) in [x, y, z, f64::from(u8::from(!pinned)), s, t].into_iter().enumerate() {
                columns[column * stride + i] = value;
            }
        }
        self.shape.write_tables(tables);
    }

    /// What `output` holds; `None` if the points gave no surface.
    pub fn read<'a>(&self, output: &'a [f64]) -> Option<NetFit<'a>> {
        let column = |k: usize| &output[k * self.stride()..][..self.points];
        let (poles, report) = output[3 * self.stride()..].split_at(3 * self.shape.poles());
        (report[0] == 1.0).then(|| NetFit {
            poles: poles.as_chunks().0,
            places: [column(0), column(1)],
            distances: column(2),
            rounds: report[1] as usize,
            squares: report[2],
            max: report[3],
        })
    }
}
