//! What the argument parser cannot say by itself.

use std::ffi::OsStr;

use anyhow::{Result, bail};
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Command};

/// Arguments that do not go together. It ends the command with the exit code of bad usage.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(pub(crate) String);

/// Fails with a [`Usage`] if `is_misuse`.
pub(crate) fn refuse(is_misuse: bool, message: &str) -> Result<()> {
    if is_misuse {
        bail!(Usage(message.to_owned()));
    }
    Ok(())
}

/// A parser, and some of the words that it takes, for shells to offer.
#[derive(Clone)]
pub(crate) struct Offering<P>(pub(crate) P, pub(crate) &'static [&'static str]);

impl<P: TypedValueParser> TypedValueParser for Offering<P> {
    type Value = P::Value;

    fn parse_ref(
        &self,
        command: &Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<P::Value, clap::Error> {
        self.0.parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.1.iter().map(PossibleValue::new)))
    }
}
