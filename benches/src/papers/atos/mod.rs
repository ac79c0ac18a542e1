//! Section 5 of the ATOS paper.

mod ablation;
mod cells;
mod graphs;
mod stop_rule;

use std::path::PathBuf;

use anyhow::Result;

use crate::context::{Context, Level};
use crate::report::Section;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "The paper's times are from a GPU, and ours from a CPU, where a gradient and a plan step \
         have other costs. The published form takes τ plan steps for each gradient, with the step \
         scale ρ₀.",
    );
    ablation::run(context, section)?;
    graphs::run(context, section)?;
    cells::run(context, section)
}

/// The folder of the data `set`, if there is one and there is time for 1000 points a side.
fn data(context: &Context, section: &mut Section, set: &str) -> Result<Option<PathBuf>> {
    let data = context.data(section, set)?;
    if data.is_some() && context.level < Level::Full {
        section.skipped(format!("the data set `{set}`, which takes minutes"), "add `--full`");
        return Ok(None);
    }
    Ok(data)
}
