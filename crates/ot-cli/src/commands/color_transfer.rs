//! `ot color-transfer`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use ot_io::{Picture, PictureOutput, Reader};
use ot_solve::ColorTransfer;
use ot_solve::ndarray::ArrayView1;
use ot_solve::ot_core::{Configure, Status};

use crate::choice::{Choice, offer};
use crate::monitor::Monitor;
use crate::outputs::{Failures, OutputPath};
use crate::penalties::Penalties;
use crate::reading::with_advice;
use crate::report::{Printing, Report};
use crate::settings::Settings;
use crate::usage::refuse;

/// The most that a picture's channels may take: 134 million pixels, or 178 million if opaque.
const LARGEST_PICTURE: u64 = 2 << 30;

/// Give a picture the colours of another
///
/// Colours are points in the unit cube, and the cost is their squared distance. Transport is solved
/// between histograms of up to 4096 colours or, with --solver pasgd, between all the pixels. Either
/// way each pixel is mapped smoothly, at full resolution.
#[derive(Args)]
#[command(after_help = "\
Examples:
  # A photograph in the colours of a sunset
  ot color-transfer photo.jpg sunset.jpg -o out.png
  # Take only the colours that are near its own
  ot color-transfer photo.jpg sunset.jpg -o out.jpg --unbalanced 0.05
  # Solve on every pixel
  ot color-transfer photo.jpg sunset.jpg -o out.png --solver pasgd")]
#[command(mut_arg("tol", |flag| flag.help(
    "The residual to stop at [default: set by the solver and the precision]"
)))]
#[command(mut_arg("solver", offer(|entry| entry.unbalanced().is_some())))]
#[command(mut_arg("unbalanced", |flag| flag.help(
    "How strictly the palette's proportions are kept: 0.01 is loose, 10 strict and inf exact. Two \
     values are for the image and for the palette [default: 1]"
)))]
pub(crate) struct Arguments {
    /// The PNG or JPEG to recolour
    image: PathBuf,
    /// The PNG or JPEG to take colours from
    palette: PathBuf,
    /// Where to write the result: .png, which keeps transparency and 16 bits, or .jpg
    #[arg(short, long, value_name = "FILE")]
    output: OutputPath,
    /// The entropic weight ε. A larger one blends more of the palette into each pixel
    #[arg(long, value_name = "E", default_value_t = 0.005, allow_negative_numbers = true)]
    reg: f64,
    #[command(flatten)]
    penalties: Penalties,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    printing: Printing,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let (source, target) = self.penalties.or(1.0);
        refuse(
            source.is_norm() || target.is_norm(),
            "colour transfer takes the penalties kl and chi2",
        )?;
        let transfer = ColorTransfer::with_solver(self.choice.unbalanced()?)
            .epsilon(self.reg)
            .penalties(self.penalties.or(1.0))
            .precision(self.settings.precision())
            .every_pixel(self.choice.is("pasgd"));
        let output = PictureOutput::create(&self.output)?;
        self.settings.start(None)?;

        let reader = Reader::new().max_bytes(LARGEST_PICTURE).patience(self.settings.patience());
        let (mut image, palette) = (read(&reader, &self.image)?, read(&reader, &self.palette)?);

        let (memory, monitor) = (self.settings.memory(), Monitor::start()?);
        let transfer =
            transfer.options(self.choice.seeded(self.settings.options(memory, &monitor)));
        let solution = transfer.recolor(image.pixels_mut(), palette.pixels());
        let solution = solution.map_err(|error| memory.explain(error, Into::into))?;
        let report = Report::new(&solution, monitor.finish());

        let mut failures = Failures::default();
        failures.attempt(Some(output), |output| Ok(output.write(&image)?));
        self.printing.print(&report, failures)
    }
}

fn read(reader: &Reader, path: &Path) -> Result<Picture> {
    let picture = reader.picture(path).map_err(|error| {
        // The size is the only setting that concerns a picture.
        with_advice(error, |_| ", or 178 million pixels (134 million with opacity)".to_owned())
    })?;
    let is_visible = |pixel: ArrayView1<f32>| pixel.get(3).is_none_or(|&opacity| opacity > 0.0);
    let is_blank = !picture.pixels().rows().into_iter().any(is_visible);
    ensure!(!is_blank, "{}: every pixel is transparent", path.display());
    Ok(picture)
}
