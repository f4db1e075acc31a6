//! The network's layers in vector lanes. Integer sums have no order, and each output is scaled by the same two
//! operations as in the core, so the results are the core's.

use scanspline_core::graph_parts::{Layer, Step, portable};

/// The fastest kernel that this processor has.
pub(super) fn dense(layer: &Layer<'_>, inputs: &[i16], steps: &[Step], outputs: &mut [i16]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new().filter(|_| layer.outputs.is_multiple_of(avx2::BLOCK)) {
        return simd.vectorize(avx2::Dense { simd, layer, inputs, steps, outputs });
    }
    portable(layer, inputs, steps, outputs);
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{__m128i, __m256, __m256i};

    use pulp::cast;
    use pulp::x86::V3;
    use scanspline_core::graph_parts::{Layer, MAX_INPUTS, STEP, Step};

    /// The outputs whose sums stay in registers.
    pub const BLOCK: usize = 64;
    type Block = [__m256i; BLOCK / 8];

    pub struct Dense<'a> {
        pub simd: V3,
        pub layer: &'a Layer<'a>,
        pub inputs: &'a [i16],
        pub steps: &'a [Step],
        pub outputs: &'a mut [i16],
    }

    impl pulp::NullaryFnOnce for Dense<'_> {
        type Output = ();

        #[inline(always)]
        fn call(self) {
            let Self { simd, layer, inputs, steps, outputs } = self;
            let (mut rows, mut values) = ([0; MAX_INPUTS], [0; MAX_INPUTS]);
            let count = gather(simd, inputs, &mut rows, &mut values).div_ceil(2);
            let (blocks, zero): (_, Block) = (layer.outputs / BLOCK, cast([0_i32; BLOCK]));
            for (block, outputs) in outputs[..layer.outputs].as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                let (weights, mut sums) = (&layer.weights.as_chunks::<BLOCK>().0[block..], zero);
                for (&[a, b], &pair) in rows.as_chunks().0[..count].iter().zip(values.as_chunks().0) {
                    let (a, b) = (&weights[usize::from(a) * blocks], &weights[usize::from(b) * blocks]);
                    add(simd, &mut sums, &interleave(simd, a, b), pair);
                }
                let scaling = [&layer.scales.as_chunks().0[block], &layer.offsets.as_chunks().0[block]];
                let mut totals = zero;
                if steps.is_empty() {
                    finish(simd, &sums, scaling, layer.ceiling, &mut totals);
                } else {
                    let mut pairs = [zero; STEP / 2];
                    for (pair, row) in pairs.iter_mut().zip((inputs.len()..).step_by(2)) {
                        *pair = interleave(simd, &weights[row * blocks], &weights[(row + 1) * blocks]);
                    }
                    for step in steps {
                        let mut sums = sums;
                        for (weights, &pair) in pairs.iter().zip(step.as_chunks().0) {
                            add(simd, &mut sums, weights, pair);
                        }
                        finish(simd, &sums, scaling, layer.ceiling, &mut totals);
                    }
                    // Sums this small are exact in `f32`, and so is the whole part of their quotient.
                    let (half, count) = (cast([steps.len() as i32 / 2; 8]), cast([steps.len() as f32; 8]));
                    for total in &mut totals {
                        let sum = simd.avx._mm256_cvtepi32_ps(simd.avx2._mm256_add_epi32(*total, half));
                        *total = simd.avx._mm256_cvttps_epi32(simd.avx._mm256_div_ps(sum, count));
                    }
                }
                for (outputs, total) in outputs.as_chunks_mut::<8>().0.iter_mut().zip(totals) {
                    let [low, high] = cast(total);
                    *outputs = cast(simd.sse2._mm_packs_epi32(low, high));
                }
            }
        }
    }

    /// Lists the inputs that are not zero, and counts them.
    #[inline(always)]
    fn gather(simd: V3, inputs: &[i16], rows: &mut [u16; MAX_INPUTS], values: &mut [i16; MAX_INPUTS]) -> usize {
        let mut count = 0;
        for (inputs, first) in inputs.chunks(64).zip((0..).step_by(64)) {
            let mut left = u64::MAX >> (64 - inputs.len());
            for (index, &sixteen) in inputs.as_chunks::<16>().0.iter().enumerate() {
                let [low, high] = cast(sixteen);
                let zeros = simd.sse2._mm_cmpeq_epi8(simd.sse2._mm_packs_epi16(low, high), cast([0_i8; 16]));
                left ^= (simd.sse2._mm_movemask_epi8(zeros) as u64) << (16 * index);
            }
            while left != 0 {
                let at = left.trailing_zeros() as usize;
                (rows[count], values[count]) = (first + at as u16, inputs[at]);
                (count, left) = (count + 1, left & (left - 1));
            }
        }
        count
    }

    /// For each output, its weights from two rows side by side in 16 bits.
    #[inline(always)]
    fn interleave(simd: V3, a: &[i8; BLOCK], b: &[i8; BLOCK]) -> Block {
        let (a, b): ([__m128i; 4], [__m128i; 4]) = (cast(*a), cast(*b));
        let mut pairs: Block = cast([0_i32; BLOCK]);
        for at in 0..4 {
            pairs[2 * at] = simd.avx2._mm256_cvtepi8_epi16(simd.sse2._mm_unpacklo_epi8(a[at], b[at]));
            pairs[2 * at + 1] = simd.avx2._mm256_cvtepi8_epi16(simd.sse2._mm_unpackhi_epi8(a[at], b[at]));
        }
        pairs
    }

    #[inline(always)]
    fn add(simd: V3, sums: &mut Block, weights: &Block, inputs: [i16; 2]) {
        let inputs = simd.avx._mm256_set1_epi32(cast(inputs));
        for (sum, &weights) in sums.iter_mut().zip(weights) {
            *sum = simd.avx2._mm256_add_epi32(*sum, simd.avx2._mm256_madd_epi16(weights, inputs));
        }
    }

    /// Adds the outputs that `sums` stand for to `totals`.
    #[inline(always)]
    fn finish(simd: V3, sums: &Block, [scales, offsets]: [&[[u8; 4]; BLOCK]; 2], ceiling: i16, totals: &mut Block) {
        let (avx, floor, ceiling): (_, __m256, __m256) = (simd.avx, cast([0.0_f32; 8]), cast([f32::from(ceiling); 8]));
        let (scales, offsets) = (scales.as_chunks::<8>().0, offsets.as_chunks::<8>().0);
        for at in 0..BLOCK / 8 {
            let scaled = avx._mm256_mul_ps(avx._mm256_cvtepi32_ps(sums[at]), cast(scales[at]));
            let value =
                avx._mm256_min_ps(avx._mm256_max_ps(avx._mm256_add_ps(scaled, cast(offsets[at])), floor), ceiling);
            totals[at] = simd.avx2._mm256_add_epi32(totals[at], avx._mm256_cvttps_epi32(value));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cloud::scramble;

    #[test]
    fn any_layer_gives_the_cores_integers() {
        let mut draws = (0..).map(scramble);
        let mut draw = || draws.next().unwrap_or(0);
        let shapes = [(10, 16, 64), (3, 3, 128), (128, 0, 64), (320, 0, 256), (77, 0, 64), (256, 0, 8)];
        for (round, (count, steps, outputs)) in shapes.into_iter().cycle().take(120).enumerate() {
            // From a few small inputs to all at the ends of their range.
            let (sparse, shift) = (1 + round as u64 % 5, round % 7 * 2);
            let mut input = || if draw() % sparse == 0 { draw() as i16 >> shift } else { 0 };
            let inputs: Vec<_> = (0..count).map(|_| input()).collect();
            let steps: Vec<Step> = (0..steps).map(|_| std::array::from_fn(|_| input())).collect();
            let weights: Vec<_> = (0..(count + 6) * outputs).map(|_| draw() as i8).collect();
            let mut numbers = |size: f32| -> Vec<_> {
                (0..outputs).map(|_| (f32::from(draw() as i16) * size).to_le_bytes()).collect()
            };
            let (scales, offsets) =
                (numbers(if round % 11 == 0 { 1.0 } else { 1e-9 * (1 << shift) as f32 }), numbers(0.004));
            let layer = Layer { outputs, ceiling: 255, weights: &weights, scales: &scales, offsets: &offsets };
            let (mut fast, mut plain) = (vec![-1; outputs], vec![-2; outputs]);
            dense(&layer, &inputs, &steps, &mut fast);
            portable(&layer, &inputs, &steps, &mut plain);
            assert_eq!(fast, plain, "round {round}");
        }
    }
}
