//! Programs and files from past releases, which every later one must still take.
//!
//! This crate is only its tests. Each folder of `tests/` is a program written against one release,
//! through its documented items alone, with samples of the files that the release wrote.
//!
//! **They are frozen: never edit one to follow a change.** If it stops compiling or passing, the
//! change has broken users' programs too, and it is the change that must be mended. Cover the items
//! of a later release in a new folder.
