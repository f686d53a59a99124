//! Facts about the machine.

/// Returns the number of CPU cores available to this process.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get)
}
