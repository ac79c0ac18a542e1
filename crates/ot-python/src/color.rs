//! `color_transfer`.

use numpy::IntoPyArray;
use ot_solve::ColorTransfer;
use ot_solve::front::unbalanced_solver;
use ot_solve::ot_core::{Configure, Precision, Real};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Loans, either};
use crate::errors::{exception, invalid};
use crate::keywords::Keywords;
use crate::settings::{Settings, take_solver};
use crate::terms::take_penalties;
use crate::watch::Size;

#[pyfunction]
pub(crate) fn color_transfer<'py>(
    keywords: &Bound<'py, PyDict>,
) -> PyResult<(Bound<'py, PyAny>, String)> {
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    let (solver, penalties) = (take_solver(&mut keywords)?, take_penalties(&mut keywords)?);
    if penalties.is_some_and(|(source, target)| source.is_norm() || target.is_norm()) {
        return Err(invalid("colour transfer takes the penalties 'kl' and 'chi2'"));
    }
    let mut transfer = ColorTransfer::with_solver(unbalanced_solver(&solver).map_err(exception)?);
    transfer = keywords.number("reg")?.into_iter().fold(transfer, ColorTransfer::epsilon);
    transfer = penalties.into_iter().fold(transfer, ColorTransfer::penalties);
    let mut pixels = |name| keywords.needed(name)?.matrix(name);
    let (image, palette) = (pixels("image")?, pixels("palette")?);
    let settings = Settings::take(&mut keywords)?;
    keywords.finish()?;

    // The solve is between a few thousand colours, whatever the precision of the pixels.
    let transfer =
        transfer.every_pixel(solver == "pasgd").precision(settings.precision(Precision::Double));
    either!(image, |image| {
        let (image, status) = settings.run(py, Size::Large, |options| {
            let mut image = image.to_owned();
            let palette = either!(palette, |palette| palette.mapv(|it| Real::narrow(it.widen())));
            let status = transfer.options(options).recolor(&mut image, &palette)?.status();
            Ok((image, status))
        })?;
        Ok((image.into_pyarray(py).into_any(), status.to_string()))
    })
}
