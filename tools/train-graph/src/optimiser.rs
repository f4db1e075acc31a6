//! Muon for the large matrices, and Adam for the rest.

use candle_core::Tensor;
use candle_core::backprop::GradStore;

use crate::Result;
use crate::model::{Model, Tensors};

const MUON_RATE: f64 = 0.012;
const ADAM_RATE: f64 = 0.003;
/// The share of a large matrix that is lost for each unit of the rate. It keeps activations within 8 bits.
const DECAY: f64 = 0.02;

/// The running means of the gradients and of their squares, by name.
#[derive(Default)]
pub struct Optimiser(pub Tensors);

impl Optimiser {
    /// Takes step number `step`, counted from 1, at `pace` times the full rates.
    pub fn step(&mut self, model: &Model, gradients: &GradStore, step: usize, pace: f64) -> Result<()> {
        for (name, variable) in model.variables() {
            let gradient = gradients.get(variable).ok_or(format!("{name} has no gradient"))?.detach();
            let mut average = |kind: &str, value: &Tensor, keep: f64| -> Result<Tensor> {
                let mean = self.0.entry(format!("{name}.{kind}")).or_insert(value.zeros_like()?);
                *mean = ((&*mean * keep)? + (value * (1.0 - keep))?)?;
                Ok((&*mean / (1.0 - keep.powi(step as i32)))?)
            };
            let (old, mean) = (variable.as_detached_tensor(), average("mean", &gradient, 0.9)?);
            let new = if variable.rank() == 2 && variable.dims().iter().all(|&length| length >= 64) {
                let direction = orthogonal(((mean * 0.9)? + (gradient * 0.1)?)?)?;
                (old * (1.0 - pace * MUON_RATE * DECAY))? - (direction * (pace * MUON_RATE))?
            } else {
                let spread = (average("square", &gradient.sqr()?, 0.99)?.sqrt()? + 1e-12)?;
                old - ((mean / spread)? * (pace * ADAM_RATE))?
            };
            variable.set(&new?)?;
        }
        Ok(())
    }
}

/// A tall matrix with its singular values brought near 1, by a quintic Newton-Schulz iteration.
fn orthogonal(matrix: Tensor) -> candle_core::Result<Tensor> {
    let size = matrix.sqr()?.sum_all()?.sqrt()?.to_scalar::<f32>()?;
    let mut x = (matrix / (f64::from(size) + 1e-20))?;
    for _ in 0..4 {
        let gram = x.t()?.matmul(&x)?;
        let terms = ((gram.matmul(&gram)? * 2.0315)? - (gram * 4.775)?)?;
        x = (x.matmul(&terms)? + (x * 3.4445)?)?;
    }
    Ok(x)
}
