//! The training loop. Each step draws its own clouds from the seed, so a resumed run equals an unbroken one.

use std::path::Path;
use std::time::Instant;

use candle_core::{Device, Tensor, safetensors};

use crate::Result;
use crate::batch::Batch;
use crate::bezier::{self, Fit};
use crate::clouds::{Cloud, Recipe};
use crate::model::{LAST, Model, SHIFT, shifted};
use crate::optimiser::Optimiser;
use crate::random::{Random, Stream};

/// The clouds of a step.
const CLOUDS: usize = 12;
/// The points of a cloud that the loss looks at. The output layers are most of the work, and run on these alone.
const ASKED: usize = 96;
/// The price of a squared shift, which holds the parameters still in the directions that a fit cannot see.
const STAY: f64 = 0.003;
/// The steps from one checkpoint to the next.
const ROUND: usize = 500;
const VALIDATION: [Recipe; 4] = [
    Recipe::plain(2, 1000, 0.01),
    Recipe::plain(2, 1000, 0.0),
    Recipe::plain(2, 200, 0.01),
    Recipe::plain(5, 500, 0.005),
];

/// A run, which its seed and its length decide.
#[derive(Clone, Copy)]
pub struct Plan {
    pub seed: u64,
    pub steps: usize,
}

/// Trains up to step `until`, from the `checkpoint` if it exists, and keeps that up to date.
pub fn train(plan: Plan, until: usize, checkpoint: &Path) -> Result<Model> {
    let (model, mut optimiser, done) = match checkpoint.exists() {
        true => resume(plan, checkpoint).map_err(|error| format!("{}: {error}", checkpoint.display()))?,
        false => (Model::new(plan.seed)?, Optimiser::default(), 0),
    };
    let (start, mut losses) = (Instant::now(), Vec::new());
    for step in done + 1..=until {
        let mut random = Random::new(Stream::Training, &[plan.seed, step as u64]);
        let clouds: Vec<_> = (0..CLOUDS).map(|_| Recipe::mixed(&mut random).draw(&mut random)).collect();
        let (loss, stand_in) = loss(&model, &clouds)?;
        if !loss.is_finite() {
            return Err(format!("the loss is {loss} at step {step}").into());
        }
        let pace = (step as f64 / 100.0).min(1.0) * (1.0 - (step - 1) as f64 / plan.steps as f64);
        optimiser.step(&model, &stand_in.backward()?, step, pace)?;
        losses.push(loss);
        if step % ROUND == 0 || step == until {
            save(plan, step, &model, &optimiser, checkpoint)?;
            let loss = losses.iter().sum::<f64>() / losses.len() as f64;
            eprintln!("step {step:6}  {:5.0} s  loss {loss:.5}  {}", start.elapsed().as_secs_f64(), validate(&model)?);
            losses.clear();
        }
    }
    Ok(model)
}

/// The mean over the clouds of the root-mean-square residual of their fits, and a tensor with the same gradient.
pub fn loss(model: &Model, clouds: &[Cloud]) -> Result<(f64, Tensor)> {
    let mut batch = Batch::default();
    clouds.iter().try_for_each(|cloud| batch.add(cloud, cloud.interior.len().min(ASKED)))?;
    let outputs = model.forward(&batch)?.swap_remove(LAST);
    let (parameters, mut gradient, mut loss) = (shifted(&batch, &outputs)?, Vec::new(), 0.0);
    for cloud in clouds {
        let points = &cloud.interior[..cloud.interior.len().min(ASKED)];
        let [parameters, first] = [&parameters, &batch.first].map(|all| &all[gradient.len() / 2..][..points.len()]);
        let (fit, stay) = (Fit::new(cloud, points, parameters), STAY / points.len() as f64);
        let shifts = parameters.as_flattened().iter().zip(first.as_flattened()).map(|(t, first)| t - first);
        // The floor keeps clouds that are already exact from ruling the step.
        let root = (fit.error + stay * shifts.clone().map(|shift| shift * shift).sum::<f64>() + 2e-5).sqrt();
        loss += root / clouds.len() as f64;
        let slopes = points.iter().zip(parameters).flat_map(|(&point, &uv)| fit.gradient(point, uv));
        for ((&t, shift), slope) in parameters.as_flattened().iter().zip(shifts).zip(slopes) {
            let slope = SHIFT * (slope + 2.0 * stay * shift) / (2.0 * root * clouds.len() as f64);
            let is_stopped = (t == 0.0 && slope > 0.0) || (t == 1.0 && slope < 0.0);
            gradient.push(if is_stopped { 0.0 } else { slope as f32 });
        }
    }
    Ok((loss, (Tensor::from_vec(gradient, outputs.shape(), &Device::Cpu)? * outputs)?.sum_all()?))
}

/// The mean errors on a few kinds of cloud, before and after the network's shift.
fn validate(model: &Model) -> Result<String> {
    let mut line = String::new();
    for Recipe { degree, points, noise, .. } in VALIDATION {
        let (mut before, mut after) = (0.0, 0.0);
        for index in 0..20 {
            let cloud = Recipe::plain(degree, points, noise).draw(&mut Random::new(Stream::Validation, &[index]));
            let batch = Batch::of(&cloud)?;
            before += bezier::error(&cloud, &batch.first) / 20.0;
            after += bezier::error(&cloud, &model.predict(&batch)?) / 20.0;
        }
        line += &format!("  {degree}/{points}/{noise}: {before:.2e} to {after:.2e}");
    }
    Ok(line)
}

fn save(plan: Plan, step: usize, model: &Model, optimiser: &Optimiser, checkpoint: &Path) -> Result<()> {
    let mut tensors = model.tensors();
    tensors.extend(optimiser.0.clone());
    tensors.insert("progress".into(), Tensor::new(&[plan.seed as i64, plan.steps as i64, step as i64], &Device::Cpu)?);
    let partial = checkpoint.with_extension("partial");
    safetensors::save(&tensors, &partial)?;
    Ok(std::fs::rename(partial, checkpoint)?)
}

fn resume(plan: Plan, checkpoint: &Path) -> Result<(Model, Optimiser, usize)> {
    let mut tensors = safetensors::load(checkpoint, &Device::Cpu)?;
    let progress = tensors.remove("progress").ok_or("this is not a checkpoint")?.to_vec1::<i64>()?;
    let [seed, steps, done] = progress[..] else { return Err("this is not a checkpoint".into()) };
    if (seed as u64, steps as usize) != (plan.seed, plan.steps) {
        return Err(format!("this run has --seed {seed} --steps {steps}; choose another --out for a new one").into());
    }
    let model = Model::from_tensors(&tensors)?;
    model.variables().for_each(|(name, _)| drop(tensors.remove(&name)));
    Ok((model, Optimiser(tensors), done as usize))
}
