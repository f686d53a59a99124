//! Property tests. The seed is fixed unless `TEST_SEED` sets another, and `TEST_EFFORT` multiplies
//! the number of cases.

mod addresses;
mod login_steps;
mod redirects;
mod saml;

use proptest::{
    strategy::{Strategy, ValueTree},
    test_runner::{Config, RngSeed, TestRunner},
};

fn variable(name: &str) -> Option<u32> {
    std::env::var(name).ok().map(|number| number.parse().unwrap())
}

fn config(cases: u32) -> Config {
    Config {
        cases: cases * variable("TEST_EFFORT").unwrap_or(1),
        rng_seed: RngSeed::Fixed(variable("TEST_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Generates the cases for an async test, which proptest cannot run itself.
fn cases<S: Strategy>(count: u32, strategy: S) -> Vec<S::Value> {
    let mut runner = TestRunner::new(config(count));
    (0..runner.config().cases).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}
