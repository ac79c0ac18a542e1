//! `pairwise`.

use numpy::IntoPyArray;
use ot_solve::front::{Method, Task, normalized, uniform};
use ot_solve::ndarray::{Array1, Array2, IxDyn};
use ot_solve::ot_core::{Configure, Cost, Options, Precision, Problem, Solver, Status};
use ot_solve::{Differentiable, Error, Pairs, Pairwise, Result, SinkhornDivergence};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Floats, Loans, common, narrowed};
use crate::costs::{Distance, Table};
use crate::errors::{exception, explain, invalid};
use crate::keywords::Keywords;
use crate::measures::same_shape;
use crate::settings::{Settings, take_solver};
use crate::spaces::Comparison;
use crate::terms::{take_linear, take_nonlinear};
use crate::watch::{Size, Watch};

/// The rows' inputs and then, if there is a second set, the columns'.
struct Sets<T> {
    members: Vec<T>,
    rows: usize,
}

impl<T> Sets<T> {
    fn take<'a>(
        keywords: &mut Keywords<'a, '_>,
        name: &str,
        read: impl Fn(Floats<'a, IxDyn>, &str) -> PyResult<T>,
    ) -> PyResult<Self> {
        let first = keywords.arrays(name, &read)?;
        let mut members = first.ok_or_else(|| invalid("give clouds, grids or histograms"))?;
        let rows = members.len();
        members.extend(keywords.arrays("against", &read)?.into_iter().flatten());
        Ok(Self { members, rows })
    }

    fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Sets<U> {
        Sets { members: self.members.iter().map(convert).collect(), rows: self.rows }
    }

    /// `is_symmetric` says whether the order of two members makes no difference to their `figure`.
    fn compare(
        &self,
        is_symmetric: bool,
        (options, watch): (Options, &Watch),
        figure: impl Fn(Options, &T, &T) -> Result<(f64, Status)> + Sync,
    ) -> Result<Pairwise>
    where
        T: Sync,
    {
        let (rows, others) = self.members.split_at(self.rows);
        let columns = if others.is_empty() { rows } else { others };
        let pairs = match is_symmetric && others.is_empty() {
            true => Pairs::symmetric(rows.len()),
            false => Pairs::between(rows.len(), columns.len()),
        };
        (pairs.on_progress(|done, total| watch.count(done, total)))
            .compute(&options, |options, i, j| figure(options, &rows[i], &columns[j]))
    }
}

/// Solves a pair for its objective and its status.
struct Figure;

impl<'p> Task<'p> for Figure {
    type Output = Result<(f64, Status)>;

    fn trimmed(problem: Problem) -> Problem {
        problem.on_support()
    }

    fn run<K>(self, problem: Result<Problem<'p, K>>, _: f64, solver: impl Solver<K>) -> Self::Output
    where
        Problem<'p, K>: Differentiable,
    {
        solver.solve(&problem?).map(|solution| (solution.objective(), solution.status()))
    }
}

#[pyfunction]
pub(crate) fn pairwise<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    keywords.excludes("clouds", &["grids", "histograms"])?;
    keywords.excludes("histograms", &["grids", "divergence", "metric", "power", "period"])?;
    keywords.excludes("align", &["grids", "histograms", "divergence"])?;
    keywords.requires("histograms", "cost")?;
    keywords.requires("cost", "histograms")?;
    for name in ["input", "knn", "loss", "exponent", "bandwidth"] {
        keywords.requires(name, "align")?;
    }
    let (pairs, precision) =
        if keywords.flag("align")? { alignments(keywords) } else { transports(keywords) }?;

    let (mut codes, errors) = (Array2::<u8>::zeros(pairs.objectives().dim()), PyDict::new(py));
    for (i, j, outcome) in pairs.statuses() {
        codes[[i, j]] = severity(outcome);
        if let Err(error) = outcome {
            errors.set_item((i, j), explain(error))?;
        }
    }
    // What fails every pair, as a bad setting does, is no fault of one.
    if let Some((.., Err(error))) = pairs.statuses().next().filter(|_| errors.len() == codes.len())
    {
        return Err(exception(error.clone()));
    }
    let fields = PyDict::new(py);
    fields.set_item("objectives", narrowed(py, pairs.objectives().clone(), precision))?;
    fields.set_item("statuses", codes.into_pyarray(py))?;
    fields.set_item("errors", errors)?;
    Ok(fields)
}

/// The place of a pair's status in the list of `_pairwise.py`.
fn severity(outcome: Result<Status, &Error>) -> u8 {
    match outcome {
        Ok(Status::Converged) => 0,
        Ok(Status::Completed) => 1,
        Ok(Status::IterationLimit) => 3,
        Ok(Status::TimeLimit) => 4,
        Ok(Status::Cancelled) => 5,
        Ok(_) => 2,
        Err(_) => 6,
    }
}

fn alignments(mut keywords: Keywords) -> PyResult<(Pairwise, Precision)> {
    let (py, comparison) = (keywords.py, Comparison::take(&mut keywords)?);
    let terms = take_nonlinear(&mut keywords)?;
    let aligner = terms.aligner(&take_solver(&mut keywords)?).map_err(exception)?;
    let sets = Sets::take(&mut keywords, "clouds", |it, name| comparison.read(it, name))?;
    let settings = Settings::take(&mut keywords)?;
    keywords.finish()?;
    let precision = settings.precision(common(sets.members.iter().map(Floats::precision)));
    let is_symmetric = terms.is_symmetric() && comparison.is_symmetric();
    let pairs = settings.watch(py, Size::Large, |options, watch| {
        let spaces = sets.map(|contents| comparison.space(contents, &settings));
        spaces.compare(is_symmetric, (options, watch), |options, x, y| {
            let [x, y] = [x, y].map(|space| space.as_ref().map_err(Clone::clone));
            let spaces = [x?, y?];
            let weights = [uniform(spaces[0].point_count())?, uniform(spaces[1].point_count())?];
            let problem = Problem::of_loss(comparison.loss(spaces)?)?.with_precision(precision);
            aligner.pose(&problem, &weights, options, Figure)
        })
    })?;
    Ok((pairs, precision))
}

fn transports(mut keywords: Keywords) -> PyResult<(Pairwise, Precision)> {
    let (py, solver) = (keywords.py, take_solver(&mut keywords)?);
    let method = take_linear(&mut keywords)?.method(&solver).map_err(exception)?;
    let is_divergence = keywords.flag("divergence")?;
    if is_divergence && !matches!(method, Method::Entropic(..)) {
        return Err(invalid("divergence needs balanced transport with reg"));
    }
    let name = ["grids", "histograms"].into_iter().find(|it| keywords.has(it)).unwrap_or("clouds");
    let is_scaled =
        keywords.flag("normalize")? || (name == "grids" && method.relaxation().is_none());
    let (table, distance) = (Table::take(&mut keywords)?, Distance::take(&mut keywords)?);
    let sets = Sets::take(&mut keywords, name, |array, _| Ok(array))?;
    let settings = Settings::take(&mut keywords)?;
    keywords.finish()?;
    let own = common(sets.members.iter().map(Floats::precision));
    let precision = settings.precision(table.as_ref().map_or(own, Table::precision));

    let figure = |options, cost: Cost, weights: [Array1<f64>; 2]| match &method {
        Method::Entropic(solver, epsilon) if is_divergence => {
            let problem = Problem::new(cost.with_precision(precision), &weights[0], &weights[1])?;
            SinkhornDivergence::with_solver(solver.clone().options(options))
                .compute(&problem.on_support().entropic(*epsilon)?)
                .map(|divergence| (divergence.value(), divergence.status()))
        }
        _ => method.pose(Ok(cost.with_precision(precision)), &weights, options, Figure),
    };
    let pairs = if name == "clouds" {
        let clouds = sets.members.into_iter().map(|it| it.points("each cloud"));
        let clouds = Sets { members: clouds.collect::<PyResult<_>>()?, rows: sets.rows };
        settings.watch(py, Size::Large, |options, watch| {
            clouds.compare(method.is_symmetric(), (options, watch), |options, x, y| {
                let weights = [uniform(x.shape()[0])?, uniform(y.shape()[0])?];
                figure(options, distance.between(x, y)?, weights)
            })
        })
    } else {
        // The two sides of a cost may have different bins.
        let alike = if table.is_some() { &sets.members[..sets.rows] } else { &sets.members };
        let shape = same_shape(name, alike.iter().map(Floats::shape))?;
        settings.watch(py, Size::Large, |options, watch| {
            let cost = table.as_ref().map_or_else(|| distance.on_grid(&shape), Table::borrowed)?;
            let scaled = |bins| if is_scaled { normalized(bins) } else { bins };
            let histograms = sets.map(|it| scaled(it.flat().widened().into_owned()));
            let is_symmetric =
                method.is_symmetric() && table.as_ref().is_none_or(Table::is_symmetric);
            histograms.compare(is_symmetric, (options, watch), |options, a, b| {
                figure(options, cost.clone(), [a.clone(), b.clone()])
            })
        })
    };
    Ok((pairs?, precision))
}
