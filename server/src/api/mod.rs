//! The doors. Each parses a request, calls the engine and words the outcome; none imports another.

pub(crate) mod logintoo;
