//! Voxel averaging in bounded memory: only the cubes that the scan line is passing through are held.

use heapless::Vec;

use super::ScanError;
use crate::vector::{add_scaled, sub};

#[derive(Debug)]
struct Cell {
    key: [i32; 3],
    mean: [f32; 3],
    count: u16,
    /// One more than the index of the next cell of the same bucket; 0 ends the chain.
    next: u16,
    /// Whether the current line has added to it.
    fresh: bool,
}

#[derive(Debug)]
pub(super) struct Voxels<const N: usize> {
    /// In order of first use, which is also the order in which they leave.
    cells: Vec<Cell, N>,
    buckets: [u16; N],
    side: f32,
}

impl<const N: usize> Voxels<N> {
    pub const fn new() -> Self {
        const { assert!(N > 0 && N < u16::MAX as usize, "the line capacity must be from 1 to 65534") };
        Self { cells: Vec::new(), buckets: [0; N], side: 0.0 }
    }

    pub fn restart(&mut self, side: f32) {
        self.cells.clear();
        self.buckets.fill(0);
        self.side = side;
    }

    pub fn add(&mut self, point: [f32; 3], leave: &mut impl FnMut([f32; 3])) -> Result<(), ScanError> {
        if self.side == 0.0 {
            let cell = Cell { key: [0; 3], mean: point, count: 1, next: 0, fresh: false };
            return self.cells.push(cell).map_err(|_| ScanError::Overlong);
        }
        let scaled = point.map(|x| x / self.side);
        if scaled.iter().any(|x| x.abs() >= 2e9) {
            return Err(ScanError::NotANumber);
        }
        let key = scaled.map(|x| x as i32 - i32::from((x as i32 as f32) > x));
        let mut link = self.buckets[Self::bucket(key)];
        while let Some(cell) = self.cells.get_mut(usize::from(link).wrapping_sub(1)) {
            if cell.key == key {
                cell.count = cell.count.saturating_add(1);
                cell.mean = add_scaled(cell.mean, sub(point, cell.mean), 1.0 / f32::from(cell.count));
                cell.fresh = true;
                return Ok(());
            }
            link = cell.next;
        }
        if self.cells.is_full() {
            // Cubes of earlier lines make way, at the price of a second point if this line comes to them after all.
            self.retire(true, leave);
        }
        let bucket = &mut self.buckets[Self::bucket(key)];
        let cell = Cell { key, mean: point, count: 1, next: *bucket, fresh: true };
        self.cells.push(cell).map_err(|_| ScanError::Overlong)?;
        *bucket = self.cells.len() as u16;
        Ok(())
    }

    /// Hands over the cubes that the line did not touch. Two calls in a row empty the table.
    pub fn end_line(&mut self, leave: &mut impl FnMut([f32; 3])) {
        self.retire(false, leave);
    }

    fn retire(&mut self, line_goes_on: bool, leave: &mut impl FnMut([f32; 3])) {
        self.cells.retain(|cell| {
            self.buckets[Self::bucket(cell.key)] = 0;
            if !cell.fresh {
                leave(cell.mean);
            }
            cell.fresh
        });
        for (index, cell) in self.cells.iter_mut().enumerate() {
            cell.fresh = line_goes_on;
            cell.next = core::mem::replace(&mut self.buckets[Self::bucket(cell.key)], index as u16 + 1);
        }
    }

    fn bucket(key: [i32; 3]) -> usize {
        // Fibonacci hashing: the multiplier is 2^32 over the golden ratio, and the high bits are the well mixed ones.
        let mixed = key.iter().fold(0u32, |hash, k| (hash.rotate_left(11) ^ *k as u32).wrapping_mul(0x9e37_79b9));
        ((u64::from(mixed) * N as u64) >> 32) as usize
    }
}
