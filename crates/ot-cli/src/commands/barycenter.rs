//! `ot barycenter`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use clap::Args;
use ot_io::Output;
use ot_solve::Barycenters;
use ot_solve::ndarray::Array2;
use ot_solve::ot_core::{Configure, Cost, Error, Status};

use crate::inputs::{MetricName, read_grids};
use crate::monitor::Monitor;
use crate::outputs::{Failures, OutputPath, write_matrix, write_vector};
use crate::reading::Reading;
use crate::report::{Printing, Report, shape_text};
use crate::settings::Settings;
use crate::usage::refuse;

/// Average histograms by transport, on their grid or on given points
#[derive(Args)]
#[command(after_help = "\
Examples:
  # The shape between two images, without blur
  ot barycenter a.png b.png --reg 2 --debias -o mean.npy
  # A quarter of the way from one weighting of the points in x.csv to another
  ot barycenter supply.txt demand.txt --support x.csv --shares 0.75,0.25 --reg 0.1 -o mean.csv")]
#[command(mut_arg("tol", |flag| flag.help(
    "The marginal error to stop at, and with --debias the estimated error of the weights \
     [default: set by the precision]"
)))]
pub(crate) struct Arguments {
    /// Histograms or images on one grid with unit spacing; each is scaled to mass 1
    #[arg(value_name = "HISTOGRAM", required = true)]
    histograms: Vec<PathBuf>,
    /// Where to write the barycenter (.npy or .csv): a matrix if the grid is one, else a vector
    #[arg(short, long, value_name = "FILE")]
    output: OutputPath,
    /// The entropic weight ε, in units of cost. A larger one is faster, and blurs more
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    reg: f64,
    /// The points that the histograms weigh, one per row, in place of a grid
    #[arg(long, value_name = "X")]
    support: Option<PathBuf>,
    /// The share of each histogram, such as 0.75,0.25 [default: equal]
    #[arg(long, value_name = "S1,S2,...", value_delimiter = ',', allow_hyphen_values = true)]
    shares: Vec<f64>,
    /// Remove the blur that the entropic weight causes; on a grid, best with --reg of 2 or less
    #[arg(long)]
    debias: bool,
    /// The cost of moving between two points
    #[arg(long, value_enum, default_value = "sqeuclidean")]
    metric: MetricName,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let (shares, histograms) = (self.shares.len(), self.histograms.len());
        refuse(
            shares != 0 && shares != histograms,
            &format!(
                "--shares needs one value for each of the {histograms} histograms, not {shares}"
            ),
        )?;
        let output = Output::create(&self.output)?;
        self.settings.start()?;
        self.reading.set_patience(self.settings.patience());
        let memory = self.settings.memory();
        let (shape, measures) = read_grids(&self.reading, &self.histograms, memory)?;
        self.check(&measures)?;
        let support = self.support.as_ref().map(|path| self.reading.matrix(path)).transpose()?;

        let monitor = Monitor::start()?;
        let cost = match &support {
            Some(points) => Cost::points(points, points, self.metric.into()),
            None => Cost::grid(&shape, self.metric.into()),
        };
        let mut method = Barycenters::new(self.reg)
            .debiased(self.debias)
            .options(self.settings.options(memory, &monitor));
        if !self.shares.is_empty() {
            method = method.shares(&self.shares);
        }
        let barycenter = cost.and_then(|cost| {
            method.compute(&cost.with_precision(self.settings.precision()), &measures)
        });
        let barycenter = barycenter.map_err(|error| match (&error, &self.support) {
            (Error::Point { .. }, Some(path)) => anyhow!("{}: {error}", path.display()),
            _ => memory.explain(error, Into::into),
        })?;
        let report = Report {
            status: barycenter.status(),
            solver: "barycenter".to_owned(),
            objective: None,
            cost: None,
            lower_bound: None,
            marginal_error: barycenter.marginal_error(),
            mass: barycenter.weights().sum(),
            iterations: barycenter.iterations(),
            solve_seconds: monitor.finish(),
            origin: self.reading.origin(format!("histograms of {}", shape_text(&shape))),
            unbalanced: Default::default(),
        };

        let (weights, mut failures) = (barycenter.weights().view(), Failures::default());
        failures.attempt(Some(output), |output| match shape[..] {
            [rows, columns] => {
                write_matrix(output, weights.into_shape_with_order((rows, columns))?)
            }
            _ => write_vector(output, weights),
        });
        self.printing.print(&report, failures)
    }

    /// Names the file of a histogram that is no measure.
    fn check(&self, measures: &Array2<f64>) -> Result<()> {
        for (path, weights) in self.histograms.iter().zip(measures.rows()) {
            if let Some((k, value)) =
                weights.indexed_iter().find(|(_, w)| !(0.0..f64::INFINITY).contains(*w))
            {
                bail!(
                    "{}: weight {k} is {value}; weights must be finite and not negative",
                    path.display()
                );
            }
            if weights.sum() == 0.0 {
                bail!("{}: every weight is zero", path.display());
            }
        }
        Ok(())
    }
}
