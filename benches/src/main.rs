//! The benchmark suite, which `cargo xtask bench` builds and runs.

#![forbid(unsafe_code)]

mod alignments;
mod baselines;
mod cases;
mod checker;
mod context;
mod data;
mod exchange;
mod experiments;
mod footprint;
mod measure;
mod papers;
mod peers;
mod pictures;
mod report;
mod statistics;
mod suite;
mod workloads;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context as _, Result, ensure};
use clap::Parser;

use context::{Context, Level};
use peers::Peers;
use pictures::Pictures;
use report::{Setting, Store};

/// Tests the papers' claims and our targets, and writes a report under target/bench/.
#[derive(Parser)]
#[command(name = "cargo xtask bench", bin_name = "cargo xtask bench")]
struct Arguments {
    /// The experiments to run [default: all]
    experiments: Vec<String>,
    /// List the experiments
    #[arg(long, exclusive = true)]
    list: bool,
    /// Use the full sizes, which take minutes each
    #[arg(long)]
    full: bool,
    /// Use tiny sizes, only to see that everything runs
    #[arg(long, conflicts_with_all = ["full", "data"])]
    tiny: bool,
    /// Race POT, RegOT, OTT, SciPy and lapx, installed from pip under target/, and use real photographs
    #[arg(long)]
    peers: bool,
    /// Give each peer at least this long, even if it has lost by then [default: 10]
    #[arg(long, value_name = "SECONDS", requires = "peers")]
    patience: Option<u32>,
    /// A folder of real data sets: `dotmark`, `graphs`, `mnist` and `singlecell`
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Two files of word vectors, for `acc-sinkhorn`
    #[arg(long, num_args = 2, value_names = ["SOURCE", "TARGET"], action = clap::ArgAction::Set)]
    embeddings: Option<Vec<PathBuf>>,
    /// Run nothing, and copy the stored results into docs/
    #[arg(long, exclusive = true)]
    publish: bool,
    /// How the suite calls itself, to measure one solve in a fresh process
    #[arg(long, hide = true, exclusive = true)]
    footprint: Option<PathBuf>,
}

impl Arguments {
    fn level(&self) -> Level {
        match (self.tiny, self.full) {
            (true, _) => Level::Tiny,
            (_, true) => Level::Full,
            _ => Level::Quick,
        }
    }

    fn setting(&self) -> Setting {
        let flags = [
            (self.level() != Level::Quick).then(|| format!("--{}", self.level())),
            self.peers.then(|| "--peers".to_owned()),
            self.patience.map(|seconds| format!("--patience {seconds}")),
            self.data.as_ref().map(|_| "--data DIR".to_owned()),
            self.embeddings.as_ref().map(|_| "--embeddings SOURCE TARGET".to_owned()),
        ];
        Setting::here(self.level(), flags.into_iter().flatten().collect())
    }

    fn into_context(self) -> Result<Context> {
        if let Some(data) = &self.data {
            ensure!(data.is_dir(), "--data: {} is not a folder", data.display());
        }
        for file in self.embeddings.iter().flatten() {
            ensure!(file.is_file(), "--embeddings: {} is not a file", file.display());
        }
        let peers = self.peers.then(|| Peers::new(self.patience)).transpose()?;
        Ok(Context {
            level: self.level(),
            pictures: Pictures::new(peers.as_ref().map(Peers::photographs).transpose()?),
            peers,
            data: self.data,
            embeddings: self.embeddings.and_then(|files| files.try_into().ok()),
        })
    }
}

/// `bench`, beside the folder of the profile that this program was built in.
fn results_folder() -> Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(program.ancestors().nth(2).context("cannot find Cargo's target folder")?.join("bench"))
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Arguments) -> Result<()> {
    if let Some(folder) = &arguments.footprint {
        return footprint::serve(folder);
    }
    if arguments.list {
        print!("{}", suite::list());
        return Ok(());
    }
    if arguments.publish {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("docs");
        for record in report::publish(&results_folder()?, &docs, &suite::names())? {
            println!("Published the {} run of {}", record.setting.level, record.name);
        }
        return Ok(());
    }
    let (chosen, setting) = (suite::select(&arguments.experiments)?, arguments.setting());
    let store = Store::of(&results_folder()?, setting.level);
    suite::run(&chosen, &arguments.into_context()?, &setting, &store)
}
