//! `barycenter`.

use ot_solve::front::uniform;
use ot_solve::ndarray::{Array1, Array2, Axis, IxDyn, stack};
use ot_solve::ot_core::{Configure, Cost, Metric, Precision};
use ot_solve::{
    Auto, Barycenters, Error, ExactBarycenters, FreeBarycenters, Result, gromov_barycenter,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Floats, Loans, Matrix, common, narrowed};
use crate::costs::{Distance, METRICS, Table};
use crate::errors::{about, exception, invalid};
use crate::keywords::Keywords;
use crate::measures::same_shape;
use crate::settings::Settings;
use crate::spaces::Comparison;
use crate::watch::Size;

type Fields<'py> = Bound<'py, PyDict>;

#[pyfunction]
pub(crate) fn barycenter<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Fields<'py>> {
    let loans = Loans::new();
    let mut keywords = Keywords::new(keywords, &loans)?;
    keywords.excludes("clouds", &["histograms", "support", "cost", "reg"])?;
    keywords.excludes("cost", &["support", "metric"])?;
    keywords.requires("debias", "reg")?;
    keywords.requires("input", "align")?;
    for name in ["weights", "size", "start", "align"] {
        keywords.requires(name, "clouds")?;
    }
    match keywords.arrays("histograms", |it, _| Ok(it))? {
        Some(histograms) => of_histograms(&histograms, keywords),
        None => match keywords.arrays("clouds", Floats::points)? {
            Some(clouds) => of_clouds(&clouds, keywords),
            None => Err(invalid("give histograms, or clouds")),
        },
    }
}

fn take_shares(keywords: &mut Keywords, count: usize) -> PyResult<Array1<f64>> {
    let shares = keywords.vector("shares")?;
    Ok(shares.map_or_else(|| Array1::ones(count), |it| it.widened().into_owned()))
}

fn of_histograms<'py>(
    histograms: &[Floats<IxDyn>],
    mut keywords: Keywords<'_, 'py>,
) -> PyResult<Fields<'py>> {
    let (py, shape) =
        (keywords.py, same_shape("histograms", histograms.iter().map(Floats::shape))?);
    let (support, table) = (keywords.points("support")?, Table::take(&mut keywords)?);
    let (distance, reg) = (Distance::take(&mut keywords)?, keywords.number("reg")?);
    let (is_debiased, shares) =
        (keywords.flag("debias")?, take_shares(&mut keywords, histograms.len())?);
    let settings = Settings::take(&mut keywords)?;
    keywords.finish()?;
    let precision = settings.precision(common(histograms.iter().map(Floats::precision)));

    let mean = settings.run(py, Size::Large, |options| {
        let cost = match (&support, &table) {
            (Some(points), _) => distance.between(points, points),
            (_, Some(table)) => table.borrowed(),
            _ => distance.on_grid(&shape),
        }?;
        let rows = rows_of(histograms)?;
        match reg {
            Some(epsilon) => (Barycenters::new(epsilon).debiased(is_debiased).shares(&shares))
                .options(options)
                .compute(&cost.with_precision(precision), &rows),
            None => (ExactBarycenters::with_solver(Auto::new().options(options)).shares(&shares))
                .compute(&cost.with_precision(Precision::Double), &rows),
        }
    })?;
    let (fields, flat) = (PyDict::new(py), mean.weights().clone().into_dyn());
    // A cost may lead to other bins than the histograms'.
    let weights = flat.clone().into_shape_with_order(shape).unwrap_or(flat);
    fields.set_item("status", mean.status().to_string())?;
    fields.set_item("weights", narrowed(py, weights, precision))?;
    fields.set_item("support", py.None())?;
    fields.set_item("objective", mean.objective())?;
    fields.set_item("lower_bound", mean.lower_bound())?;
    fields.set_item("marginal_error", mean.marginal_error())?;
    fields.set_item("iterations", mean.iterations())?;
    Ok(fields)
}

fn rows_of(histograms: &[Floats<IxDyn>]) -> Result<Array2<f64>> {
    let rows: Vec<_> = histograms.iter().map(|it| it.flat().widened()).collect();
    let rows: Vec<_> = rows.iter().map(|row| row.view()).collect();
    stack(Axis(0), &rows).map_err(|error| Error::shape(error.to_string()))
}

fn of_clouds<'py>(clouds: &[Matrix], mut keywords: Keywords<'_, 'py>) -> PyResult<Fields<'py>> {
    let py = keywords.py;
    let comparison =
        keywords.flag("align")?.then(|| Comparison::take(&mut keywords)).transpose()?;
    if keywords.word("metric", &METRICS)?.is_some_and(|it| it != Metric::SquaredEuclidean) {
        return Err(invalid("free points need metric='sqeuclidean'"));
    }
    let (weights, start) = (keywords.arrays("weights", Floats::vector)?, keywords.points("start")?);
    let size = keywords.count("size")?.or(start.as_ref().map(|it| it.shape()[0]));
    let size = size.ok_or_else(|| invalid("clouds needs size, or start"))?;
    let (shares, settings) =
        (take_shares(&mut keywords, clouds.len())?, Settings::take(&mut keywords)?);
    keywords.finish()?;
    let precision = settings.precision(common(clouds.iter().map(Floats::precision)));

    let mean = settings.run(py, Size::Large, |options| {
        let mut method =
            FreeBarycenters::with_solver(Auto::new().options(options), size).shares(&shares);
        if let Some(weights) = &weights {
            method = method.weights(&weights.iter().map(Floats::widened).collect::<Vec<_>>());
        }
        method = start.iter().fold(method, |method, start| method.start(&start.widened()));
        let named = |k, error| about(&format!("clouds[{k}]"), error);
        if let Some(comparison) = &comparison {
            let spaces = (clouds.iter().enumerate())
                .map(|(k, it)| comparison.space(it, &settings).map_err(|error| named(k, error)));
            return gromov_barycenter(&method, &spaces.collect::<Result<Vec<_>>>()?);
        }
        let clouds: Vec<_> = clouds.iter().map(Floats::widened).collect();
        for (k, cloud) in clouds.iter().enumerate() {
            Cost::points(cloud, &clouds[0], Metric::SquaredEuclidean).map_err(|it| named(k, it))?;
        }
        method.of_clouds(&clouds)
    })?;
    let fields = PyDict::new(py);
    fields.set_item("status", mean.status().to_string())?;
    fields.set_item("weights", narrowed(py, uniform(size).map_err(exception)?, precision))?;
    fields.set_item("support", narrowed(py, mean.support().clone(), precision))?;
    fields.set_item("objective", mean.objective())?;
    fields.set_item("lower_bound", py.None())?;
    fields.set_item("marginal_error", py.None())?;
    fields.set_item("iterations", mean.iterations())?;
    Ok(fields)
}
