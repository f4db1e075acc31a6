//! What each subcommand does.

use std::path::{Path, PathBuf};
use std::time::Instant;

use scanspline::{Cloud, Error, Model, Result, Tolerance};
use serde_json::{Value, json};

use crate::arguments::Fit;
use crate::progress::Bar;
use crate::{Outcome, tell, text};

pub fn info(path: &Path) -> Result<Outcome> {
    let cloud = Cloud::read(path)?;
    let [min, max] = cloud.bounds().unwrap_or_default();
    let json =
        json!({"points": cloud.len(), "dropped": cloud.dropped(), "min": min, "max": max, "units": cloud.units()});
    Ok(Outcome { text: text::cloud(&cloud), json, missed: None })
}

pub fn fit(arguments: &Fit) -> Result<Outcome> {
    let start = Instant::now();
    let path = &arguments.cloud;
    let options = arguments.settings.options().name(path.file_stem().unwrap_or_default().to_string_lossy());
    options.check()?;
    check_outputs(path, &arguments.output)?;

    let cloud = Bar::new("reading").during(|_| Cloud::read(path))?;
    if cloud.dropped() > 0 {
        tell(&format!("warning: {}: {} rows are not finite and were left out", path.display(), cloud.dropped()));
    }
    let model = Bar::new("fitting").during(|bar| {
        let model = scanspline::fit_with_progress(&cloud, &options, |progress| bar.show(progress))?;
        bar.rename("writing");
        model.write_all(&arguments.output).map(|()| model)
    });
    let model = model.map_err(|error| match error {
        Error::Degenerate(reason) => Error::Degenerate(format!("{}: {reason}", path.display())),
        other => other,
    })?;

    let seconds = start.elapsed().as_secs_f64();
    let chosen = arguments.settings.tol.unwrap_or_default() == Tolerance::Auto;
    let text = format!("{}\n{} in {seconds:.2} s", text::model(&model, chosen), text::written(&arguments.output));
    let mut json = model_json(&model, &arguments.output);
    json["seconds"] = seconds.into();
    Ok(Outcome { text, json, missed: text::shortfall(model.summary()) })
}

pub fn convert(path: &Path, outputs: &[PathBuf]) -> Result<Outcome> {
    check_outputs(path, outputs)?;
    let model = Model::read(path)?;
    model.write_all(outputs)?;
    Ok(Outcome { text: text::written(outputs), json: model_json(&model, outputs), missed: None })
}

/// Refuses, before any work is done, an output that cannot be written or that would replace the input.
fn check_outputs(input: &Path, outputs: &[PathBuf]) -> Result<()> {
    let input = input.canonicalize().ok();
    for output in outputs {
        scanspline::check_output(output)?;
        if input.is_some() && output.canonicalize().ok() == input {
            return Err(Error::InvalidOption(format!("{}: the output would replace the input", output.display())));
        }
    }
    Ok(())
}

fn model_json(model: &Model, outputs: &[PathBuf]) -> Value {
    let mut json = json!(model.summary());
    json["units"] = json!(model.units());
    json["outputs"] = outputs.iter().map(|path| path.to_string_lossy()).collect();
    json
}
