//! The flags that say how to solve, which every subcommand shares.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use ot_gpu::Gpu;
use ot_solve::front::parse_size;
use ot_solve::ot_core::{Configure, Options, Precision};

use crate::memory::Memory;
use crate::monitor::Monitor;
use crate::reading::Reading;
use crate::usage::Offering;

/// However short the time limit, a program that feeds a pipe has this long to start or to resume.
const LEAST_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub(crate) struct Settings {
    /// Accuracy to stop at: the relative gap to the optimum if exact, the marginal error if
    /// entropic, and the residual if unbalanced [default: set by the solver and the precision]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tol: Option<f64>,
    /// Stop after this many iterations, with the best answer so far
    #[arg(long, value_name = "N")]
    max_iter: Option<u64>,
    /// Stop solving after this many seconds, with the answer so far; reading and writing come on top. An
    /// input pipe that stalls for as long, and at least 5 seconds, is an error
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// The most the solver may allocate, such as 200M or 8G. Above it, costs are recomputed
    /// rather than stored
    #[arg(long, value_name = "SIZE", default_value = "2G", value_parser = parse_size)]
    memory_limit: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Precision of the large arrays
    #[arg(long, value_enum, default_value = "f64")]
    dtype: Dtype,
    /// Where to solve: cpu, cuda, or cuda:N for GPU number N
    #[arg(long, default_value = "cpu", hide_possible_values = true)]
    #[arg(value_parser = Offering(device, &["cpu", "cuda"]))]
    device: Device,
    #[arg(skip)]
    gpu: OnceLock<Gpu>,
}

#[derive(Clone, Copy)]
enum Device {
    Cpu,
    Cuda(usize),
}

#[derive(Clone, Copy, ValueEnum)]
enum Dtype {
    F32,
    F64,
}

impl Settings {
    pub(crate) fn precision(&self) -> Precision {
        match self.dtype {
            Dtype::F32 => Precision::Single,
            Dtype::F64 => Precision::Double,
        }
    }

    /// Sets up the threads and the device. It comes before anything that might use them.
    pub(crate) fn start(&self, reading: Option<&Reading>) -> Result<()> {
        reading.inspect(|reading| reading.set_patience(self.patience()));
        if let Device::Cuda(ordinal) = self.device {
            let gpu = Gpu::new(ordinal).with_context(|| format!("--device cuda:{ordinal}"))?;
            self.gpu.get_or_init(|| gpu);
        }
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        threads.build_global().context("cannot start the threads; ask for fewer with --threads")
    }

    /// How long an input may stall. The time limit is for the solve, so reading that makes progress
    /// is never cut short by it.
    pub(crate) fn patience(&self) -> Option<Duration> {
        self.time_limit.map(|limit| limit.max(LEAST_PATIENCE))
    }

    pub(crate) fn memory(&self) -> Memory {
        Memory::new(self.memory_limit)
    }

    pub(crate) fn options(&self, memory: Memory, monitor: &Monitor) -> Options {
        let mut options = Options::default().memory_limit(memory.limit());
        if let Some(tolerance) = self.tol {
            options = options.tolerance(tolerance);
        }
        if let Some(iterations) = self.max_iter {
            options = options.max_iterations(iterations);
        }
        if let Some(limit) = self.time_limit {
            options = options.time_limit(limit.saturating_sub(monitor.elapsed()));
        }
        if let Some(gpu) = self.gpu.get() {
            options = options.on(gpu);
        }
        options.observer(monitor.observer())
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds that is not negative".to_owned()),
    }
}

fn device(text: &str) -> Result<Device, String> {
    let ordinal = text.strip_prefix("cuda:").and_then(|number| number.parse().ok());
    match text {
        "cpu" => Ok(Device::Cpu),
        "cuda" => Ok(Device::Cuda(0)),
        _ => ordinal.map(Device::Cuda).ok_or_else(|| "expected cpu, cuda or cuda:N".to_owned()),
    }
}
