//! The loss against finite differences, the run against itself, and the shipped weights against their source.

use candle_core::{Device, Tensor};
use scanspline_core::Network;

use crate::batch::Batch;
use crate::clouds::{Cloud, Recipe};
use crate::model::Model;
use crate::random::{Random, Stream};
use crate::train::{Plan, loss, train};
use crate::{Result, bezier, kept, load, newton};

fn cloud(degree: usize, noise: f64) -> Cloud {
    Recipe::plain(degree, 150, noise).draw(&mut Random::new(Stream::Validation, &[degree as u64]))
}

fn numbers(model: &Model) -> Result<Vec<Vec<f32>>> {
    model.variables().map(|(_, variable)| Ok(variable.flatten_all()?.to_vec1()?)).collect()
}

#[test]
fn the_true_parameters_fit_exactly_and_gauss_newton_finds_such() -> Result<()> {
    for degree in 2..=5 {
        let cloud = cloud(degree, 0.0);
        let first = Batch::of(&cloud)?.first;
        assert!(bezier::error(&cloud, &cloud.truth) < 1e-20);
        let gain = if degree == 2 { 1e-8 } else { 0.1 };
        assert!(newton::refined(&cloud, &first) < gain * bezier::error(&cloud, &first), "degree {degree}");
    }
    Ok(())
}

#[test]
fn the_gradient_is_that_of_the_loss() -> Result<()> {
    let (mut model, clouds) = (load(&kept())?, [cloud(2, 0.01), cloud(4, 0.005)]);
    model.positive = [1.0; 2];
    let gradients = loss(&model, &clouds)?.1.backward()?;
    for (name, variable) in model.variables() {
        let (start, gradient) = (variable.copy()?.detach(), gradients.get(variable).ok_or("no gradient")?);
        let slope = f64::from(gradient.sqr()?.sum_all()?.to_scalar::<f32>()?);
        // The step is small enough for the loss to be straight, and large enough to outweigh links that change.
        let step = 2e-5 / slope;
        let at = |step: f64| -> Result<f64> {
            variable.set(&(&start + (gradient * step)?)?)?;
            Ok(loss(&model, &clouds)?.0)
        };
        let ratio = (at(step)? - at(-step)?) / (2.0 * step * slope);
        assert!((ratio - 1.0).abs() < 0.15, "{name}: {ratio}");
        at(0.0)?;
    }
    Ok(())
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() -> Result<()> {
    let folder = std::env::temp_dir().join(format!("train-graph-{}", std::process::id()));
    std::fs::create_dir_all(&folder)?;
    let (plan, [whole, broken]) = (Plan { seed: 7, steps: 4 }, ["whole", "broken"].map(|name| folder.join(name)));
    let (expected, halfway) = (numbers(&train(plan, 4, &whole)?)?, numbers(&train(plan, 2, &broken)?)?);
    assert!(halfway != expected && numbers(&train(plan, 4, &broken)?)? == expected);
    assert!(train(Plan { seed: 8, ..plan }, 4, &broken).is_err());
    Tensor::new(&[1_u32], &Device::Cpu)?.save_safetensors("other", &broken)?;
    assert!(train(plan, 4, &broken).is_err());
    Ok(std::fs::remove_dir_all(folder)?)
}

#[test]
fn the_shipped_weights_follow_the_kept_ones() -> Result<()> {
    let (cloud, mut found) = (cloud(2, 0.01), vec![[0.0; 2]; 150]);
    let mut workspace = vec![0.0; Network::workspace_len(150)];
    Network::shipped()?.parameters(&cloud.border, &cloud.edge, &cloud.interior, &mut found, &mut workspace)?;
    let batch = Batch::of(&cloud)?;
    let expected = load(&kept())?.predict(&batch)?;
    let gap = |uv: &[[f64; 2]]| {
        uv.as_flattened().iter().zip(expected.as_flattened()).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
    };
    assert!(gap(&found) < 0.01 * gap(&batch.first), "{} of {}", gap(&found), gap(&batch.first));
    Ok(())
}
