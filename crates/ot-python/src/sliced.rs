//! `sliced`.

use ot_solve::Sliced;
use ot_solve::ot_core::{Configure, Problem};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Loans, narrowed};
use crate::gradients::Wanted;
use crate::keywords::Keywords;
use crate::measures::{Clouds, Weights};
use crate::settings::Settings;
use crate::watch::Size;

#[pyfunction]
pub(crate) fn sliced<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    keywords.excludes("directions", &["projections"])?;
    let mut method = Sliced::new().max(keywords.flag("max")?);
    method = keywords.count("projections")?.into_iter().fold(method, Sliced::projections);
    method = keywords
        .points("directions")?
        .iter()
        .fold(method, |it, rows| it.directions(&rows.widened()));
    let (clouds, weights) = (Clouds::take(&mut keywords)?, Weights::take(&mut keywords)?);
    let (wanted, settings) = (Wanted::take(&mut keywords)?, Settings::take(&mut keywords)?);
    keywords.finish()?;

    let (distance, gradients) = settings.run(py, Size::Large, |options| {
        let cost = clouds.cost()?;
        let [a, b] = weights.for_shape(cost.shape())?;
        let distance = method.options(options).compute(&Problem::new(cost, &a, &b)?)?;
        let gradients = wanted.map(|wanted| {
            let (of_points, of_weights) = distance.gradients()?;
            wanted.find((&weights, clouds.are_vectors), || Some(Ok(of_points)), || Ok(of_weights))
        });
        Ok((distance, gradients.transpose()?))
    })?;
    let (fields, precision) = (PyDict::new(py), settings.precision(clouds.precision()));
    fields.set_item("status", distance.status().to_string())?;
    fields.set_item("objective", distance.value())?;
    fields.set_item("costs", narrowed(py, distance.costs().clone(), precision))?;
    fields.set_item("directions", narrowed(py, distance.directions().clone(), precision))?;
    fields.set_item("gradients", gradients.map(|it| it.into_tuple(py, precision)).transpose()?)?;
    Ok(fields)
}
