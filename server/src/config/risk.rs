use postern_engine::{
    policy::risk::{GeoDatabase, RiskSettings},
    records::organizations::RiskRules,
};

use super::section::Section;

pub(super) fn read(section: &mut Section) -> RiskSettings {
    let usual = RiskRules::default();
    let mut score = |key, least| section.key(key).number(least..=RiskRules::HIGHEST_SCORE);
    let rules = RiskRules {
        step_up_score: score("step_up_score", 1).unwrap_or(usual.step_up_score),
        block_score: score("block_score", 1),
        new_device_score: score("new_device_score", 0).unwrap_or(usual.new_device_score),
        impossible_travel_score: score("impossible_travel_score", 0)
            .unwrap_or(usual.impossible_travel_score),
        velocity_score: score("velocity_score", 0).unwrap_or(usual.velocity_score),
        velocity_threshold: section
            .key("velocity_threshold")
            .number(1..=RiskRules::HIGHEST_VELOCITY)
            .unwrap_or(usual.velocity_threshold),
        log_only: section.key("log_only").flag().unwrap_or(usual.log_only),
    };
    let atlas = section.key("geoip_file").file(|file| {
        GeoDatabase::read(file)
            .map_err(|error| format!("it is not a database in MaxMind's format ({error})"))
    });
    RiskSettings { rules, atlas }
}
