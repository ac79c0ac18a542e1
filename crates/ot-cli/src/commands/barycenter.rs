//! `ot barycenter`.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use ot_io::Output;
use ot_solve::ndarray::Array2;
use ot_solve::ot_core::{Configure, Cost, Error, Metric, Status};
use ot_solve::ot_problems::Space;
use ot_solve::{Auto, Barycenters, ExactBarycenters, FreeBarycenters};

use crate::inputs::{MetricName, read_grids};
use crate::monitor::Monitor;
use crate::outputs::{Failures, OutputPath, write_matrix, write_vector};
use crate::reading::Reading;
use crate::report::{Printing, Report, shape_text};
use crate::settings::Settings;
use crate::usage::refuse;

/// Average histograms by transport, on their grid or on given points; or average clouds
#[derive(Args)]
#[command(after_help = "\
Examples:
  # The shape between two images, without blur
  ot barycenter a.png b.png --reg 2 --debias -o mean.npy
  # A quarter of the way from one weighting of the points in x.csv to another
  ot barycenter supply.txt demand.txt --support x.csv --shares 0.75,0.25 --reg 0.1 -o mean.csv
  # Three free points between two clouds
  ot barycenter --clouds x.csv y.csv --size 3 -o mean.csv")]
#[command(mut_arg("tol", |flag| flag.help(
    "The relative gap to stop at; with --reg the marginal error, and with --debias the estimated error of the weights \
     [default: set by the precision]"
)))]
pub(crate) struct Arguments {
    /// Histograms or images on one grid with unit spacing; each is scaled to mass 1
    #[arg(value_name = "HISTOGRAM", required_unless_present = "clouds")]
    histograms: Vec<PathBuf>,
    /// Where to write the barycenter (.npy or .csv): a matrix if the grid is one, else a vector
    #[arg(short, long, value_name = "FILE")]
    output: OutputPath,
    /// The entropic weight ε, in units of cost. A larger one is faster, and blurs more [default:
    /// the exact barycenter]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    reg: Option<f64>,
    /// The points that the histograms weigh, one per row, in place of a grid
    #[arg(long, value_name = "X")]
    support: Option<PathBuf>,
    /// The share of each histogram, such as 0.75,0.25 [default: equal]
    #[arg(long, value_name = "S1,S2,...", value_delimiter = ',', allow_hyphen_values = true)]
    shares: Vec<f64>,
    /// Remove the blur that the entropic weight causes; on a grid, best with --reg of 2 or less
    #[arg(long, requires = "reg")]
    debias: bool,
    /// Average clouds, a point per row, into --size free points; in place of the histograms
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "size", conflicts_with_all = ["histograms", "reg", "support"])]
    clouds: Vec<PathBuf>,
    /// The number of points in the barycenter of --clouds
    #[arg(long, value_name = "K", requires = "clouds")]
    size: Option<usize>,
    /// Average the inner structure of --clouds by Gromov–Wasserstein, and write its K × K distances
    #[arg(long, requires = "clouds")]
    align: bool,
    /// The cost of moving between two points
    #[arg(long, value_enum, default_value = "sqeuclidean")]
    #[arg(default_value_if("align", "true", "euclidean"))]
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
        let (shares, histograms) = (self.shares.len(), self.histograms.len() + self.clouds.len());
        refuse(
            shares != 0 && shares != histograms,
            &format!(
                "--shares needs one value for each of the {histograms} histograms, not {shares}"
            ),
        )?;
        let output = Output::create(&self.output)?;
        self.settings.start(Some(&self.reading))?;
        if let Some(size) = self.size {
            return self.of_clouds(size, output);
        }
        let memory = self.settings.memory();
        let (shape, measures) = read_grids(&self.reading, &self.histograms, memory)?;
        self.check(&measures)?;
        let support = self.support.as_ref().map(|path| self.reading.matrix(path)).transpose()?;

        let monitor = Monitor::start()?;
        let cost = match &support {
            Some(points) => Cost::points(points, points, self.metric.into()),
            None => Cost::grid(&shape, self.metric.into()),
        };
        let (options, shares) =
            (self.settings.options(memory, &monitor), self.shares_of(measures.nrows()));
        let barycenter = cost.and_then(|cost| match self.reg {
            Some(epsilon) => {
                let method = Barycenters::new(epsilon)
                    .debiased(self.debias)
                    .shares(&shares)
                    .options(options);
                method.compute(&cost.with_precision(self.settings.precision()), &measures)
            }
            None => ExactBarycenters::with_solver(Auto::new().options(options))
                .shares(&shares)
                .compute(&cost, &measures),
        });
        let barycenter = barycenter.map_err(|error| match (&error, &self.support) {
            (Error::Point { .. }, Some(path)) => anyhow!("{}: {error}", path.display()),
            _ => memory.explain(error, Into::into),
        })?;
        let report = Report {
            lower_bound: barycenter.lower_bound(),
            marginal_error: barycenter.marginal_error(),
            mass: barycenter.weights().sum(),
            iterations: barycenter.iterations(),
            origin: self.reading.origin(format!("histograms of {}", shape_text(&shape))),
            ..Report::of_value(
                "barycenter",
                barycenter.status(),
                barycenter.objective(),
                monitor.finish(),
            )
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

    fn shares_of(&self, count: usize) -> Vec<f64> {
        if self.shares.is_empty() { vec![1.0; count] } else { self.shares.clone() }
    }

    fn of_clouds(&self, size: usize, output: Output) -> Result<Status> {
        let (metric, memory) = (Metric::from(self.metric), self.settings.memory());
        refuse(
            !self.align && metric != Metric::SquaredEuclidean,
            "free points need --metric sqeuclidean",
        )?;
        let clouds =
            self.clouds.iter().map(|path| self.reading.matrix(path)).collect::<Result<Vec<_>>>()?;
        for (path, cloud) in self.clouds.iter().zip(&clouds) {
            let other = if self.align { cloud } else { &clouds[0] };
            Cost::points(cloud, other, metric).with_context(|| path.display().to_string())?;
        }

        let monitor = Monitor::start()?;
        let solver = Auto::new().options(self.settings.options(memory, &monitor));
        let method =
            FreeBarycenters::with_solver(solver, size).shares(&self.shares_of(clouds.len()));
        let barycenter = if self.align {
            let spaces = clouds.iter().map(|cloud| Space::distances(cloud, metric));
            spaces
                .collect::<Result<Vec<_>, _>>()
                .and_then(|spaces| ot_solve::gromov_barycenter(&method, &spaces))
        } else {
            method.of_clouds(&clouds)
        };
        let barycenter = barycenter.map_err(|error| memory.explain(error, Into::into))?;
        let report = Report {
            iterations: barycenter.iterations(),
            origin: self.reading.origin(format!("{} clouds", clouds.len())),
            ..Report::of_value(
                "free-barycenter",
                barycenter.status(),
                Some(barycenter.objective()),
                monitor.finish(),
            )
        };
        let mut failures = Failures::default();
        failures.attempt(Some(output), |output| write_matrix(output, barycenter.support().view()));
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
