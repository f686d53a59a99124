use postern_engine::risk::{Atlas, RiskSettings};

use super::section::Section;

pub(super) fn read(section: &mut Section, limits_rates: bool) -> RiskSettings {
    let step_up_score = section.key("step_up_score").number(1..=1000).unwrap_or(30);
    let velocity_threshold = section.key("velocity_threshold").number(1..=10_000).unwrap_or(10);
    let mut score = |key| section.key(key).number(0..=1000);
    RiskSettings {
        step_up_score,
        new_device_score: score("new_device_score").unwrap_or(20),
        impossible_travel_score: score("impossible_travel_score").unwrap_or(50),
        velocity_score: score("velocity_score").unwrap_or(30),
        velocity_threshold: limits_rates.then_some(velocity_threshold),
        block_score: section.key("block_score").number(1..=1000),
        is_log_only: section.key("log_only").flag().unwrap_or(false),
        atlas: section.key("geoip_file").file(|file| {
            Atlas::read(file)
                .map_err(|error| format!("it is not a database in MaxMind's format ({error})"))
        }),
    }
}
