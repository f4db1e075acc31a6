//! One linear map with 8-bit weights and 32-bit sums, and the rounding of its result.

use super::edges::{STEP, Step};

/// The most inputs of a layer. It is too few for a sum of 16-bit inputs to overflow.
pub const MAX_INPUTS: usize = 320;
/// The outputs that are summed together: as many as a microcontroller has registers for.
const GROUP: usize = 8;

/// A layer, in place in its file. Output `o` is `sum * scale[o] + offset[o]` in `f32`, cut to a whole number from 0
/// to the ceiling, which is also the ReLU.
#[derive(Clone, Copy, Debug)]
pub struct Layer<'a> {
    /// Its place in the network.
    pub index: usize,
    /// The number of outputs; a multiple of 8.
    pub outputs: usize,
    /// The largest output.
    pub ceiling: i16,
    /// One row an input.
    pub weights: &'a [i8],
    /// One little-endian `f32` an output.
    pub scales: &'a [[u8; 4]],
    /// One little-endian `f32` an output.
    pub offsets: &'a [[u8; 4]],
}

/// Does exactly what [`portable`] does.
pub type Kernel<'a> = &'a mut dyn FnMut(&Layer<'_>, &[i16], &[Step], &mut [i16]);

/// Applies a layer to `inputs`. With `steps`, it does so for the inputs followed by each step in turn, and gives the
/// rounded mean of the results.
pub fn portable(layer: &Layer<'_>, inputs: &[i16], steps: &[Step], outputs: &mut [i16]) {
    // Most inputs have been cut to zero, and are left out once for all outputs.
    let (groups, mut terms) = (layer.outputs / GROUP, heapless::Vec::<_, MAX_INPUTS>::new());
    terms.extend(inputs.iter().enumerate().filter(|term| *term.1 != 0).map(|(row, &x)| ((row * groups) as u16, x)));
    for (group, outputs) in outputs[..layer.outputs].as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
        let weights = &layer.weights.as_chunks().0[group..];
        let [scales, offsets] =
            [layer.scales, layer.offsets].map(|all| all.as_chunks::<GROUP>().0[group].map(f32::from_le_bytes));
        let mut totals = [steps.len() as i32 / 2; GROUP];
        let mut add = |sums: [i32; GROUP]| {
            for o in 0..GROUP {
                totals[o] += ((sums[o] as f32 * scales[o] + offsets[o]) as i32).clamp(0, layer.ceiling.into());
            }
        };
        let shared = sums([0; GROUP], &terms, weights);
        if steps.is_empty() {
            add(shared);
        }
        for step in steps {
            let terms: [_; STEP] = core::array::from_fn(|at| (((inputs.len() + at) * groups) as u16, step[at]));
            add(sums(shared, &terms, weights));
        }
        *outputs = totals.map(|total| (total / steps.len().max(1) as i32) as i16);
    }
}

/// Not inlined, so that the sums have the registers to themselves.
#[inline(never)]
fn sums(mut sums: [i32; GROUP], terms: &[(u16, i16)], weights: &[[i8; GROUP]]) -> [i32; GROUP] {
    for &(row, input) in terms {
        for (sum, &weight) in sums.iter_mut().zip(&weights[usize::from(row)]) {
            *sum += i32::from(input) * i32::from(weight);
        }
    }
    sums
}
