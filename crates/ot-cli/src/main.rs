//! The `ot` command: optimal transport between files.

#![forbid(unsafe_code)]

mod choice;
mod cli;
mod collection;
mod commands;
mod console;
mod inputs;
mod losses;
mod memory;
mod method;
mod monitor;
mod outputs;
mod penalties;
mod reading;
mod relaxations;
mod report;
mod settings;
mod shapes;
mod shaping;
mod signals;
mod spaces;
#[cfg(test)]
mod surface;
mod usage;
mod weights;

use std::process::ExitCode;

use anyhow::Result;
use clap::FromArgMatches;
use ot_solve::ot_core::Status;

use cli::Command;

fn main() -> ExitCode {
    match run() {
        Ok(Status::Converged | Status::Completed) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::from(3),
        Err(error) => {
            signals::end_if_reading_was_interrupted();
            if let Some(misuse) = error.downcast_ref::<clap::Error>() {
                // There is nowhere to report a failure to report.
                let _ = misuse.print();
                return ExitCode::from(2);
            }
            console::remark(&format!("error: {error:#}"));
            ExitCode::from(if error.is::<usage::Usage>() { 2 } else { 1 })
        }
    }
}

fn run() -> Result<Status> {
    signals::survive_file_size_limit()?;
    let matches = match cli::definition().try_get_matches() {
        Ok(matches) => matches,
        Err(misuse) if misuse.use_stderr() => return Err(misuse.into()),
        Err(help) => return console::deliver(help.print()).map(|()| Status::Completed),
    };
    if let Some((_, arguments)) = matches.subcommand() {
        outputs::refuse_collisions(arguments)?;
    }
    let command = Command::from_arg_matches(&matches)?;
    if !matches!(command, Command::Completions(_)) {
        signals::catch_ctrl_c()?;
    }
    command.run()
}
