//! `gaussian`.

use ot_solve::Gaussian;
use ot_solve::ot_core::Problem;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Floats, Loans, narrowed};
use crate::gradients::Wanted;
use crate::keywords::Keywords;
use crate::measures::{Clouds, Weights};
use crate::settings::Settings;
use crate::watch::Size;

#[pyfunction]
pub(crate) fn gaussian<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    let (clouds, wanted) = (Clouds::take(&mut keywords)?, Wanted::take(&mut keywords)?);
    let weights = Weights { is_normalized: true, ..Weights::take(&mut keywords)? };
    keywords.finish()?;

    let (transport, gradients) = Settings::default().run(py, Size::Large, |_| {
        let (cost, [x, y]) = (clouds.cost()?, clouds.points.each_ref().map(Floats::widened));
        let [a, b] = weights.for_shape(cost.shape())?;
        // It names the side of a bad weight, which a single fit cannot.
        Problem::new(cost, &a, &b)?;
        let transport =
            Gaussian::fit_weighted(&x, &a)?.transport_to(&Gaussian::fit_weighted(&y, &b)?)?;
        let gradients = wanted.map(|wanted| {
            let (of_points, of_weights) = transport.gradients((&x, &a), (&y, &b))?;
            wanted.find((&weights, clouds.are_vectors), || Some(Ok(of_points)), || Ok(of_weights))
        });
        Ok((transport, gradients.transpose()?))
    })?;
    let (fields, precision) = (PyDict::new(py), clouds.precision());
    fields.set_item("cost", transport.cost())?;
    fields.set_item("matrix", narrowed(py, transport.matrix().clone(), precision))?;
    fields.set_item("offset", narrowed(py, transport.offset(), precision))?;
    fields.set_item("gradients", gradients.map(|it| it.into_tuple(py, precision)).transpose()?)?;
    Ok(fields)
}
