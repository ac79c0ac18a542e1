//! Every solver, tested through the front door.

mod conformance;
